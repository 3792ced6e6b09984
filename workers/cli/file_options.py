"""The options that every command that reads recordings shares."""

import functools
import math
import time
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from workers.cli.options import setting


class Between(click.FloatRange):
    """A range of numbers. click's own lets NaN through."""

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)
SPEED = Between(0)
POSITIVE = Between(0, min_open=True)

model_option = setting(
    "--model", "model_path", type=FILE, help="From `train`. Without it, calibrate on the recording."
)
sensitivity_option = setting(
    "--sensitivity",
    type=Between(0, 1, min_open=True, max_open=True),
    help="Higher finds fainter stripes, and more false ones. A model starts at 0.5.",
)
quantity_option = setting(
    "--quantity",
    type=click.Choice(["strain_rate", "strain", "velocity", "phase"]),
    help="Supply or override what the samples measure.",
)

_OPTIONS = (
    setting("--sample-rate", type=POSITIVE, metavar="HZ", help="Supply or override the rate."),
    setting("--start-time", metavar="TIME", help="Supply or override the start: UTC, or 'now'."),
    setting("--first-depth", "first_depth_m", type=float, metavar="M", help="Depth of channel 0."),
    setting(
        "--channel-spacing",
        "channel_spacing_m",
        type=float,
        metavar="M",
        help="Depth from one channel to the next.",
    ),
    quantity_option,
    setting("--dataset", metavar="NAME", help="Which of a file's recordings to read."),
    click.option(
        "--channels-first/--time-first",
        default=None,
        envvar="STRIPEWATCH_CHANNELS_FIRST",
        show_envvar=True,
        help="Whether an array's rows are channels or times, where the file does not say.",
    ),
    setting(
        "--jitter",
        "jitter_s",
        type=float,
        default=0.0,
        metavar="SECONDS",
        help="Join files whose start times are off by up to this. Under a sample always joins.",
    ),
    setting("--encoding", metavar="NAME", help="The code page of CSV files, such as cp1252."),
    click.option(
        "--day-first/--month-first",
        default=None,
        envvar="STRIPEWATCH_DAY_FIRST",
        show_envvar=True,
        help="How to read a date such as 01/02/2024.",
    ),
)


def file_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options for reading files to a command, which receives them as `reading`."""

    @functools.wraps(command)
    def with_reading(*args: Any, start_time: str | None, **options: Any) -> Any:
        from lswlib.files.options import ReadOptions
        from lswlib.files.text.dates import parse_time

        if start_time == "now":
            options["start_time_ns"] = time.time_ns()
        elif start_time:
            options["start_time_ns"] = parse_time(start_time, options["day_first"])
        settings = {field.name: options.pop(field.name, None) for field in fields(ReadOptions)}
        return command(*args, reading=ReadOptions(**settings), **options)

    for option in reversed(_OPTIONS):
        with_reading = option(with_reading)
    return with_reading


def files_argument(required: bool = True) -> Callable[[Any], Any]:
    return click.argument("files", nargs=-1, required=required, type=click.Path(path_type=Path))
