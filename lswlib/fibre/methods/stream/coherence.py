"""The coherence step: what each zone's probes share, and what they do not, at the chosen indices.

An *index* is a scale and a zone. For each coefficient it gives the *shared* amplitude, and the
*unshared* power: how large the square of that could be from noise, flow or a wave alone. Half the
log of their ratio is Fisher's z of the zone's coherence, up to a constant.

Each scale's coefficients are laid out as [probe, time], and each lane takes one time.
"""

import numpy as np

from lswlib.core.jit import kernel
from lswlib.core.lanes import LANES, larger, load, repeated, store
from lswlib.fibre.methods.protocol import State
from lswlib.fibre.methods.stream import common_mode, pattern
from lswlib.fibre.methods.stream.indices import Indices
from lswlib.fibre.methods.stream.local import HISTORY, SPAN, local_mean, local_sum
from lswlib.fibre.methods.stream.narrow import NAN, narrow, widened
from lswlib.fibre.methods.stream.numbers import LOCAL, SLOTS, Tuning

_f = np.float32


class Cohering:
    """Streams coefficients into features, without delay."""

    def __init__(self, indices: Indices, tuning: Tuning, frame: int, state: State | None) -> None:
        fibre = indices.fibre
        self._indices, self._frame, self._uneven = indices, frame, _f(tuning.uneven_scatter)
        waves = tuning.waves * fibre.by_size(tuning.waves_growth)
        self._waves = np.where(fibre.zones[:, 2], 0, waves).astype(np.float32)
        self._drift = tuning.drift_scale
        shape = (len(indices.chosen), HISTORY, fibre.layout.probes)
        self._recent = np.array(state["recent"]) if state else np.full(shape, NAN, np.int16)

    def push(self, coefficients: np.ndarray) -> np.ndarray:
        indices, coefficients = self._indices, np.require(coefficients, np.int16, ["C", "W"])
        out = np.empty((len(coefficients), indices.row_length), np.int16)
        plan = (indices.zones, indices.fibre.zones, self._waves, self._uneven, self._drift)
        _features(coefficients, self._frame, *plan, self._recent, out)
        self._frame += len(coefficients)
        powers = 2 * indices.fibre.stretches
        out[:, -powers:] = coefficients[:, -powers:]
        return out

    def flush(self) -> np.ndarray:
        return np.empty((0, self._indices.row_length), np.int16)

    def state(self) -> State:
        return {"recent": self._recent.copy()}


@kernel
def _features(
    coefficients: np.ndarray,
    frame: int,
    chosen: np.ndarray,
    zones: np.ndarray,
    waves: np.ndarray,
    uneven: np.float32,
    drift: int,
    recent: np.ndarray,
    out: np.ndarray,
) -> None:
    (scales, width), probes = chosen.shape, recent.shape[2]
    size = 2 * width + 1
    x, found = np.zeros((probes + 1, SPAN), np.float32), np.zeros((size + width, SPAN), np.float32)
    tree, parts = common_mode.room(probes), pattern.room(probes)
    for scale in range(scales + 1):  # the last stands for the slots that no scale takes
        rows, slots = _places(frame, len(out), scale, scales)
        for first in range(0, len(rows), SPAN - HISTORY):
            count = min(len(rows) - first, SPAN - HISTORY)
            if scale < scales:
                for t in range(HISTORY + count):
                    at = first + t - HISTORY
                    if at < 0:
                        _gather(recent[scale, HISTORY + at], x, t)
                    else:
                        _gather(coefficients[rows[at], slots[at] * probes :], x, t)
                if scale >= drift:
                    _without_drift(x[:probes, : HISTORY + count])
                _measure(
                    x, HISTORY + count, chosen[scale], zones, waves, uneven, tree, parts, found
                )
            sent = narrow(found[:size])
            for t in range(count):
                target = out[rows[first + t], slots[first + t] * size :]
                known = scale < scales and x[probes, HISTORY + t]
                for column in range(size):
                    target[column] = sent[column, HISTORY + t] if known else NAN
        for t in range(HISTORY if scale < scales and len(rows) else 0):
            at = len(rows) + t - HISTORY
            source = recent[scale, at + HISTORY] if at < 0 else coefficients[rows[at]]
            start = 0 if at < 0 else slots[at] * probes
            for probe in range(probes):
                recent[scale, t, probe] = source[start + probe]


@kernel
def _places(frame: int, frames: int, scale: int, scales: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows and slots of a scale's coefficients, in rows that begin at `frame`."""
    period = 1 << max(min(scale, scales - 1) - 1, 0)
    first = ((period // 2 if scale < scales else 0) - frame) % period
    count = max(frames - first + period - 1, 0) // period * (1 if scale else 2)
    rows, slots = np.empty(count, np.int64), np.empty(count, np.int64)
    for i in range(count):
        rows[i] = first + period * i if scale else i // 2
        slots[i] = min(scale + 1, SLOTS - 1) if scale else i % 2
    return rows, slots


@kernel
def _gather(values: np.ndarray, x: np.ndarray, t: int) -> None:
    """An unknown coefficient counts as zero. The last row of `x` says which are known."""
    known = values[0] != NAN
    for probe in range(len(x) - 1):
        x[probe, t] = widened(values[probe]) if known else _f(0)
    x[len(x) - 1, t] = known


@kernel
def _without_drift(x: np.ndarray) -> None:
    """Haar's wavelet turns a slope into equal coefficients, and a bend into equal differences."""
    for values in x:
        for t in range(len(values) - 1, 1, -1):
            step, before = values[t] - values[t - 1], values[t - 1] - values[t - 2]
            for change in (_f(2) * step, _f(2) * (step - before)):
                values[t] = change if abs(change) < abs(values[t]) else values[t]


@kernel
def _measure(
    x: np.ndarray,
    times: int,
    chosen: np.ndarray,
    zones: np.ndarray,
    waves: np.ndarray,
    uneven: np.float32,
    tree: common_mode.Tree,
    parts: pattern.Parts,
    found: np.ndarray,
) -> None:
    """`found` has the features' columns, and then each zone's scatter."""
    width, probes = len(chosen), len(x) - 1
    for t in range(LOCAL, times, LANES):
        known = larger(local_sum(x, probes, t), 1)
        common_mode.grow(x, t, tree)
        own = pattern.prepare(x, t, load(tree.means, (1, 0)), parts)
        store(found, (2 * width, t), own / known)
        for column in range(width if t >= HISTORY - LOCAL else 0):
            zone = chosen[column]
            if zone < 0:
                shared = scatter = repeated(np.nan)
            elif zones[zone, 2]:
                shared, scatter = pattern.measure(parts, zones[zone, 0], zones[zone, 1])
            else:
                first = (probes + zones[zone, 0]) // zones[zone, 1]
                shared, scatter = common_mode.measure(tree, first, uneven)
            store(found, (column, t), shared)
            store(found, (2 * width + 1 + column, t), scatter)
        along = common_mode.waves(tree, t, known)
        for column in range(width if t >= HISTORY else 0):
            scatter = local_mean(found, 2 * width + 1 + column, t, known)
            store(found, (width + column, t), larger(waves[chosen[column]] * along, scatter))
