"""`stripewatch demo`."""

import signal
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from lswlib.kafka.connection import Connection
from workers.cli.file_options import (
    FOLDER,
    SPEED,
    Between,
    file_options,
    model_option,
    sensitivity_option,
)
from workers.cli.options import kafka_options, setting

if TYPE_CHECKING:
    from lswlib.files.options import ReadOptions


@click.command("demo", epilog="Example: stripewatch demo --recording recording.h5 --out results")
@setting(
    "--recording",
    type=click.Path(path_type=Path),
    help="Stream this file or folder, in place of simulated wells.",
)
@setting("--out", "-o", type=FOLDER, default="demo-output", help="The folder for the results.")
@setting("--view", is_flag=True, help="Serve the live view, and keep it open until Ctrl-C.")
@setting(
    "--seconds",
    type=Between(1, 300),
    default=10.0,
    help="The length of the simulated wells.",
)
@setting(
    "--speed",
    type=SPEED,
    metavar="X",
    help="X times real time; 0 is as fast as possible. By default 1, or 0 with --recording.",
)
@model_option
@sensitivity_option
@file_options
@kafka_options
def command(
    recording: Path | None,
    out: Path,
    view: bool,
    seconds: float,
    speed: float | None,
    model_path: Path | None,
    sensitivity: float | None,
    reading: "ReadOptions",
    connection: Connection,
) -> None:
    """Run everything: Kafka, the four agents, the trainer and some wells.

    It starts a Kafka of its own unless --broker names one, where it makes topics of its own and
    deletes them afterwards. If no Kafka can be had, it says why and runs the same stages in one
    process. It writes what `detect` writes.
    """
    from lswlib.files.output import check_outputs
    from lswlib.files.source import open_files
    from workers.demo.show import show
    from workers.demo.wells import recorded_well, simulated_wells
    from workers.offline.detect import OUTPUT_NAMES

    if model_path and not recording:
        raise click.UsageError("--model needs a --recording: simulated wells train their own")
    source = open_files(recording, reading) if recording else None
    inputs = [*source.paths, model_path] if source else []
    check_outputs([out / name for name in OUTPUT_NAMES], inputs)
    if speed is None:
        speed = 0 if recording else 1
    named = click.get_current_context().get_parameter_source("broker") != ParameterSource.DEFAULT

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory(prefix="stripewatch-demo-") as scratch:
        if source:
            wells = [recorded_well(source, model_path, sensitivity)]
        else:
            wells = simulated_wells(seconds, Path(scratch))
        show(wells, connection if named else None, out, speed, sensitivity, view, Path(scratch))
