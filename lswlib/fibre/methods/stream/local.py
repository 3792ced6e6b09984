"""Sums over the last few coefficients, along rows that hold a *span* of one scale's series."""

import numpy as np

from lswlib.core.jit import kernel
from lswlib.fibre.methods.stream.numbers import LOCAL

_f = np.float32
LAG = LOCAL - 1
HISTORY = 3 * LAG  # a pattern's scatter is a sum, over sums, over weights that are sums
SPAN = 136  # no result depends on it; it suits the cache


@kernel
def local_sum(values: np.ndarray, times: int, out: np.ndarray) -> None:
    """Of `LOCAL` values. The first `LAG` results are left as they are."""
    for t in range(times - LAG):
        earlier = (values[t] + values[t + 1]) + (values[t + 2] + values[t + 3])
        out[t + LAG] = earlier + ((values[t + 4] + values[t + 5]) + (values[t + 6] + values[t + 7]))


@kernel
def local_mean(values: np.ndarray, per_known: np.ndarray, times: int, out: np.ndarray) -> None:
    """But at least half of the latest value, so that it keeps up with the front of a wave."""
    local_sum(values, times, out)
    for t in range(times):
        out[t] = max(out[t] * per_known[t], _f(0.5) * values[t])


@kernel
def local_powers(x: np.ndarray, times: int, power: np.ndarray, typical: np.ndarray) -> None:
    """Each probe's power, and about the geometric mean of those that are positive.

    A float's bits are nearly its logarithm, and integers add up alike in any order.
    """
    squares = np.empty(SPAN, np.float32)
    total, count = np.zeros(SPAN, np.int32), np.zeros(SPAN, np.int32)
    for probe in range(len(power)):
        values, bits = x[probe], power[probe].view(np.int32)
        for t in range(times):
            squares[t] = values[t] * values[t]
        local_sum(squares, times, power[probe])
        for t in range(times):
            total[t] += bits[t] >> 8
            count[t] += bits[t] > 0
    for t in range(times):
        typical[t] = np.int32(np.int32(total[t] / max(count[t], 1)) << 8).view(np.float32)
