"""The test for *hiss*: power that differs from channel to channel, on most of the fibre at once.

It also finds a loud stripe whose sign differs by channel. A wave is smooth along the fibre, and
flow sets in over time or at one depth, so neither has such an *onset*. Each onset keeps the powers
from just before it, and lasts while the fibre stays well above them, for the horizon at most.
"""

import numpy as np

from lswlib.core.elementary import log
from lswlib.core.jit import kernel
from lswlib.fibre.methods.stream.numbers import HISS_BEFORE, HISS_PAUSE, SURE, Tuning
from lswlib.fibre.methods.stream.rules import Plan
from lswlib.fibre.methods.stream.tiles import quantile

_f = np.float32


@kernel
def hiss(
    powers: np.ndarray,
    first: int,
    levels: np.ndarray,
    plan: Plan,
    tuning: Tuning,
    onsets: np.ndarray,
    ages: np.ndarray,
    rise: np.ndarray,
    evidence: np.ndarray,
) -> None:
    """Give the frames of `powers` from `first` their `rise`, 0 if clean, and `evidence` by stretch.

    `onsets` [onset, 2 x stretch] and their `ages`, -1 for none, are carried, the newest last.
    """
    floor, mean = np.empty(powers.shape[1], np.float32), np.empty(powers.shape[1], np.float32)
    for column in range(len(floor)):
        floor[column] = _f(tuning.hiss_floor) * levels[column]
    sustain = plan.hiss_sustain
    for i in range(len(rise)):
        now = first + i
        if _is_loud(powers[now], floor, plan.hiss_rise, tuning):
            before, _ = quantile(powers[now - HISS_BEFORE : now], 0.5, 0)
            for column in range(len(floor)):
                before[column] = before[column] if before[column] > floor[column] else floor[column]
            if _is_loud(powers[now], before, plan.hiss_rise, tuning):
                _begin(before, onsets, ages)
        rise[i] = 0
        for onset in range(len(ages)):
            if ages[onset] < 0:
                continue
            lasts = False
            for later in range(now, now + HISS_PAUSE):
                lasts = lasts or _is_loud(powers[later], onsets[onset], sustain, tuning)
            ages[onset] = ages[onset] + 1 if lasts and ages[onset] < plan.horizon else -1
            if ages[onset] >= 0 and not rise[i]:
                _mean(powers[now : now + HISS_PAUSE], mean)
                rise[i] = max(_place(mean, onsets[onset], evidence[i]), sustain)


@kernel
def _begin(before: np.ndarray, onsets: np.ndarray, ages: np.ndarray) -> None:
    """The oldest onset makes way."""
    for onset in range(len(ages)):
        newest = onset + 1 == len(ages)
        source, ages[onset] = (
            before if newest else onsets[onset + 1],
            0 if newest else ages[onset + 1],
        )
        for column in range(len(before)):
            onsets[onset, column] = source[column]


@kernel
def _mean(powers: np.ndarray, out: np.ndarray) -> None:
    out.fill(0)
    for row in range(len(powers)):
        for column in range(len(out)):
            out[column] += powers[row, column] / _f(len(powers))


@kernel
def _is_loud(
    power: np.ndarray, reference: np.ndarray, threshold: np.float32, tuning: Tuning
) -> bool:
    stretches = len(power) // 2
    loud = louder = alive = 0
    for q in range(stretches):
        rough, total = power[q] / reference[q], power[stretches + q] / reference[stretches + q]
        rough = rough if rough > _f(tuning.hiss_roughness) * total else _f(0)
        loud += bool(rough > threshold)
        louder += bool(rough > _f(2) * threshold)
        alive += power[q] > 0
    whole = max(alive, stretches / 2)
    return loud > tuning.hiss_share * whole or louder > tuning.hiss_least_share * whole


@kernel
def _place(power: np.ndarray, reference: np.ndarray, evidence: np.ndarray) -> np.float32:
    """Fill in the log-odds that each stretch is hit, and give the typical rise."""
    stretches = len(evidence)
    rises = np.empty((stretches, 1), np.float32)
    for q in range(stretches):
        rises[q, 0] = power[q] / reference[q] if power[q] / reference[q] < np.inf else _f(0)
    median, typical = quantile(rises, 0.5, 0)[0][0], 0
    while rises[typical, 0] != median:
        typical += 1
    added = power[typical] - reference[typical]
    for q in range(stretches):
        # A stretch that is loud anyway would barely show it, and so says little either way.
        expected = _f(1) + min(added / reference[q], median) / _f(4)
        margin = log(max(rises[q, 0], _f(1)) / expected)
        evidence[q] = min(max(_f(8) * margin + _f(1), -SURE), SURE) if expected > 0 else _f(0)
    return median
