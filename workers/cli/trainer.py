"""`stripewatch trainer`."""

from typing import TYPE_CHECKING, Any

import click

from lswlib.kafka.connection import Connection
from workers.cli.file_options import Between, quantity_option, sensitivity_option
from workers.cli.service_options import runs_service
from workers.cli.training_options import training_options
from workers.defaults import TrainerSettings

if TYPE_CHECKING:
    from workers.trainer.service import Trainer


@click.command("trainer", epilog="Example: stripewatch trainer --broker kafka:9092")
@click.option(
    "--seconds",
    envvar="STRIPEWATCH_TRAINER_SECONDS",
    show_envvar=True,
    type=Between(1, 3600),
    default=TrainerSettings.seconds,
    help="How much of a well's data to wait for. The last quarter is held out to check the model.",
)
@sensitivity_option
@training_options
@quantity_option
@click.option(
    "--stall-timeout",
    envvar="STRIPEWATCH_TRAINER_STALL_TIMEOUT",
    show_envvar=True,
    type=Between(5, 86_400),
    default=TrainerSettings.stall_timeout,
    help="Seconds that one training, or a loss of Kafka, may last before the trainer exits.",
)
@runs_service
def command(connection: Connection, **settings: Any) -> "Trainer":
    """Train and assign a model for each well that the workers find with none that fits.

    It never replaces a model that fits, or one that a person has assigned. Ctrl-C or SIGTERM stops
    it, and it keeps no state. The options for training apply to every well.
    """
    from workers.trainer.service import Trainer

    return Trainer(connection, TrainerSettings(**settings))
