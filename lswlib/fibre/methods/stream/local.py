"""Sums over the last few coefficients, along rows that hold a *span* of one scale's series."""

import numpy as np

from lswlib.core.jit import kernel
from lswlib.core.lanes import (
    Lanes,
    larger,
    load,
    repeated,
    rough_exp,
    rough_log,
    store,
    where,
)
from lswlib.fibre.methods.stream.numbers import LOCAL

HISTORY = 3 * LOCAL  # a pattern's scatter is a sum, over sums, over weights that are sums
SPAN = 152  # no result depends on it; it suits the cache


@kernel
def local_mean(values: np.ndarray, row: int, t: int, known: Lanes) -> Lanes:
    """But at least half of the latest value, so that it keeps up with the front of a wave."""
    return larger(local_sum(values, row, t) / known, 0.5 * load(values, (row, t)))


@kernel
def local_sum(values: np.ndarray, row: int, t: int) -> Lanes:
    total = load(values, (row, t))
    for lag in range(1, LOCAL):
        total += load(values, (row, t - lag))
    return total


@kernel
def local_powers(x: np.ndarray, t: int, powers: np.ndarray) -> Lanes:
    """Fill in each probe's power, and give about the geometric mean of those that are positive."""
    logs = count = repeated(0)
    for probe in range(len(powers)):
        power = repeated(0)
        for lag in range(LOCAL):
            value = load(x, (probe, t - lag))
            power += value * value
        store(powers, (probe, 0), power)
        logs, count = logs + rough_log(power), count + where(power > 0, 1, 0)
    return rough_exp(logs / larger(count, 1))


@kernel
def squares(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Lanes:
    return (a * a + b * b) + (c * c + d * d)
