"""`stripewatch detect`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from workers.cli.file_options import (
    FOLDER,
    file_options,
    files_argument,
    model_option,
    sensitivity_option,
)
from workers.cli.options import setting
from workers.cli.training_options import training_options

if TYPE_CHECKING:
    from lswlib.files.options import ReadOptions


@click.command("detect", epilog="Example: stripewatch detect recording.h5 --out results")
@files_argument()
@setting("--out", "-o", type=FOLDER, required=True, help="The folder for the results.")
@model_option
@sensitivity_option
@training_options
@file_options
def command(
    files: tuple[Path, ...],
    out: Path,
    model_path: Path | None,
    sensitivity: float | None,
    training: dict[str, Any],
    reading: "ReadOptions",
) -> None:
    """Find the stripes in recordings, without Kafka.

    FILES are one fibre's files or folders, which are joined into one stream. The results are
    segments.csv, unknown.csv, probabilities.npz and waterfall.png.
    """
    from lswlib.files.source import open_files

    source = open_files(files, reading)
    from workers.offline.detect import detect  # after the files: a wrong one is named at once

    detect(source, out, model_path, sensitivity, training)
