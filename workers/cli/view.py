"""`stripewatch view`"""

import click

from lswlib.kafka.connection import Connection
from workers.cli.options import kafka_options


@click.command(epilog="Example: stripewatch view --broker kafka:9092 --seconds 60")
@click.option(
    "--host",
    envvar="STRIPEWATCH_VIEW_HOST",
    show_envvar=True,
    default="127.0.0.1",
    help="The address to serve on. The page has no sign-in, so open it to others with care.",
)
@click.option(
    "--port",
    envvar="STRIPEWATCH_VIEW_PORT",
    show_envvar=True,
    type=click.IntRange(0, 65535),
    help="By default 8765, or any free port if that is taken.",
)
@click.option(
    "--seconds",
    envvar="STRIPEWATCH_VIEW_SECONDS",
    show_envvar=True,
    type=click.FloatRange(0.1, 600),
    default=20.0,
    help="How much time the waterfall shows.",
)
@click.option(
    "--allow-host",
    "allowed_hosts",
    envvar="STRIPEWATCH_VIEW_ALLOW_HOST",
    show_envvar=True,
    multiple=True,
    metavar="NAME",
    help="A name that browsers may use for this server, besides localhost, the machine's own and "
    "its addresses. Repeat it for several; * allows any.",
)
@kafka_options
def command(
    connection: Connection,
    host: str,
    port: int | None,
    seconds: float,
    allowed_hosts: tuple[str, ...],
) -> None:
    """Serve a live, read-only page of the wells, their waterfalls and their stripes."""
    from workers.view import LiveView

    with LiveView(connection, host, port, seconds=seconds, allowed_hosts=allowed_hosts) as view:
        click.echo(f"Serving the live view at {view.url} (Ctrl-C stops it)")
        view.wait()
