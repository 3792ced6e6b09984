"""Which frames of an excerpt serve for what."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import maximum_filter1d

from lswlib.data.mask import runs
from lswlib.fibre.methods.stream.numbers import HOP
from lswlib.fibre.training.calibration import CLEAN, NO_KIND
from lswlib.fibre.training.stream.excerpts import Excerpt

_LIKELY = 8.0  # the log-odds at which a stripe that nobody labelled is left out of the background
_MARGIN = 6  # frames
_LEAST_TO_HOLD_OUT = 768  # frames
_MAX_TURN = 1024  # frames; every third turn is held out


@dataclass(frozen=True, eq=False)
class Parts:
    """Each is bool [frame]."""

    excerpt: Excerpt
    suspected: np.ndarray  # likely a stripe, though not labelled
    mistaken: np.ndarray  # labelled as clean, yet taken for a stripe
    clean: np.ndarray
    held_out: np.ndarray

    @classmethod
    def of(cls, excerpt: Excerpt, log_odds: np.ndarray, before: int, total: int) -> Self:
        """From a first verdict. Of the `total` frames, `before` are in earlier excerpts."""
        likely = np.zeros(len(excerpt), bool)
        for start, end in runs(log_odds >= 0):
            likely[start:end] = log_odds[start:end].max() > _LIKELY
        suspected = _widened(likely, _MARGIN) & (excerpt.kind == NO_KIND)
        clean = ~(suspected | _widened(excerpt.kind >= 0, _MARGIN) | np.isnan(log_odds))
        turn = (before + np.arange(len(excerpt))) // min(-(-total // 6), _MAX_TURN)
        held_out = (turn % 3 == 2) & (total >= _LEAST_TO_HOLD_OUT)
        return cls(excerpt, suspected, (log_odds >= 0) & (excerpt.kind == CLEAN), clean, held_out)

    def background(self, scale: int) -> np.ndarray:
        """What is learnt from: frames whose coefficients at that scale see nothing but clean."""
        return ~_widened(~self.clean, 2**scale * 2 // HOP) & ~self.held_out


def _widened(flags: np.ndarray, frames: int) -> np.ndarray:
    return maximum_filter1d(flags, 2 * frames + 1)
