"""Following the well: the usual *level* of each shared power, own power and stretch's power.

A *cell* is a stride's mean power. A *tile*, about half a second, takes a quantile of its cells, so
that short stripes leave little mark. A level is the median of the last few tiles. But after a
sudden coherent rise the level from before it is *held*, for as long as the rise lasts and at most
for the horizon. No verdict feeds back, so the memory is finite.

Levels are [row, column]. Row 0 is for the stretches and row j for scale j, whose columns are its
shared powers and then the own power.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lswlib.fibre.methods.protocol import State
from lswlib.fibre.methods.stream.bars import Tolerance
from lswlib.fibre.methods.stream.indices import Indices
from lswlib.fibre.methods.stream.numbers import HOP, LINGER, STRIDE, Tuning
from lswlib.fibre.methods.stream.tiles import add_cells, levels_of, tile_of

_f = np.float32


@dataclass(frozen=True, eq=False)
class Following:
    """How a model follows its well."""

    tile: int  # cells
    hold: int  # tiles
    windows: np.ndarray  # [row]: how many tiles the median is over
    low_shares: np.ndarray  # float32 [first tile or later, fine row]: the quantile over the mean
    trained: np.ndarray  # float32 [row, column]: the levels in training

    @cached_property
    def ring_edges(self) -> np.ndarray:
        return np.concatenate([[0], np.cumsum(self.windows)])

    @property
    def fine_rows(self) -> int:
        """Those whose tiles take a quantile."""
        return self.low_shares.shape[1]

    @property
    def tile_samples(self) -> int:
        return self.tile * STRIDE * HOP

    @property
    def memory(self) -> int:
        """In frames."""
        return (int(self.windows.max()) + self.hold + LINGER + 4) * self.tile * STRIDE


def columns(indices: Indices) -> int:
    return max(indices.width + 1, 2 * indices.fibre.stretches)


class Background:
    """Takes the features stride by stride, and keeps `levels`, which are NaN where not known."""

    def __init__(
        self,
        rules: Following,
        tolerance: Tolerance,
        tuning: Tuning,
        cell: int,
        state: State | None,
    ) -> None:
        self._rules, self._tuning = rules, tuning
        self._width, self._tolerated = tolerance.width, tolerance.tolerated
        self._margins = tolerance.margins
        self._cell = cell
        rows, size = rules.trained.shape
        if state is None:
            state = {
                "cells": np.full((rules.tile, rules.fine_rows, size), np.nan, np.float32),
                "sums": np.zeros((3, rows, size), np.float32),
                "tiles": np.full((rules.ring_edges[-1], size), np.nan, np.float32),
                "levels": np.full((rows, size), np.nan, np.float32),
                "calm": np.full((2, rows, size), np.nan, np.float32),
                "held": np.empty((0, rows, size), np.float32),
                "ages": np.empty(0, np.int64),
            }
        self._cells = np.array(state["cells"])  # of this tile
        self._sums = np.array(state["sums"])  # over this tile: power, unshared power and count
        self._tiles = np.array(state["tiles"])  # a ring for each row
        self.levels = np.array(state["levels"])
        self._calm = state["calm"]  # the levels after the last two tiles, where those were calm
        self._held, self._ages = state["held"], state["ages"]
        self._settled = self._has_tiles()

    @property
    def steady_for(self) -> int:
        """How many more cells can be taken with no change in `levels`."""
        return self._rules.tile - 1 - self._cell % self._rules.tile if self._settled else 0

    @property
    def holding(self) -> bool:
        """Whether a level has been held for more than two tiles, at one of the fine scales."""
        fine = self._held[:, : self._rules.fine_rows, : self._width]
        return bool(len(fine)) and not np.isnan(fine[self._ages > 1]).all()

    def take(self, features: np.ndarray) -> None:
        """Whole strides: at most one more than `steady_for`."""
        cells = self._cells[self._cell % self._rules.tile :]
        add_cells(features, self._cell * STRIDE, self._width, cells, self._sums)
        self._cell += len(features) // STRIDE
        if self._cell % self._rules.tile == 0:
            self._end_tile()
        elif not self._settled:
            self.levels = self._levels_with(self._tile(), self._tiles.copy(), self._seen)

    def state(self) -> State:
        return {
            "cells": self._cells.copy(),
            "sums": self._sums.copy(),
            "tiles": self._tiles.copy(),
            "levels": self.levels,
            "calm": self._calm,
            "held": self._held,
            "ages": self._ages,
        }

    @property
    def _seen(self) -> float:
        """The usable samples of this tile, of which scale 1 has a coefficient for every two."""
        return 2 * float(self._sums[2, 1, self._width])

    def _has_tiles(self) -> bool:
        """Until it has, the levels come from the tile so far."""
        return not np.isnan(self._tiles[: self._rules.windows[0], 0]).all()

    def _tile(self) -> np.ndarray:
        share = self._tuning.quantile if self._settled else self._tuning.first_quantile
        low_shares = self._rules.low_shares[int(self._settled)]
        return tile_of(self._cells, self._sums, low_shares, self._width, share)

    def _levels_with(self, tile: np.ndarray, tiles: np.ndarray, samples: float) -> np.ndarray:
        rules, edges = self._rules, self._rules.ring_edges
        tiles[edges[:-1] + (self._cell - 1) // rules.tile % rules.windows] = tile
        rest = (rules.trained, self._width, self._tuning)
        return levels_of(tiles, edges, samples, rules.tile_samples, *rest)

    def _end_tile(self) -> None:
        samples, tile = self._rules.tile_samples, self._tile()
        if 2 * self._seen < samples:
            tile[:], self._sums[:] = np.nan, 0
        levels = self._levels_with(tile, self._tiles, float(samples))
        self._settled = self._has_tiles()
        rise = _f(self._tuning.hold_rise)
        # A rise may have begun within the last tile, so what is held is from the one before.
        held = np.concatenate([self._held, self._calm[:1]])
        bar = rise * self._tolerated(held)
        if len(self._held) or self._coherent(tile, bar).any():
            self._hold(held, bar, tile, levels)
        calm = np.where(tile > rise * self._tolerated(levels), _f(np.nan), levels)
        calm[:, self._width] = levels[:, self._width]
        self._calm = np.stack([self._calm[1], calm])
        if self._settled:
            self.levels = np.fmin.reduce([levels, *self._held])
        self._cells[:], self._sums[:] = np.nan, 0

    def _coherent(self, tile: np.ndarray, bar: np.ndarray) -> np.ndarray:
        """Where a tile is over the bar, and no wave or flow explains that."""
        power, unshared, _ = self._sums
        return (power > _f(self._tuning.hold_rise) * self._margins * unshared) & (tile > bar)

    def _hold(
        self, held: np.ndarray, bar: np.ndarray, tile: np.ndarray, levels: np.ndarray
    ) -> None:
        """Keep those of the `held` levels whose rise lasts."""
        ages = np.append(self._ages + 1, 0)
        young = (ages < self._rules.hold)[:, None, None]
        # A hold also outlasts a gap, and an ended rise whose tiles still set the level.
        ended = (levels > bar) & (levels > _f(self._tuning.hold_rise) * tile)
        waits = np.where(self._sums[2] == 0, young & ~np.isnan(held), ended)
        lasts = (young & self._coherent(tile, bar)) | (waits & (ages > 0)[:, None, None])
        lasts[:, 0] = lasts[..., self._width :] = False
        kept = lasts.any((1, 2)) & (ages < self._rules.hold + LINGER)
        lasts[..., self._width] = True  # the own power goes with them, since it sets the floor
        self._held, self._ages = np.where(lasts, held, _f(np.nan))[kept], ages[kept]
