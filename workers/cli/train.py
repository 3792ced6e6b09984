"""`stripewatch train`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lswlib.kafka.connection import Connection
from workers.cli.file_options import (
    FILE,
    POSITIVE,
    file_options,
    files_argument,
    sensitivity_option,
)
from workers.cli.options import kafka_options, setting
from workers.cli.training_options import training_options

if TYPE_CHECKING:
    from lswlib.files.options import ReadOptions


@click.command("train", epilog="Example: stripewatch train quiet-hour/ -o well-7.model")
@files_argument(required=False)
@setting("--out", "-o", type=FILE, required=True, help="The model to write.")
@setting(
    "--labels",
    type=FILE,
    multiple=True,
    help="A CSV of known stripes, or a corrected segments.csv. May be repeated.",
)
@setting(
    "--method",
    type=click.Choice(["stream", "window"]),
    default="stream",
    help="The low-latency method, or the paper's moving window.",
)
@sensitivity_option
@setting("--wavelet", help="An orthogonal wavelet of PyWavelets; db2, or haar for window.")
@setting("--window", type=click.IntRange(1), help="The window in samples; chosen if not given.")
@setting("--hop", type=click.IntRange(1), default=1, help="Samples from one window to the next.")
@setting("--seed", type=click.IntRange(0), default=0, help="For the synthetic stripes.")
@setting("--well", help="Without FILES, train on this well's latest data in the raw topic.")
@setting("--seconds", type=POSITIVE, default=30.0, help="How much of that data to take.")
@training_options
@file_options
@kafka_options
def command(
    files: tuple[Path, ...],
    out: Path,
    labels: tuple[Path, ...],
    well: str | None,
    seconds: float,
    training: dict[str, Any],
    reading: "ReadOptions",
    connection: Connection,
    **settings: Any,
) -> None:
    """Learn a well's background, and write a model for it.

    No labels are needed: stripes in the recordings are found and left out. FILES are separate
    recordings, unless their times show them to be consecutive. A figure of what was learnt is
    written beside the model.
    """
    if not files and not well:
        raise click.UsageError("name the recordings, or a --well to read from Kafka")
    from workers.offline.train import train_on_files, train_on_well

    settings = training | {name: value for name, value in settings.items() if value is not None}
    if files:
        train_on_files(files, labels, reading, out, settings)
    elif labels:
        raise click.UsageError("--labels name recordings, so they need FILES")
    elif well:
        train_on_well(connection, well, seconds, reading.quantity, out, settings)
