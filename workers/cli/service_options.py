"""What the commands that run until they are stopped share: health, metrics and the log."""

import functools
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from lswlib.kafka.connection import Connection
from workers.cli.options import kafka_options, setting
from workers.defaults import HTTP_HOST, HTTP_PORT

if TYPE_CHECKING:
    from workers.process.service import Service

_OPTIONS = (
    setting("--http-host", default=HTTP_HOST, help="Where health and metrics listen."),
    setting(
        "--http-port",
        type=click.IntRange(0, 65535),
        show_default=f"the first free one from {HTTP_PORT}",
        help="The port of /healthz, /readyz and /metrics.",
    ),
    setting(
        "--log-format",
        type=click.Choice(["json", "text"]),
        show_default="text on a terminal, else json",
        help="How to write the log, on standard error.",
    ),
    setting(
        "--log-level",
        type=click.Choice(["debug", "info", "warning", "error"], case_sensitive=False),
        default="info",
        help="The least that is logged.",
    ),
)


def runs_service(create: Callable[..., "Service"]) -> Callable[..., Any]:
    """Add these and the connection options to a command, and run the service that it returns."""

    @functools.wraps(create)
    def run(connection: Connection, log_format: str | None, log_level: str, **options: Any) -> None:
        from workers.process import logs

        logs.configure(log_format, log_level, connection.sasl_password)
        status = create(connection, **options).run()
        os._exit(status)  # a thread that is stuck must not keep a failed service alive

    command = kafka_options(run)
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
