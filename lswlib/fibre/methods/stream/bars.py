"""The *bar*: the shared power that is no stripe yet. A *rise* is a shared power over its bar.

It is a multiple of the well's level, plus a margin on any unshared power beyond the usual, which
is the mark of a wave or of flow.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lswlib.core.jit import kernel


class Bars(NamedTuple):
    """Each is float32 [row, column], like the levels."""

    levels: np.ndarray
    tolerated: np.ndarray
    usual: np.ndarray  # of the unshared power
    margins: np.ndarray
    spill: np.ndarray  # the share of any excess in the own power that lands in the zone's mean


@dataclass(frozen=True, eq=False)
class Tolerance:
    """How bars follow from levels. Each array is float32 [row, column]."""

    factor: np.ndarray
    floor: np.ndarray  # the floor on strength is this on the level,
    own_floor: np.ndarray  # plus this on the own power's level
    usual: np.ndarray  # on the own power's level
    margins: np.ndarray
    spill: np.ndarray
    width: int  # the own power's column

    def tolerated(self, levels: np.ndarray) -> np.ndarray:
        floor = self.floor * levels + self.own_floor * levels[..., self.width, None]
        return np.maximum(self.factor * levels, floor)

    def bars(self, levels: np.ndarray) -> Bars:
        usual = np.minimum(self.usual * levels[:, self.width, None], self.factor * levels)
        return Bars(levels, self.tolerated(levels), usual, self.margins, self.spill)


@kernel
def rises_at(values: np.ndarray, bars: Bars, scale: int, out: np.ndarray) -> None:
    """Of one slot's features. NaN where the shared amplitude or the level is not known."""
    row, unshared = scale + 1, values[len(out) :]
    tolerated, usual, margins = bars.tolerated[row], bars.usual[row], bars.margins[row]
    spill, excess = bars.spill[row], values[2 * len(out)] - bars.levels[row, len(out)]
    for column in range(len(out)):
        beyond = usual[column] + margins[column] * (unshared[column] - usual[column])
        beyond = max(beyond, spill[column] * excess)
        bar = beyond if beyond > tolerated[column] else tolerated[column]
        out[column] = values[column] * values[column] / bar
