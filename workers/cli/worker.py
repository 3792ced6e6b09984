"""`stripewatch worker`."""

import os
from typing import Any

import click

from lswlib.kafka.connection import Connection
from workers.cli.options import kafka_options, setting
from workers.defaults import HTTP_PORT, STAGES, WorkerSettings


@click.command("worker", epilog="Example: stripewatch worker --stage transform --broker kafka:9092")
@setting(
    "--stage",
    "stages",
    type=click.Choice(STAGES),
    multiple=True,
    show_default="all four",
    help="A stage to run; repeat it for several.",
)
@setting(
    "--quiet-after",
    type=click.FloatRange(0.5, 86_400),
    default=WorkerSettings.quiet_after,
    help="Seconds of silence after which a well's tail is flushed and its open stripe closed.",
)
@setting(
    "--session-timeout",
    type=click.FloatRange(6, 1800),
    default=WorkerSettings.session_timeout,
    help="Seconds after which the others take over from a worker that has died.",
)
@setting(
    "--stall-timeout",
    type=click.FloatRange(5, 86_400),
    default=WorkerSettings.stall_timeout,
    help="Seconds without progress after which the worker exits.",
)
@setting(
    "--skip-lost-input",
    is_flag=True,
    help="Carry on after input that was deleted unread. It is published as a gap.",
)
@setting(
    "--accept-partitions",
    is_flag=True,
    help="Carry on after a topic's partition count has changed.",
)
@setting("--http-host", default=WorkerSettings.http_host, help="Where health and metrics listen.")
@setting(
    "--http-port",
    type=click.IntRange(0, 65535),
    show_default=f"the first free one from {HTTP_PORT}",
    help="The port of /healthz, /readyz and /metrics.",
)
@setting(
    "--log-format",
    type=click.Choice(["json", "text"]),
    show_default="text on a terminal, else json",
    help="How to write the log, on standard error.",
)
@setting(
    "--log-level",
    type=click.Choice(["debug", "info", "warning", "error"], case_sensitive=False),
    default="info",
    help="The least that is logged.",
)
@kafka_options
def command(
    connection: Connection,
    stages: tuple[str, ...],
    log_format: str | None,
    log_level: str,
    **settings: Any,
) -> None:
    """Run the detector's stages on Kafka. Start more workers to share the wells.

    Ctrl-C or SIGTERM stops it cleanly. If it cannot go on, it exits with status 1, and its last
    line gives the cause and the remedy.
    """
    from workers.pipeline.worker import Worker
    from workers.process import logs

    logs.configure(log_format, log_level, connection.sasl_password)
    status = Worker(connection, WorkerSettings(stages or STAGES, **settings)).run()
    os._exit(status)  # a thread that is stuck must not keep a failed worker alive
