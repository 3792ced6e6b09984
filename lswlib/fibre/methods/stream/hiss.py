"""The test for *hiss*: power that differs from channel to channel, on most of the fibre at once.

It also finds a loud stripe whose sign differs by channel. A wave is smooth along the fibre, and
flow sets in over time or at one depth, so neither has such an *onset*. Each onset keeps the powers
from just before it, and lasts while the fibre stays well above them, for the horizon at most.
"""

from typing import NamedTuple

import numpy as np

from lswlib.core.elementary import log
from lswlib.core.jit import kernel
from lswlib.fibre.methods.stream.numbers import HISS_BEFORE, HISS_PAUSE, STRIDE, SURE, Tuning
from lswlib.fibre.methods.stream.rules import Plan
from lswlib.fibre.methods.stream.tiles import quantile

_f = np.float32


class _Well(NamedTuple):
    levels: np.ndarray
    roughness: np.ndarray
    tuning: Tuning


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
    sustain, well = plan.hiss_sustain, _Well(levels, plan.roughness, tuning)
    lasting = max((_f(1) + plan.hiss_rise) / _f(2), sustain)  # for a rise of several frames
    for i in range(len(rise)):
        now = first + i
        if _is_loud(powers[now], floor, lasting, well):
            before, _ = quantile(powers[now - HISS_BEFORE : now], 0.5, 0)
            for column in range(len(floor)):
                before[column] = before[column] if before[column] > floor[column] else floor[column]
            _mean(powers[now : now + HISS_PAUSE], mean)
            threshold = lasting if _is_loud(mean, before, lasting, well) else plan.hiss_rise
            if _is_loud(powers[now], before, threshold, well):
                _begin(before, onsets, ages)
        rise[i] = 0
        for onset in range(len(ages)):
            if ages[onset] < 0:
                continue
            lasts = False
            for later in range(
                now, now + min(HISS_PAUSE + ages[onset] // tuning.hiss_patience, STRIDE)
            ):
                lasts = lasts or _is_loud(powers[later], onsets[onset], sustain, well)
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
def _is_loud(power: np.ndarray, reference: np.ndarray, threshold: np.float32, well: _Well) -> bool:
    """Most stretches must rise, leaving out those whose usual noise would drown the hiss."""
    (levels, roughness, tuning), stretches = well, len(power) // 2
    loud, heard = 0, _f(0)
    for q in range(stretches):
        # A wave may be there already, so the fibre's roughness in training counts too.
        usual = reference[q] / reference[stretches + q]
        usual = roughness[q] if roughness[q] > usual else usual
        rough = power[q] > _f(tuning.hiss_roughness) * usual * power[stretches + q]
        if rough and power[q] / reference[q] > threshold:
            loud, heard = loud + 1, heard + power[q] - reference[q]
    if loud <= tuning.hiss_least_share * stretches:
        return False
    quiet = 0
    for q in range(stretches):
        would_show = heard / _f(loud) > _f(tuning.hiss_shows) * threshold * levels[q]
        quiet += power[q] > 0 and would_show and not power[q] / reference[q] > threshold
    return loud > tuning.hiss_share * (loud + quiet)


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
