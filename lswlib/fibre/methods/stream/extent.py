"""Where along the fibre a stripe lies, from the frames around one of its own."""

from typing import NamedTuple

import numpy as np

from lswlib.core.elementary import log
from lswlib.core.jit import kernel
from lswlib.fibre.methods.layout import NODES
from lswlib.fibre.methods.stream.bars import Bars, rises_at
from lswlib.fibre.methods.stream.numbers import SCORE_UNIT, SLOTS, SURE, Tuning
from lswlib.fibre.methods.stream.rules import Plan
from lswlib.fibre.methods.stream.transform import scale_in

_f = np.float32


class Seen(NamedTuple):
    """Sums over some frames, and the levels, all [scale, zone]; then the same for the own power."""

    known: np.ndarray  # how many coefficients
    power: np.ndarray
    unshared: np.ndarray
    product: np.ndarray  # with the leading zone's amplitude
    rise: np.ndarray  # over what is tolerated
    levels: np.ndarray
    own: np.ndarray  # [scale]: the mean; NaN without a coefficient
    own_levels: np.ndarray


@kernel
def sums(
    features: np.ndarray,
    frame: int,
    plan: Plan,
    leader: int,
    bars: Bars,
) -> Seen:
    scales, width = plan.chosen.shape
    compact, own = np.zeros((scales, 6, width), np.float32), np.zeros((2, scales), np.float32)
    leading, levels, rise = np.full(scales, -1), bars.levels, np.empty(width, np.float32)
    for scale, column in np.ndindex(scales, width):
        compact[scale, 5, column] = levels[scale + 1, column]
        leading[scale] = column if plan.chosen[scale, column] == leader else leading[scale]
    for i in range(len(features)):
        for slot in range(SLOTS):
            scale = scale_in(frame + i, slot, scales)
            values = features[i, slot * (2 * width + 1) : (slot + 1) * (2 * width + 1)]
            if scale >= 0 and not np.isnan(values[-1]):
                own[0, scale] += _f(1)
                own[1, scale] += values[-1]
                lead = values[leading[scale]] if leading[scale] >= 0 else _f(np.nan)
                rises_at(values, bars, scale, rise)
                _add(values, lead, rise, plan.caps[0, 0] / _f(SCORE_UNIT), compact[scale])
    dense = np.zeros((6, scales, len(plan.zones)), np.float32)
    for scale, column in np.ndindex(scales, width):
        if plan.chosen[scale, column] >= 0:
            for k in range(len(dense)):
                dense[k, scale, plan.chosen[scale, column]] = compact[scale, k, column]
    count, power, unshared, product, rise, usual = dense
    return Seen(count, power, unshared, product, rise, usual, own[1] / own[0], levels[1:, width])


@kernel
def _add(
    values: np.ndarray, lead: np.float32, rise: np.ndarray, cap: np.float32, sums: np.ndarray
) -> None:
    width = sums.shape[1]
    for column in range(width):
        known = not np.isnan(rise[column])
        shared = values[column] if known else _f(0)
        unshared = values[width + column] if known else _f(0)
        sums[0, column] += _f(known)
        sums[1, column] += shared * shared
        sums[2, column] += unshared
        sums[3, column] += shared * lead
        sums[4, column] += min(rise[column], cap) if known else _f(0)


@kernel
def place(
    seen: Seen, plan: Plan, leader: int, band: np.ndarray, tuning: Tuning, evidence: np.ndarray
) -> None:
    """Fill in the log-odds that each pair of probes is hit.

    A smallest zone is hit if it follows the leading zone's waveform, or is striped on its own.
    """
    first, width, pattern = plan.zones[leader]
    for zone in range(len(plan.zones)):
        if plan.zones[zone, 2] or plan.zones[zone, 1] > 1:
            continue
        if _alone(seen, plan, zone, tuning) > tuning.second_stripe:
            odds = _f(SURE)
        elif pattern:
            odds = _by_power(seen, plan, zone, band, tuning)
        else:
            odds = _by_gain(seen, plan, zone, leader, band, tuning)
        for pair in range(plan.zones[zone, 0] // 2, plan.zones[zone, 0] // 2 + 2):
            evidence[pair] = max(evidence[pair], min(odds, SURE))
    inside = evidence[first // 2 : (first + NODES * width) // 2]
    inside += _f(0 if pattern else 1)
    inside += max(_f(1) - inside.max(), _f(0))  # given a stripe, it is somewhere


@kernel
def _alone(seen: Seen, plan: Plan, zone: int, tuning: Tuning) -> np.float32:
    """The log-odds of ten times the tolerated power, at any of the scales."""
    odds = _f(0)
    for scale in range(len(seen.known)):
        ratio = _f(0.45) * seen.rise[scale, zone] - _f(1.15) * seen.known[scale, zone]
        odds += max(ratio - _f(tuning.scale_cost), _f(0))
    return odds


@kernel
def _by_gain(
    seen: Seen, plan: Plan, zone: int, leader: int, band: np.ndarray, tuning: Tuning
) -> np.float32:
    """By regression of the zone's amplitudes on the leader's."""
    odds = _f(0)
    for scale in range(len(seen.known)):
        count, power = seen.known[scale, leader], seen.power[scale, leader]
        if not (count and seen.known[scale, zone]):
            continue
        usual = seen.levels[scale, leader] * count / power  # the steady common mode's gain alone
        if band[0] <= scale < band[1]:
            telling = usual < tuning.telling
        else:
            telling = usual < tuning.telling_elsewhere and count >= tuning.least_coefficients
        gain = seen.product[scale, zone] / power
        if not (telling and np.isfinite(gain)):
            continue
        left = max(seen.power[scale, zone] - gain * gain * power, _f(0)) / max(count - _f(1), _f(1))
        noise = max(left, seen.unshared[scale, zone] / count)
        spread = _f(tuning.gain_spread) * (_f(1) - usual)
        least = usual + (_f(1) - usual) * _f(tuning.least_gain)
        ratio = (gain - least) * (_f(1) - usual) / (noise / power + spread * spread)
        odds += min(max(ratio, _f(-SURE)), _f(SURE))
    return odds


@kernel
def _by_power(seen: Seen, plan: Plan, zone: int, band: np.ndarray, tuning: Tuning) -> np.float32:
    """A pattern shows in a zone's mean or in its scatter."""
    power = usual = _f(0)
    for scale in range(band[0], band[1]):
        if seen.known[scale, zone]:
            # Without the part that a wave, or a stripe elsewhere, gives every zone.
            everywhere = _f(tuning.pattern_elsewhere) * seen.unshared[scale, 0]
            scatter = seen.unshared[scale, zone] - everywhere
            power += max(seen.power[scale, zone], scatter) / seen.levels[scale, zone]
            usual += seen.known[scale, zone]
    rise = power / (_f(tuning.pattern_rise) * usual)
    return _f(SURE / 2) * log(rise) if 0 < rise < np.inf else _f(0)
