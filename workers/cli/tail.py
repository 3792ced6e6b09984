"""`stripewatch tail`"""

import sys

import click

from lswlib.kafka.connection import Connection
from workers.cli.options import kafka_options, setting


@click.command(epilog="Example: stripewatch tail --well A-12 | jq .start_time")
@setting("--well", metavar="NAME", help="Only this well.")
@setting(
    "--last",
    type=click.IntRange(0, 100_000),
    default=100,
    metavar="N",
    help="Start with the N latest events.",
)
@setting("--from-beginning", is_flag=True, help="Start with every event that Kafka still has.")
@setting("--no-follow", is_flag=True, help="Stop at the latest event instead of waiting for more.")
@setting(
    "--format",
    "style",
    type=click.Choice(["table", "json"]),
    help="By default, a table on a terminal and JSON lines in a pipe.",
)
@kafka_options
def command(
    connection: Connection,
    well: str | None,
    last: int,
    from_beginning: bool,
    no_follow: bool,
    style: str | None,
) -> None:
    """Print stripe events as they open and close."""
    from workers import tail

    events = tail.events(connection, well, None if from_beginning else last, not no_follow)
    table = style == "table" if style else sys.stdout.isatty()
    if table:
        connection.check()  # so that an error does not come under a heading
        click.echo(tail.header())
    for event in events:
        click.echo((tail.row if table else tail.json_line)(event.well, event.stripe))
