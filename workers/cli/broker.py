"""`stripewatch broker`."""

import signal
from pathlib import Path

import click

from workers.cli.options import setting


@click.command("broker", epilog="Example: stripewatch broker --port 9092 --data-dir kafka")
@setting("--port", type=click.IntRange(1, 65535), default=9092, help="The port on 127.0.0.1.")
@setting(
    "--nodes",
    type=click.IntRange(1, 9),
    default=1,
    help="Brokers to run, on ports from --port up. Three survive the loss of one.",
)
@setting(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep the topics here between runs. Without it they are removed on exit.",
)
def command(port: int, nodes: int, data_dir: Path | None) -> None:
    """Run a local Apache Kafka in the foreground, without Docker.

    The first run downloads Kafka into the user's cache. Ctrl-C or SIGTERM stops it.
    """
    from workers.broker import LocalBroker

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with LocalBroker(port, data_dir, nodes=nodes) as broker:
            click.echo(f"Kafka is ready on {broker.address}")
            broker.wait()
    except KeyboardInterrupt:
        click.echo("Kafka has stopped")
