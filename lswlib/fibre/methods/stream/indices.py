"""The discriminative indices: which scales and zones a model looks at."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lswlib.fibre.methods.stream.fibre import Fibre
from lswlib.fibre.methods.stream.numbers import SLOTS


@dataclass(frozen=True, eq=False)
class Indices:
    """A row of features has, for each slot, `width` shared amplitudes, `width` unshared powers and
    the probes' *own* power, which is what remains without their mean. The stretches' powers follow.
    """

    fibre: Fibre
    chosen: np.ndarray  # bool [scale, zone]

    @cached_property
    def width(self) -> int:
        return int(self.chosen.sum(1).max())

    @cached_property
    def zones(self) -> np.ndarray:
        """[scale, column]: the zone of each column; -1 where a scale has no more."""
        order = np.argsort(~self.chosen, axis=1, kind="stable")[:, : self.width]
        return np.ascontiguousarray(np.where(np.take_along_axis(self.chosen, order, 1), order, -1))

    @cached_property
    def row_length(self) -> int:
        return SLOTS * (2 * self.width + 1) + 2 * self.fibre.stretches


def required(fibre: Fibre) -> np.ndarray:
    """[zone]: those that every model has. The smallest place a stripe, wherever it may come."""
    width, pattern = fibre.zones[:, 1:].T
    return (width == width[0]) | (((width == 1) | (2 * width == width[0])) & (pattern == 0))
