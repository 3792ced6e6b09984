"""The verdict on each frame of a few strides, during which the levels do not change."""

from typing import NamedTuple

import numpy as np

from lswlib.core.elementary import log
from lswlib.core.jit import kernel
from lswlib.fibre.methods.stream import extent, kinds, strength
from lswlib.fibre.methods.stream.bars import Bars
from lswlib.fibre.methods.stream.hiss import hiss
from lswlib.fibre.methods.stream.hypotheses import Prior, decide, rises, scores
from lswlib.fibre.methods.stream.numbers import LOOK, SLOTS, STRIDE, SURE, Tuning
from lswlib.fibre.methods.stream.rules import Plan

_f = np.float32


class Verdicts(NamedTuple):
    """Arrays whose first axis is the frame."""

    log_odds: np.ndarray  # NaN is unknown
    evidence: np.ndarray  # for each pair of probes
    power: np.ndarray  # what the stripe adds, as a share of the background
    profile: np.ndarray  # what its kind is told by

    @classmethod
    def clean(cls, frames: int, pairs: int) -> "Verdicts":
        return cls(
            np.empty(frames, np.float32),
            np.full((frames, pairs), -SURE, np.float32),
            np.zeros(frames, np.float32),
            np.zeros((frames, kinds.FEATURES), np.float32),
        )

    def at(self, frames: slice) -> "Verdicts":
        return Verdicts(*(values[frames] for values in self))


class Carried(NamedTuple):
    """What one stride leaves to the next."""

    forward: np.ndarray  # see `decide`
    striped: np.ndarray  # [1]: how many of the latest frames were striped, up to `LOOK`
    added: np.ndarray  # [scale]: see `strength.update`
    onsets: np.ndarray  # see `hiss`
    ages: np.ndarray


@kernel
def shared_stripes(
    window: np.ndarray,
    frame: int,
    bars: Bars,
    prior: Prior,
    plan: Plan,
    tuning: Tuning,
    carried: Carried,
    out: Verdicts,
) -> None:
    """`window` has the features from `LOOK` frames before `frame` to as many after the last."""
    zones, frames = len(plan.zones), len(out.log_odds)
    rise = np.empty((frames + LOOK, SLOTS, zones), np.float32)
    rises(window[LOOK:], frame, plan.chosen, bars, rise)
    score = np.empty((frames + LOOK, len(prior.onsets)), np.int16)
    scores(rise, frame, plan.bands, plan.lines, plan.caps, plan.leak, score)
    leaders, log_odds, run = np.empty(STRIDE, np.int64), out.log_odds, carried.striped
    for first in range(0, frames, STRIDE):
        now, odds = frame + first, log_odds[first:]
        decide(score[first:], now, prior, carried.forward, odds, leaders)
        for k in range(STRIDE):
            i, leader = first + k, int(leaders[k])
            if leader < 0:
                run[0], carried.added[:] = 0, 0
                continue
            band, zone = plan.bands[leader // zones], leader % zones
            if k and leader == leaders[k - 1]:
                out.evidence[i], out.power[i] = out.evidence[i - 1], out.power[i - 1]
                out.profile[i] = out.profile[i - 1]
            else:
                # The stripe so far, and as far ahead as the evidence for it grows.
                start = i - run[0]
                end = i + 1 + np.argmax(np.cumsum(score[i : first + STRIDE + LOOK, leader]))
                features = window[LOOK + start : LOOK + end]
                seen = extent.sums(features, frame + start, plan, zone, bars)
                extent.place(seen, plan, zone, band, tuning, out.evidence[i])
                profile = strength.update(seen, plan, zone, band, tuning, carried.added)
                out.power[i] = carried.added.max()
                kinds.describe(profile, not plan.zones[zone, 2], out.profile[i])
            run[0] = min(run[0] + 1, LOOK)
            if out.power[i] < plan.least_power and plan.zones[zone, 2]:
                # A pattern's features have no unit, so its tolerance cannot hold the floor.
                log_odds[i], out.evidence[i] = -log_odds[i] - _f(1), -SURE


@kernel
def add_hiss(
    window: np.ndarray,
    levels: np.ndarray,
    plan: Plan,
    tuning: Tuning,
    carried: Carried,
    out: Verdicts,
) -> None:
    frames, pairs = out.evidence.shape
    powers = window[:, SLOTS * (2 * plan.chosen.shape[1] + 1) :].copy()
    stretches = powers.shape[1] // 2
    rise, evidence = np.empty(frames, np.float32), np.empty((frames, stretches), np.float32)
    hiss(powers, LOOK, levels[0], plan, tuning, carried.onsets, carried.ages, rise, evidence)
    for i in np.flatnonzero(rise):
        if out.log_odds[i] < 0:
            kinds.describe(np.full(1, rise[i] - _f(1)), False, out.profile[i])
        odds = _f(tuning.hiss_odds) * log(_f(1.25) * rise[i] / plan.hiss_sustain)
        out.log_odds[i] = max(out.log_odds[i], odds)
        out.power[i] = max(out.power[i], rise[i] - _f(1))
        for pair in range(pairs):
            out.evidence[i, pair] = max(
                out.evidence[i, pair], evidence[i, pair * stretches // pairs]
            )


@kernel
def mark_unknown(features: np.ndarray, levels: np.ndarray, plan: Plan, out: Verdicts) -> None:
    """A frame without features or levels is unknown, and so is a pair that no live zone covers."""
    width, pairs = plan.chosen.shape[1], out.evidence.shape[1]
    smallest = np.empty(pairs + 1, np.int64)  # the columns of the zones that end and begin here
    for column, zone in enumerate(plan.chosen[0]):
        if zone >= 0 and plan.zones[zone, 1] == 1 and not plan.zones[zone, 2]:
            smallest[plan.zones[zone, 0] // 2 + 1] = column
    smallest[0], smallest[pairs] = smallest[1], smallest[pairs - 1]
    for i in range(len(out.log_odds)):
        if np.isnan(features[i, 2 * width] + levels[1, width]):
            out.log_odds[i] = np.nan
        for pair in range(pairs):
            if np.isnan(features[i, smallest[pair]]) and np.isnan(features[i, smallest[pair + 1]]):
                out.evidence[i, pair] = np.nan
