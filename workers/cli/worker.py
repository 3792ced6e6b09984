"""`stripewatch worker`."""

from typing import TYPE_CHECKING, Any

import click

from lswlib.kafka.connection import Connection
from workers.cli.options import setting
from workers.cli.service_options import runs_service
from workers.defaults import STAGES, WorkerSettings

if TYPE_CHECKING:
    from workers.pipeline.worker import Worker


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
@runs_service
def command(connection: Connection, stages: tuple[str, ...], **settings: Any) -> "Worker":
    """Run the detector's stages on Kafka. Start more workers to share the wells.

    Ctrl-C or SIGTERM stops it cleanly. If it cannot go on, it exits with status 1, and its last
    line gives the cause and the remedy.
    """
    from workers.pipeline.worker import Worker

    return Worker(connection, WorkerSettings(stages or STAGES, **settings))
