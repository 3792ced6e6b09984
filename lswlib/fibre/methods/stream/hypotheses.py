"""Bayes' rule over time: is the fibre clean, or which of the hypotheses of a stripe holds?

A *hypothesis* says that in one zone, at a run of scales, the shared power is some multiple of what
the well tolerates. Under the paper's model coefficients are Gaussian, so each adds a known
log-likelihood ratio. A sticky prior charges for starting a stripe and for ending one. A frame's
log-odds compare the likeliest path that has it striped with the likeliest that has it clean.

Scores are integers, so that no order of operations can change them.
"""

from typing import NamedTuple

import numpy as np

from lswlib.core.jit import kernel
from lswlib.fibre.methods.stream.bars import Bars, rises_at
from lswlib.fibre.methods.stream.numbers import LOOK, RESTART, SCORE_UNIT, SLOTS, STRIDE
from lswlib.fibre.methods.stream.transform import scale_in

_f, _i, _u = np.float32, np.int16, np.uint64  # an unsigned index needs no test for wrapping
IMPOSSIBLE = -(2**14)


class Prior(NamedTuple):
    """What each change costs, as a score."""

    onsets: np.ndarray  # [hypothesis]
    release: int  # the end of a stripe
    switch: int  # from one hypothesis to another, beside the onset
    unfinished: np.ndarray  # [hypothesis]: less than the release, since the stripe may yet go on


@kernel
def rises(
    features: np.ndarray, frame: int, chosen: np.ndarray, bars: Bars, out: np.ndarray
) -> None:
    """[frame, slot, zone]; NaN where the rise is not known, or the index not chosen."""
    scales, width = chosen.shape
    rise = np.empty(width, np.float32)
    out.fill(np.nan)
    for i in range(len(features)):
        for slot in range(SLOTS):
            scale = scale_in(frame + i, slot, scales)
            if scale < 0:
                continue
            rises_at(features[i, slot * (2 * width + 1) :], bars, scale, rise)
            zones, target = chosen[scale], out[i, slot]
            for column in range(width):
                if zones[column] >= 0:
                    target[_u(zones[column])] = rise[column]


@kernel
def scores(
    rise: np.ndarray,
    frame: int,
    bands: np.ndarray,
    lines: np.ndarray,
    caps: np.ndarray,
    leak: int,
    out: np.ndarray,
) -> None:
    """[frame, hypothesis]: log-likelihood ratios, where a hypothesis is a band and a zone.

    `bands` [band, 3] has the first scale, the end scale and a row of `lines`, which has the slope
    and the offset of the log-likelihood ratio in the rise. `caps` is [coarse scale, slot x zone].
    """
    scales, zones = len(caps), rise.shape[2]
    terms = np.zeros((len(lines), (SLOTS + 1) * zones), np.int16)  # the last slot stays zero
    rows = rise.reshape(len(rise), SLOTS * zones)
    for i in range(len(out)):
        coarse = scale_in(frame + i, SLOTS - 1, scales)
        for line in range(len(lines)):
            slope, offset, row = lines[line, 0], lines[line, 1], max(coarse, 0)
            for k in range(SLOTS * zones):
                value, cap = slope * rows[i, k] - offset, caps[row, k]
                value = value if value < cap else cap
                terms[line, k] = np.int32(_f(0) if np.isnan(rows[i, k]) else value)
        for band in range(len(bands)):
            first, end, own = bands[band, 0], bands[band, 1], _u(bands[band, 2])
            a, b = (0, 1) if first == 0 else (SLOTS, SLOTS)
            c, d = 2 if first <= 1 < end else SLOTS, 3 if first <= coarse < end else SLOTS
            p, q, r, s = _u(a * zones), _u(b * zones), _u(c * zones), _u(d * zones)
            target = _u(band * zones)
            for zone in range(_u(zones)):
                fine = terms[own, p + zone] + terms[own, q + zone] - leak
                out[i, target + zone] = fine + terms[own, r + zone] + terms[own, s + zone]


@kernel
def decide(
    score: np.ndarray,
    frame: int,
    prior: Prior,
    forward: np.ndarray,
    log_odds: np.ndarray,
    leaders: np.ndarray,
) -> None:
    """Decide a stride, from its scores and those of the `LOOK` frames after it.

    `forward` [2, hypothesis] has the best path into each hypothesis, less the best into clean. Its
    two passes begin anew in turn, and the older one is used.
    """
    onsets, turn = prior.onsets, frame // RESTART % 2
    if frame % RESTART == 0:
        forward[turn] = IMPOSSIBLE
    past = np.empty((STRIDE, len(onsets)), np.int16)
    younger, older = forward[turn], forward[1 - turn]
    best_younger, best_older = _most(younger), _most(older)
    for i in range(STRIDE):
        best_younger = _advance(younger, best_younger, score[i], prior, past[i])
        best_older = _advance(older, best_older, score[i], prior, past[i])

    future, last = -prior.unfinished, STRIDE + LOOK - 1
    entering = _most(future + score[last] - onsets)
    for i in range(last, -1, -1):
        if i < STRIDE:
            best = _i(IMPOSSIBLE)
            for h in range(len(future)):
                best = max(best, _i(past[i, h] + future[h]))
            log_odds[i] = _f(best) / _f(SCORE_UNIT)
            leaders[i] = np.argmax(past[i] + future) if best >= 0 else -1
        if i:
            entering = _retreat(future, entering, score[i], score[i - 1], prior)


@kernel
def _most(values: np.ndarray) -> np.int16:
    best = _i(IMPOSSIBLE)
    for h in range(len(values)):
        best = max(best, values[h])
    return best


@kernel
def _advance(
    forward: np.ndarray, best: np.int16, score: np.ndarray, prior: Prior, copy: np.ndarray
) -> np.int16:
    onsets, clean = prior.onsets, _i(max(int(best) - prior.release, 0))
    source = _i(max(int(best) - prior.switch, 0))
    best = _i(IMPOSSIBLE)
    for h in range(len(score)):
        value = _i(_i(max(forward[h], _i(source - onsets[h])) + score[h]) - clean)
        forward[h] = copy[h] = value
        best = max(best, value)
    return best


@kernel
def _retreat(
    future: np.ndarray, entering: np.int16, score: np.ndarray, earlier: np.ndarray, prior: Prior
) -> np.int16:
    """`entering` is the best path that starts a hypothesis here. Gives that of the frame before."""
    onsets, clean = prior.onsets, _i(max(int(entering), 0))
    leaving, entering = _i(max(int(entering) - prior.switch, -prior.release)), _i(IMPOSSIBLE)
    for h in range(len(score)):
        future[h] = value = _i(max(_i(future[h] + score[h]), leaving) - clean)
        entering = max(entering, _i(_i(value + earlier[h]) - onsets[h]))
    return entering
