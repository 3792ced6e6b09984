"""`stripewatch clean`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from workers.cli.file_options import (
    FILE,
    file_options,
    files_argument,
    model_option,
    sensitivity_option,
)
from workers.cli.options import setting
from workers.cli.training_options import training_options

if TYPE_CHECKING:
    from lswlib.files.options import ReadOptions


@click.command("clean", epilog="Example: stripewatch clean recording.tdms -o cleaned.h5")
@files_argument()
@setting("--out", "-o", type=FILE, required=True, help="The copy: .h5, for DASCore, or .npz.")
@model_option
@sensitivity_option
@setting("--mask-unknown", is_flag=True, help="Also mask the samples that could not be judged.")
@setting("--repair", is_flag=True, help="Subtract the stripes. What cannot be repaired is NaN.")
@training_options
@file_options
def command(
    files: tuple[Path, ...],
    out: Path,
    model_path: Path | None,
    sensitivity: float | None,
    mask_unknown: bool,
    repair: bool,
    training: dict[str, Any],
    reading: "ReadOptions",
) -> None:
    """Copy recordings, with NaN in place of their stripes, or with the stripes repaired.

    FILES are one fibre's files or folders, which are joined into one stream.
    """
    from lswlib.files.source import open_files
    from workers.offline.clean import clean

    source = open_files(files, reading)
    clean(source, out, model_path, sensitivity, training, mask_unknown, repair)
