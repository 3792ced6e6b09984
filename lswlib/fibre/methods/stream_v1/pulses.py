"""Stripes of a few samples, on wells whose channels always share some noise.

Such a *pulse* is just as coherent as the steady common mode, and too short to change any smoothed
estimate. What gives it away is its height: Bayes' rule on one wavelet coefficient. Having seen n
samples without a pulse, we put its prior near 1 / n, so the threshold is near the universal one,
the root of 2 log n standard deviations. That suits a search of one short file. A model from a long
recording will judge billions of samples, so its prior falls faster, to six standard deviations.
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
    as_floats,
)
from lswlib.fibre.methods.version1.numbers import (
    NEAR,
    NEAR_SCATTER,
    PULSE_ZONES,
    RECENT,
    RECENT_SCATTER,
)

# Minus the log of the prior, after this many samples of training.
_SAMPLES, _RARITY = (2**7, 2**10, 2**15), (5.3, 7.6, 18)
_OVER_NOISE = 2.5  # a pulse also stands this far above the noise that the probes do not share


@dataclass(frozen=True, eq=False)
class Pulses:
    levels: np.ndarray  # [zone]: the common mode's mean log power in training
    thresholds: np.ndarray  # [zone]: the log of the height at which the odds are even
    rarity: np.ndarray  # [zone]: minus the prior log-odds

    @classmethod
    def fit(cls, features: np.ndarray, probes: np.ndarray, layout: Layout, hop: int) -> Self:
        """From the background's features and its probes' differences."""
        values = as_floats(features[:, :PULSE_ZONES]).astype(float)
        known = np.isfinite(values[..., 0])
        power = np.where(known, values[..., COMMON_POWER], 0)
        frames = np.maximum(known.sum(0), 1)
        spread = np.sqrt(np.exp(2 * power).sum(0, where=known) / frames)
        rarity = np.interp(np.log(frames * hop), np.log(_SAMPLES), _RARITY)
        unshared = np.median((probes - np.median(probes, 1, keepdims=True)).std(0))
        least = _OVER_NOISE * unshared * layout.zones[:PULSE_ZONES, 1] + 1e-9
        height = np.maximum(np.sqrt(2 * rarity) * spread, least)
        return cls(power.sum(0) / frames, np.log(height), rarity)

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
