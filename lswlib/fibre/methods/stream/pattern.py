"""A zone's *pattern*: one waveform whose gain or sign differs by probe.

Such coefficients are proportional to the few before them. The shared amplitude is that part of
them, once the fibre's mean is taken off and each probe is scaled by its local power.
"""

from typing import NamedTuple

import numpy as np

from lswlib.core.jit import kernel
from lswlib.fibre.methods.layout import NODES
from lswlib.fibre.methods.stream.local import SPAN, local_powers
from lswlib.fibre.methods.stream.numbers import PARTS, PATTERN_LAGS

_f = np.float32
_EARLIER = PATTERN_LAGS + 1


class Parts(NamedTuple):
    residual: np.ndarray  # [probe, time]
    power: np.ndarray  # [probe, time]
    sums: np.ndarray  # [part, sum, time]: products at each lag from 0, then the earlier energy


@kernel
def room(probes: int) -> Parts:
    rows = np.zeros((2, probes, SPAN), np.float32)
    return Parts(rows[0], rows[1], np.zeros((PARTS, _EARLIER + 1, SPAN), np.float32))


@kernel
def prepare(
    x: np.ndarray,
    mean: np.ndarray,
    per_known: np.ndarray,
    times: int,
    parts: Parts,
    own: np.ndarray,
) -> None:
    """Fill in `parts`, and the probes' *own* power: what remains without their mean."""
    probes, scaled = len(x) - 1, np.empty(SPAN, np.float32)
    for probe in range(probes):
        values, residual = x[probe], parts.residual[probe]
        for t in range(times):
            residual[t] = values[t] - mean[t] if values[t] != 0 else _f(0)
    local_powers(parts.residual, times, parts.power, own)
    parts.sums.fill(0)
    for probe in range(probes // PARTS * PARTS):
        residual, power = parts.residual[probe], parts.power[probe]
        sums = parts.sums[probe * PARTS // probes]
        for t in range(times):
            scaled[t] = _f(1) / (power[t] + own[t]) if power[t] > 0 else _f(0)
        for t in range(times - PATTERN_LAGS):
            a, b, c, d = residual[t + 3], residual[t + 2], residual[t + 1], residual[t]
            sums[_EARLIER, t + 4] += scaled[t + 4] * ((a * a + b * b) + (c * c + d * d))
        for t in range(times):
            scaled[t] *= residual[t]
        for lag in range(PATTERN_LAGS + 1):
            total, now = sums[lag, lag:], scaled[lag:]
            for t in range(times - lag):
                total[t] += now[t] * residual[t]
    for t in range(times):
        own[t] *= per_known[t]


@kernel
def measure(
    parts: Parts, first: int, size: int, times: int, shared: np.ndarray, unshared: np.ndarray
) -> None:
    """Of the zone that begins at probe `first`, and has `size` probes a node."""
    probes, sums = len(parts.power), np.zeros((_EARLIER + 1, SPAN), np.float32)
    for part in range(first * PARTS // probes, (first + NODES * size) * PARTS // probes):
        for k in range(len(sums)):
            total, term = sums[k], parts.sums[part, k]
            for t in range(times):
                total[t] += term[t]
    for t in range(times):
        a, b, c, d, earlier = sums[1, t], sums[2, t], sums[3, t], sums[4, t], sums[_EARLIER, t]
        along = ((a * a + b * b) + (c * c + d * d)) / earlier
        shared[t] = np.sqrt(along) if earlier > 0 else _f(np.nan)
        unshared[t] = max(sums[0, t] - along, _f(0)) if earlier > 0 else _f(0)
