"""The one pass over the raw samples: from channels to probes, a frame at a time."""

import numpy as np

from lswlib.core.jit import kernel
from lswlib.fibre.methods.protocol import State
from lswlib.fibre.methods.samples import compiled_form, neighbour_medians
from lswlib.fibre.methods.stream.fibre import Fibre
from lswlib.fibre.methods.stream.numbers import HOP, MAX_POWER, WEIGHT_FRAMES

_f = np.float32


class Probes:
    """Streams raw samples into frames: each probe's four steps, then each stretch's power twice.

    A *step* is a first difference in time. A probe is a weighted mean of adjacent channels, in
    which one that is much louder than its neighbours counts for less, and one that is not finite
    for nothing. A stretch's *rough* power is that of a typical difference between adjacent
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
            self._power = (noise[fibre.first_channel : fibre.end_channel] / fibre.unit) ** 2
            self._power = self._power.clip(0, MAX_POWER).astype(np.float32)
            self._weight = np.empty_like(self._power)
            _reweigh(self._power, self._weight, self._loud)
        else:
            self._held = state["held"]
            self._power, self._weight = np.array(state["power"]), np.array(state["weight"])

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
        return {"held": self._held, "power": self._power.copy(), "weight": self._weight.copy()}

    def _frames(self, rows: np.ndarray, frame: int) -> np.ndarray:
        fibre = self._fibre
        width = HOP * fibre.layout.probes + 2 * fibre.stretches
        out = np.empty((max(len(rows) - 1, 0) // HOP, width), np.float32)
        settings = (_f(1 / fibre.unit), _f(fibre.period / fibre.unit), self._loud)
        carried = (self._power, self._weight)
        _frames(compiled_form(rows), frame, fibre.probe_edges, *settings, *carried, out)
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
    channels, probes = len(weight), len(edges) - 1
    stretches, steps = (out.shape[1] - HOP * probes) // 2, np.empty((HOP, channels), np.float32)
    counted, energy = np.empty(channels, np.float32), np.empty(channels, np.float32)
    rough = np.zeros(channels, np.float32)
    for index in range(len(out)):
        for sample in range(HOP):
            time = HOP * index + sample
            _steps(rows[time, edges[0] :], rows[time + 1, edges[0] :], scale, steps[sample])
            if period:
                _unwrap(steps[sample], period)
        row, broken = out[index], _weigh(steps, weight, power, counted, energy)
        if broken:
            _silence(steps, counted)
        _sum_probes(steps, counted, edges, row)
        _roughness(steps, rough)
        _typical(rough, edges, row[-2 * stretches : -stretches])
        alive = _typical(energy, edges, row[-stretches:])
        if 2 * broken >= channels or not alive:
            for column in range(len(row)):
                row[column] = np.nan
        if (frame + index + 1) % WEIGHT_FRAMES == 0:
            _reweigh(power, weight, loud)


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
def _weigh(
    steps: np.ndarray,
    weight: np.ndarray,
    power: np.ndarray,
    counted: np.ndarray,
    energy: np.ndarray,
) -> int:
    """Fill in each channel's energy and its weight in this frame, and give how many are broken."""
    a, b, c, d = steps[0], steps[1], steps[2], steps[3]
    for i in range(len(energy)):
        energy[i] = (a[i] * a[i] + b[i] * b[i]) + (c[i] * c[i] + d[i] * d[i])
    broken = np.int32(0)
    for i in range(len(energy)):
        value, usual = energy[i], weight[i]
        sound = value < _f(MAX_POWER)
        broken = np.int32(broken + np.int32(not sound))
        energy[i], counted[i] = value if sound else _f(0), usual if sound else _f(0)
        power[i] += energy[i]
    return int(broken)


@kernel
def _silence(steps: np.ndarray, counted: np.ndarray) -> None:
    for step in steps:
        for i in range(len(counted)):
            step[i] = step[i] if counted[i] > 0 else _f(0)


@kernel
def _sum_probes(steps: np.ndarray, counted: np.ndarray, edges: np.ndarray, out: np.ndarray) -> None:
    probes, (p, q, r, s) = len(edges) - 1, (steps[0], steps[1], steps[2], steps[3])
    for probe in range(probes):
        a = b = c = d = total = _f(0)
        for i in range(np.uint32(edges[probe] - edges[0]), np.uint32(edges[probe + 1] - edges[0])):
            w = counted[i]
            a, b, c, d, total = a + w * p[i], b + w * q[i], c + w * r[i], d + w * s[i], total + w
        share = _f(1) / total if total > 0 else _f(0)
        out[probe], out[probes + probe] = a * share, b * share
        out[2 * probes + probe], out[3 * probes + probe] = c * share, d * share


@kernel
def _roughness(steps: np.ndarray, out: np.ndarray) -> None:
    a, b, c, d = steps[0], steps[1], steps[2], steps[3]
    for i in range(len(out) - 1):
        p, q, r, s = a[i + 1] - a[i], b[i + 1] - b[i], c[i + 1] - c[i], d[i + 1] - d[i]
        out[i] = (p * p + q * q) + (r * r + s * s)


@kernel
def _typical(energy: np.ndarray, edges: np.ndarray, out: np.ndarray) -> bool:
    """About the geometric mean of each stretch's positive energies. Gives whether there are any.

    A float's bits are nearly its logarithm, and integers add up alike in any order.
    """
    bits, probes, alive = energy.view(np.int32), (len(edges) - 1) // len(out), False
    for stretch in range(len(out)):
        first, end = edges[stretch * probes] - edges[0], edges[(stretch + 1) * probes] - edges[0]
        total = count = np.int32(0)
        for i in range(np.uint32(first), np.uint32(end)):
            total, count = np.int32(total + (bits[i] >> 14)), np.int32(count + (bits[i] > 0))
        out[stretch] = np.int32(total // max(int(count), 1) << 14).view(np.float32)
        alive |= bool(count)
    return alive


@kernel
def _reweigh(power: np.ndarray, weight: np.ndarray, loud: np.float32) -> None:
    # Adjacent channels share a gauge length and fade together, so look a little further.
    medians = neighbour_medians(power, min(max(len(power) // 64, 1), 4))
    for c in range(len(power)):
        allowed = loud * medians[c]
        weight[c] = allowed / power[c] if 0 < allowed < power[c] else _f(1)
        power[c] = 0
