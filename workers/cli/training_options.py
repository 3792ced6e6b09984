"""The options that a `stream` model stores, for every command that trains one."""

import functools
import math
from collections.abc import Callable
from typing import Any

import click

from lswlib.core import limits
from workers.cli.file_options import POSITIVE, Between
from workers.cli.options import setting


class Ends(click.ParamType):
    """`A:B`, where either may be left out."""

    name = "A:B"

    def __init__(self, number: type[int] | type[float]) -> None:
        self._number = number

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            first, end = (self._number(part) if part.strip() else None for part in value.split(":"))
        except ValueError:
            kind = "whole numbers" if self._number is int else "numbers"
            self.fail(f"{value!r} is not two {kind} with a colon, such as 24:1024.", param, ctx)
        if not (-math.inf if first is None else first) < (math.inf if end is None else end):
            self.fail(f"{value!r} does not rise.", param, ctx)
        return first, end


_OPTIONS = {
    "horizon": setting(
        "--horizon",
        type=POSITIVE,
        metavar="SECONDS",
        help="A change that lasts this long becomes background: 30, and 4,096 samples at least.",
    ),
    "min_strength_db": setting(
        "--min-strength",
        "min_strength_db",
        type=Between(0, limits.MAX_STRENGTH_DB),
        metavar="DB",
        help="Report no stripe that adds less to the background; 0.1 if not given.",
    ),
    "use_channels": setting(
        "--use-channels", type=Ends(int), help="Judge only channels A up to B, as in 24: or 0:900."
    ),
    "use_depths": setting(
        "--use-depths", type=Ends(float), help="The same in metres, as in 0: or 50:2400."
    ),
}


def training_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """The command receives those that were given as `training`, for `lswlib.train`."""

    @functools.wraps(command)
    def with_training(*args: Any, **options: Any) -> Any:
        values = {name: options.pop(name) for name in _OPTIONS}
        training = {name: value for name, value in values.items() if value is not None}
        if training and options.get("model_path"):
            raise click.UsageError(
                "a model stores its own --horizon, --min-strength and channels to use: "
                "give them to `train`, or leave out --model"
            )
        if training.keys() >= {"use_channels", "use_depths"}:
            raise click.UsageError("give --use-channels or --use-depths, not both")
        return command(*args, training=training, **options)

    for option in reversed(_OPTIONS.values()):
        with_training = option(with_training)
    return with_training
