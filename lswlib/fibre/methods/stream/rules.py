"""What a model has learnt about its well's stripes, and the same in the form that kernels take."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lswlib.classify.gaussian import Gaussians
from lswlib.core.elementary import exp, log
from lswlib.fibre.methods.layout import NODES
from lswlib.fibre.methods.stream.background import Following, columns
from lswlib.fibre.methods.stream.bars import Tolerance
from lswlib.fibre.methods.stream.fibre import powers
from lswlib.fibre.methods.stream.hypotheses import Prior
from lswlib.fibre.methods.stream.indices import Indices
from lswlib.fibre.methods.stream.numbers import DECIBEL, SCORE_UNIT, Tuning

_f = np.float32


@dataclass(frozen=True, eq=False)
class Rules:
    tolerances: np.ndarray  # float32 [scale, zone]: the multiple of its level that is no stripe yet
    scatters: np.ndarray  # float32 [scale, zone]: the usual unshared power, over the own power
    channel_shares: np.ndarray  # float32 [scale]: a channel's own power over the probes'
    bands: np.ndarray  # [band, 2]: first and end scale
    multiples: np.ndarray  # float32 [band]: a stripe's power, over what is tolerated
    onsets: np.ndarray  # float32 [band, zone]: the evidence that a stripe needs, in log-odds
    temperature: float  # a fall in the log-odds by this much is e times as common on clean data
    hiss_rise: float
    min_strength_db: float
    horizon: int  # frames
    kinds: Gaussians | None  # None if kinds cannot be told apart

    @property
    def least_power(self) -> np.float32:
        """What a stripe must add, as a share of the background."""
        return _f(exp(_f(self.min_strength_db / DECIBEL))) - _f(1)


class Plan(NamedTuple):
    chosen: np.ndarray  # [scale, column]: the zone
    zones: np.ndarray
    channel_shares: np.ndarray
    bands: np.ndarray  # [band, 3]: first scale, end scale, and a row of `lines`
    lines: np.ndarray  # [line, 2]: slope and offset of a coefficient's score, in its rise
    caps: np.ndarray  # [scale of the last slot, slot x zone]
    leak: int
    roughness: np.ndarray  # [stretch]: its rough power over its total power, in training
    hiss_rise: np.float32
    hiss_sustain: np.float32
    horizon: int
    least_power: np.float32


def plan(
    indices: Indices, following: Following, rules: Rules, tuning: Tuning, sensitivity: float
) -> Plan:
    fibre, scales = indices.fibre, len(indices.chosen)
    pattern = fibre.zones[:, 2] == 1
    multiples, line = np.unique(rules.multiples, return_inverse=True)
    lines = np.array([(1 - 1 / multiple, log(multiple)) for multiple in multiples], np.float32)
    fine_caps = np.maximum(tuning.fine_cap * fibre.by_size(tuning.cap_growth), tuning.least_cap)
    caps = np.where(np.arange(scales)[:, None] < tuning.fine_scales, fine_caps, tuning.coarse_cap)
    caps = np.where(pattern, tuning.pattern_cap, caps) * SCORE_UNIT
    floor = _f(1) + rules.least_power
    hiss_rise = _f(rules.hiss_rise) * _caution(sensitivity, tuning)
    rough, total = following.trained[0, : 2 * fibre.stretches].reshape(2, -1)
    return Plan(
        indices.zones,
        fibre.zones,
        rules.channel_shares,
        np.column_stack([rules.bands, line]),
        lines * _f(SCORE_UNIT / 2),
        np.array([caps[[0, 0, 1, scale]].ravel() for scale in range(scales)], np.float32),
        round(tuning.leak * SCORE_UNIT),
        np.divide(rough, total, out=np.zeros_like(rough), where=total > 0),
        max(hiss_rise, _f(tuning.hiss_sustain), floor),
        max(_f(tuning.hiss_sustain), floor),
        rules.horizon,
        rules.least_power,
    )


def prior(rules: Rules, tuning: Tuning, sensitivity: float, holding: bool) -> Prior:
    """While a level is held, a stripe is slow to end, but lends that to no other hypothesis."""
    onsets = rules.onsets - _log_odds(sensitivity) * rules.temperature
    coarse = rules.bands[:, :1] >= tuning.coarse_band
    doubt = np.broadcast_to(tuning.coarse_doubt * coarse, onsets.shape)
    release = tuning.held_release if holding else tuning.release
    onsets, unfinished = (
        np.rint(odds.ravel() * SCORE_UNIT).astype(np.int16)
        for odds in (
            (onsets + doubt).clip(1, tuning.max_onset),
            release - tuning.release / 2 - doubt,
        )
    )
    switch = round((release - tuning.release) * SCORE_UNIT)
    return Prior(onsets, round(release * SCORE_UNIT), switch, unfinished)


def tolerance(indices: Indices, rules: Rules, tuning: Tuning, sensitivity: float) -> Tolerance:
    """The floor on strength is part of it, so that no evidence gathers for a fainter stripe."""
    fibre, scales, width = indices.fibre, len(indices.chosen), indices.width
    common, probes = fibre.zones[:, 2] == 0, NODES * fibre.zones[:, 1]
    floor = rules.least_power / _f(tuning.break_even) * common
    steps = np.arange(scales).clip(0, tuning.flat_scale)[:, None]
    by_size = tuning.scatter * fibre.by_size(tuning.scatter_growth)
    margins = np.where(common, by_size * powers(tuning.scale_growth, steps), tuning.pattern_scatter)
    trusted = common & (fibre.halvings <= tuning.calm_halvings)
    calm_margins = np.where(trusted, by_size * powers(tuning.calm_scale_growth, steps), margins)

    def like_levels(values: np.ndarray, elsewhere: float = 0) -> np.ndarray:
        out = np.full((scales + 1, columns(indices)), elsewhere, np.float32)
        by_zone = np.broadcast_to(values, indices.chosen.shape)
        out[1:, :width] = np.take_along_axis(by_zone, indices.zones, 1)
        return out

    return Tolerance(
        like_levels(rules.tolerances * _caution(sensitivity, tuning), 1),
        like_levels(floor + common / tuning.break_even),
        like_levels(floor * rules.channel_shares[:, None]),
        like_levels(rules.scatters),
        like_levels(margins),
        like_levels(calm_margins),
        like_levels(common * tuning.spill / probes),
        (_f(tuning.calm), _f(tuning.stormy)),
        width,
    )


def _log_odds(sensitivity: float) -> float:
    return min(max(float(log(_f(sensitivity / (1 - sensitivity)))), -20), 20)


def _caution(sensitivity: float, tuning: Tuning) -> np.float32:
    return _f(exp(_f(-tuning.caution * _log_odds(sensitivity))))
