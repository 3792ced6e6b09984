"""Stripes of a few samples, on wells whose channels always share some noise.

Such a *pulse* is just as coherent as the steady common mode, and too short to change any smoothed
estimate. What gives it away is its height: Bayes' rule on one wavelet coefficient, with a threshold
that the model stores.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lswlib.core.checks import stored_array
from lswlib.core.elementary import exp
from lswlib.core.jit import kernel
from lswlib.fibre.methods.layout import Layout
from lswlib.fibre.methods.stream_v1.features import (
    COMMON_PEAK,
    COMMON_POWER,
    UNIT,
    UNKNOWN,
)
from lswlib.fibre.methods.version1.numbers import (
    NEAR,
    NEAR_SCATTER,
    PULSE_ZONES,
    RECENT,
    RECENT_SCATTER,
)


@dataclass(frozen=True, eq=False)
class Pulses:
    levels: np.ndarray  # [zone]: the common mode's mean log power in training
    thresholds: np.ndarray  # [zone]: the log of the height at which the odds are even
    rarity: np.ndarray  # [zone]: minus the prior log-odds

    def columns(self, features: np.ndarray) -> np.ndarray:
        """[frame, 2 x zone]: the features that `log_odds` needs."""
        zones = features[:, : len(self.levels)]
        return np.hstack([zones[..., COMMON_POWER], zones[..., COMMON_PEAK]])

    def log_odds(self, columns: np.ndarray) -> np.ndarray:
        """[frame], less the first `RECENT` and last `NEAR`, which are neighbours only."""
        out = np.full(len(columns) - RECENT - NEAR, -np.inf, np.float32)
        series = np.ascontiguousarray(columns.T).reshape(2, len(self.levels), -1)
        settings = np.column_stack([self.levels, self.thresholds, self.rarity]).tolist()
        for power, peak, (level, threshold, rarity) in zip(*series, settings, strict=True):
            _raise_to_pulse(power, peak, level, threshold, rarity, out)
        return out

    def to_dict(self) -> dict[str, Any]:
        return {"levels": self.levels, "thresholds": self.thresholds, "rarity": self.rarity}

    @classmethod
    def from_dict(cls, document: Any, layout: Layout) -> Self:
        shape = (min(PULSE_ZONES, len(layout.zones)),)
        return cls(
            *(stored_array(document, key, shape) for key in ("levels", "thresholds", "rarity"))
        )


@kernel
def _raise_to_pulse(
    power: np.ndarray,
    peak: np.ndarray,
    level: float,
    threshold: float,
    rarity: float,
    out: np.ndarray,
) -> None:
    for t in range(len(out)):
        now = t + RECENT
        height = peak[now] * UNIT - threshold
        if height < -1 or power[t : now + NEAR + 1].min() == UNKNOWN:
            continue
        recent = power[t:now].sum() * (UNIT / RECENT)
        before, after = power[now - NEAR : now].sum(), power[now + 1 : now + NEAR + 1].sum()
        near = max(before, after) * (UNIT / NEAR)
        height -= max(recent - level - RECENT_SCATTER, near - level - NEAR_SCATTER, 0)
        # Half the squared height, in standard deviations, less the prior's log-odds.
        out[t] = max(out[t], rarity * (exp(np.float32(min(max(2 * height, -20), 5))) - 1))
