"""The *bar*: the shared power that is no stripe yet. A *rise* is a shared power over its bar.

It is a multiple of the well's level, plus a margin on any unshared power beyond the usual, which
is the mark of a wave or of flow.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lswlib.core.jit import kernel

_f = np.float32


class Bars(NamedTuple):
    """Each array is float32 [row, column], like the levels."""

    levels: np.ndarray
    tolerated: np.ndarray
    usual: np.ndarray  # of the unshared power
    margins: np.ndarray
    calm_margins: np.ndarray  # while the own power is near its level
    spill: np.ndarray  # the share of any excess in the own power that lands in the zone's mean
    unrest: tuple[np.float32, np.float32]  # the rises in own power between which margins grow


@dataclass(frozen=True, eq=False)
class Tolerance:
    """How bars follow from levels. Each array is float32 [row, column]."""

    factor: np.ndarray
    floor: np.ndarray  # the floor on strength is this on the level,
    own_floor: np.ndarray  # plus this on the own power's level
    usual: np.ndarray  # on the own power's level
    margins: np.ndarray
    calm_margins: np.ndarray
    spill: np.ndarray
    unrest: tuple[np.float32, np.float32]
    width: int  # the own power's column

    def tolerated(self, levels: np.ndarray) -> np.ndarray:
        floor = self.floor * levels + self.own_floor * levels[..., self.width, None]
        return np.maximum(self.factor * levels, floor)

    def bars(self, levels: np.ndarray) -> Bars:
        usual = np.minimum(self.usual * levels[:, self.width, None], self.factor * levels)
        return Bars(
            levels,
            self.tolerated(levels),
            usual,
            self.margins,
            self.calm_margins,
            self.spill,
            self.unrest,
        )


@kernel
def rises_at(values: np.ndarray, bars: Bars, scale: int, out: np.ndarray) -> None:
    """Of one slot's features. NaN where the shared amplitude or the level is not known."""
    row, width, unshared = scale + 1, len(out), values[len(out) :]
    own, own_level, (calm, stormy) = values[2 * width], bars.levels[row, width], bars.unrest
    unrest = min(max((own / own_level - calm) / (stormy - calm), _f(0)), _f(1))
    tolerated, usual, spill = bars.tolerated[row], bars.usual[row], bars.spill[row]
    margins, least = bars.margins[row], bars.calm_margins[row]
    for column in range(width):
        margin = least[column] + unrest * (margins[column] - least[column])
        beyond = usual[column] + margin * (unshared[column] - usual[column])
        beyond = max(beyond, spill[column] * (own - own_level))
        bar = beyond if beyond > tolerated[column] else tolerated[column]
        out[column] = values[column] * values[column] / bar
