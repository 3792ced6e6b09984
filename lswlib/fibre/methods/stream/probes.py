"""The one pass over the raw samples: from channels to probes, a frame at a time."""

import numpy as np

from lswlib.core.jit import kernel
from lswlib.core.lanes import LANES, Lanes, load, prefetch, repeated, rough_log, store, total, where
from lswlib.fibre.methods.protocol import State
from lswlib.fibre.methods.samples import compiled_form, neighbour_medians
from lswlib.fibre.methods.stream.fibre import Fibre
from lswlib.fibre.methods.stream.local import squares
from lswlib.fibre.methods.stream.numbers import (
    HISS_CHANNELS,
    HISS_EVERY,
    HISS_PAIRS,
    HOP,
    MAX_POWER,
    WEIGHT_FRAMES,
)

_f = np.float32
_LANE = np.arange(LANES, dtype=np.float32)


class Probes:
    """Streams raw samples into frames: each probe's four steps, then each stretch's power twice.

    A *step* is a first difference in time. A probe is a weighted mean of adjacent channels, in
    which one that is much louder than its neighbours counts for less, and one that is not finite
    for nothing. A stretch's *rough* power is that of the differences between a few adjacent
    channels, and its *total* power that of a typical channel. A frame is NaN if most channels are
    broken or all are constant.
    """

    def __init__(
        self, fibre: Fibre, noise: np.ndarray, loud: float, position: int, state: State | None
    ) -> None:
        self._fibre, self._loud, self._position = fibre, _f(loud), position
        if state is None:
            # The last sample of the frame before, and those of the frame that is not yet whole.
            self._held = np.empty((0, fibre.channels), np.int16)
            power = (noise[fibre.first_channel : fibre.end_channel] / fibre.unit) ** 2
            power = power.clip(0, MAX_POWER).astype(np.float32)
            weight = np.empty_like(power)
            _reweigh(power, weight, self._loud)
        else:
            self._held, power, weight = state["held"], state["power"], state["weight"]
        self._channels = np.zeros((2, len(power) + LANES), np.float32)  # with room for whole lanes
        self._channels[:, :-LANES] = power, weight

    def push(self, data: np.ndarray) -> np.ndarray:
        start, self._position = self._position, self._position + len(data)
        data = compiled_form(along_fibre(data) if self._fibre.differenced else data)
        before = (-1 - start) % HOP  # samples up to the last one of a frame
        head, body = np.concatenate([self._held, data[: before + 1]]), data[before:]
        if not len(body):
            self._held = head if len(self._held) else self._held
            return self._frames(head[:0], 0)
        self._held = body[(len(body) - 1) // HOP * HOP :].copy()
        frame = (start + before + 1) // HOP
        first = self._frames(head if len(head) > HOP else head[:0], frame - 1)
        return np.concatenate([first, self._frames(body, frame)])

    def state(self) -> State:
        power, weight = self._channels[:, :-LANES].copy()
        return {"held": self._held, "power": power, "weight": weight}

    def _frames(self, rows: np.ndarray, frame: int) -> np.ndarray:
        fibre = self._fibre
        width = HOP * fibre.layout.probes + 2 * fibre.stretches
        out = np.empty((max(len(rows) - 1, 0) // HOP, width), np.float32)
        settings = (_f(1 / fibre.unit), _f(fibre.period / fibre.unit), self._loud)
        power, weight = self._channels
        _frames(compiled_form(rows), frame, fibre.probe_edges, *settings, power, weight, out)
        return out


def along_fibre(data: np.ndarray) -> np.ndarray:
    """Each channel's difference from the next. The last repeats the one before."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.pad(np.diff(data.astype(float), axis=1), [(0, 0), (0, 1)], "edge")


def first_frame(start: int) -> int:
    """The first frame that has a sample before it, in a run that begins at sample `start`."""
    return start // HOP + 1


@kernel
def _frames(
    rows: np.ndarray,
    frame: int,
    edges: np.ndarray,
    scale: np.float32,
    period: np.float32,
    loud: np.float32,
    power: np.ndarray,
    weight: np.ndarray,
    out: np.ndarray,
) -> None:
    channels = edges[-1] - edges[0]
    steps = np.full((HOP, len(weight) + LANES), np.nan, np.float32)
    for index in range(len(out)):
        for sample in range(HOP):
            time, target = HOP * index + sample, steps[sample, :channels]
            _steps(rows[time, edges[0] :], rows[time + 1, edges[0] :], scale, target)
            if period:
                _unwrap(target, period)
        sound = _sum_frame(steps, edges, weight, power, rows[HOP * index + HOP :], out[index])
        if not (_stretch_powers(steps, edges, out[index, HOP * (len(edges) - 1) :]) and sound):
            out[index] = np.nan
        if (frame + index + 1) % WEIGHT_FRAMES == 0:
            _reweigh(power[:channels], weight, loud)


@kernel
def _steps(before: np.ndarray, after: np.ndarray, scale: np.float32, out: np.ndarray) -> None:
    """The exact difference, rounded once, whatever the type of the samples."""
    for c in range(len(out)):
        if isinstance(after[c], (np.int16, np.float32)):
            out[c] = (_f(after[c]) - _f(before[c])) * scale
        else:
            out[c] = _f(np.float64(after[c]) - np.float64(before[c])) * scale


@kernel
def _unwrap(steps: np.ndarray, period: np.float32) -> None:
    for c in range(len(steps)):
        steps[c] -= period * np.rint(steps[c] / period)


@kernel
def _sum_frame(
    steps: np.ndarray,
    edges: np.ndarray,
    weight: np.ndarray,
    power: np.ndarray,
    coming: np.ndarray,
    out: np.ndarray,
) -> bool:
    """Fill in a frame's probes, add to each channel's `power`, and give whether most are sound."""
    probes, zero, lane = len(edges) - 1, repeated(0), load(_LANE, 0)
    sound_channels, fetched = zero, coming.strides[0]
    for probe in range(probes):
        end = edges[probe + 1] - edges[0]
        a = b = c = d = weights = zero
        for i in range(edges[probe] - edges[0], end, LANES):
            prefetch(coming, fetched)  # the next frame's samples arrive while this one is summed
            fetched += HOP * LANES * coming.itemsize
            p, q, r, s = _four(steps, i)
            energy = squares(p, q, r, s)
            sound = (energy < MAX_POWER) & (lane < end - i)
            w = where(sound, load(weight, i), 0)
            a, b = a + where(sound, w * p, 0), b + where(sound, w * q, 0)
            c, d = c + where(sound, w * r, 0), d + where(sound, w * s, 0)
            weights, sound_channels = weights + w, sound_channels + where(sound, 1, 0)
            store(power, i, load(power, i) + where(sound, energy, 0))
        share = _f(1) / total(weights) if total(weights) > 0 else _f(0)
        out[probe], out[probes + probe] = total(a) * share, total(b) * share
        out[2 * probes + probe], out[3 * probes + probe] = total(c) * share, total(d) * share
    return 2 * total(sound_channels) > edges[-1] - edges[0]


@kernel
def _stretch_powers(steps: np.ndarray, edges: np.ndarray, out: np.ndarray) -> bool:
    """Fill in the rough powers and the total powers, and give whether any channel moves."""
    stretches, lane, moves = len(out) // 2, load(_LANE, 0), False
    size = (len(edges) - 1) // stretches
    for stretch in range(stretches):
        first, end = edges[stretch * size] - edges[0], edges[(stretch + 1) * size] - edges[0]
        logs = rough_logs = count = rough_count = repeated(0)
        every = min(max((end - first) // HISS_CHANNELS, 1), HISS_EVERY)
        for i in range(first, end, every * LANES):
            inside, (a, b, c, d) = lane < end - i, _four(steps, i)
            energy, rough = squares(a, b, c, d), repeated(0)
            for k in range(1, HISS_PAIRS + 1):
                p, q, r, s = _four(steps, i + k)
                pair = squares(p - a, q - b, r - c, s - d)
                rough += where(inside & (pair < MAX_POWER), pair, 0)
                a, b, c, d = p, q, r, s
            energy = where(inside & (energy < MAX_POWER), energy, 0)
            logs, count = logs + rough_log(energy), count + where(energy > 0, 1, 0)
            rough_logs += rough_log(rough)
            rough_count += where(rough > 0, 1, 0)
        out[stretch] = _typical(rough_logs, rough_count)
        out[stretches + stretch] = _typical(logs, count)
        moves |= total(count) > 0
    return moves


@kernel
def _four(steps: np.ndarray, i: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    return load(steps, (0, i)), load(steps, (1, i)), load(steps, (2, i)), load(steps, (3, i))


@kernel
def _typical(logs: Lanes, count: Lanes) -> np.float32:
    """About the geometric mean."""
    return np.int32(total(logs) / max(total(count), _f(1))).view(np.float32)


@kernel
def _reweigh(power: np.ndarray, weight: np.ndarray, loud: np.float32) -> None:
    # Adjacent channels share a gauge length and fade together, so look a little further.
    medians = neighbour_medians(power, min(max(len(power) // 64, 1), 4))
    for c in range(len(power)):
        allowed = loud * medians[c]
        weight[c] = allowed / power[c] if 0 < allowed < power[c] else _f(1)
        power[c] = 0
