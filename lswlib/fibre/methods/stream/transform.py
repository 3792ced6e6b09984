"""The transform step: a streaming discrete wavelet transform of the probes.

Scale j has one coefficient in 2**j samples, so a frame has two of scale 1, one of scale 2, and room
for one more, which the coarser scales take in turn: 3, 4, 3, 5, 3, 4, 3, 6...

On a fixed grid, a steady hum at the edge of a scale would beat with the grid, and seem to come and
go. So each scale's series is kept at twice its rate, and every few coefficients the grid takes a
new *shift*, which is a hash of their position.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from lswlib.core.jit import kernel
from lswlib.fibre.methods.protocol import State
from lswlib.fibre.methods.stream.fibre import Fibre
from lswlib.fibre.methods.stream.narrow import narrow
from lswlib.fibre.methods.stream.numbers import DELAY, HOP, SHIFT_EVERY, SLOTS, Tuning
from lswlib.fibre.methods.stream.probes import Probes, first_frame
from lswlib.wavelets.filters import centre, filter_pair

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2 ** 64 over the golden ratio


@dataclass(frozen=True, eq=False)
class Filters:
    """Each scale's filters, for a series that is given as its steps. Zeros fill up the rows."""

    smooth: np.ndarray  # float32 [scale, tap]: gives the steps of the next scale's series
    detail: np.ndarray  # float32 [scale, tap]
    lead: np.ndarray  # [scale]: samples from a coefficient's centre to its last

    @classmethod
    def of(cls, wavelets: list[str]) -> Self:
        pairs = [filter_pair(wavelet) for wavelet in wavelets]
        smooth, detail = np.zeros(
            (2, len(pairs), max(len(low) for low, _ in pairs) + 1), np.float32
        )
        lead, father = [], np.ones(1)
        for scale, (low, high) in enumerate(pairs):
            smooth[scale, : len(low) + 1] = np.convolve(low, [1, 1])
            detail[scale, : len(high) - 1] = np.cumsum(high)[:-1]
            spread = np.kron(np.stack([low, high]), np.eye(1, 2**scale))
            lead.append(centre(np.convolve(father, spread[1])))
            father = np.trim_zeros(np.convolve(father, spread[0]), "b")
        return cls(smooth, detail, np.array(lead))

    @property
    def scales(self) -> int:
        return len(self.lead)

    @cached_property
    def taps(self) -> np.ndarray:
        """[scale]: the length of the smoothing filter; the detail filter is two shorter."""
        return np.array([np.flatnonzero(row)[-1] + 1 for row in self.smooth])

    @cached_property
    def ring_edges(self) -> np.ndarray:
        """Where each scale's recent series lies in the saved rows."""
        scales = np.arange(self.scales)
        sizes = (self.taps + (HOP * (DELAY + 1) >> scales) + 2) * np.where(scales, 2, 1)
        return np.concatenate([[0], np.cumsum(sizes)])

    @property
    def support(self) -> int:
        """How many steps a coefficient depends on, at most."""
        return int((self.taps + 2 << np.arange(self.scales)).sum())


class Wavelets:
    """Streams the frames of `Probes` into rows of coefficients [slot, probe], then the powers.

    A coefficient whose filter touches an unusable frame, or the time before the run, is NaN.
    """

    def __init__(self, filters: Filters, probes: int, frame: int, state: State | None) -> None:
        self._filters = filters
        self._frame = frame if state is None else state["frame"]
        self._waiting = state and state["waiting"]  # the latest frames, for their powers
        self._skip = DELAY + 1 if state is None else state["skip"]
        if state is None:
            self._rings = np.full((filters.ring_edges[-1], probes), np.nan, np.float32)
        else:
            self._rings = np.array(state["rings"])

    def push(self, frames: np.ndarray) -> np.ndarray:
        if self._waiting is None:
            self._waiting = np.zeros((DELAY + 1, frames.shape[1]), np.float32)
        rows, filters = np.concatenate([self._waiting, frames]), self._filters
        out = np.empty_like(frames)
        plan = (filters.smooth, filters.detail, filters.taps, filters.lead, filters.ring_edges)
        _transform(rows, self._frame - 1, *plan, self._rings, out)
        self._frame += len(frames)
        self._waiting = rows[len(frames) :].copy()
        out, self._skip = out[self._skip :], max(self._skip - len(out), 0)
        return out

    def state(self) -> State:
        return {
            "frame": self._frame,
            "skip": self._skip,
            "waiting": self._waiting,
            "rings": self._rings.copy(),
        }


class Transforming:
    """Streams raw samples into coefficients."""

    def __init__(
        self,
        fibre: Fibre,
        filters: Filters,
        noise: np.ndarray,
        tuning: Tuning,
        position: int,
        state: State | None,
    ) -> None:
        self._probes = Probes(
            fibre, noise, tuning.loud_channel, position, state and state["probes"]
        )
        self._wavelets = Wavelets(
            filters, fibre.layout.probes, first_frame(position), state and state["wavelets"]
        )

    def push(self, data: np.ndarray) -> np.ndarray:
        return narrow(self._wavelets.push(self._probes.push(data)))

    def state(self) -> State:
        return {"probes": self._probes.state(), "wavelets": self._wavelets.state()}


@kernel
def scale_in(frame: int, slot: int, scales: int) -> int:
    """The scale, from 0, of a slot's coefficient; -1 if it has none."""
    if slot < SLOTS - 1:
        return slot // 2
    scale = 2
    while scale < scales and frame % 2 == 0:
        scale, frame = scale + 1, frame // 2
    return scale if scale < scales else -1


@kernel
def _transform(
    rows: np.ndarray,
    newest: int,
    smooth: np.ndarray,
    detail: np.ndarray,
    taps: np.ndarray,
    lead: np.ndarray,
    edges: np.ndarray,
    rings: np.ndarray,
    out: np.ndarray,
) -> None:
    """Row i of `out` is for row i of `rows`, which is `DELAY` frames before frame `newest` + i."""
    scales, probes = len(taps), rings.shape[1]
    for i in range(len(out)):
        frame, row = newest + i, rows[DELAY + i]
        # The jump into and out of a dropout is on every channel at once, but is no stripe.
        spoilt = np.isnan(rows[DELAY + i - 1, 0] + row[0] + rows[DELAY + i + 1, 0])
        for sample in range(HOP):
            index = HOP * frame + sample
            target = rings[index % edges[1]]
            for probe in range(probes):
                target[probe] = np.nan if spoilt else row[sample * probes + probe]
            for scale in range(scales - 1):
                ring = rings[edges[scale + 1] : edges[scale + 2]]
                series, at = rings[edges[scale] : edges[scale + 1]], index // 2 if scale else index
                _filter(series, index, scale, smooth[scale, : taps[scale]], ring[at % len(ring)])
                index = at
                if index % 2 == 0:
                    break
        for slot in range(SLOTS):
            target = out[i, slot * probes : (slot + 1) * probes]
            scale = scale_in(frame - DELAY, slot, scales)
            if scale < 0:
                target[:] = np.nan
                continue
            middle = HOP * (frame - DELAY) + (2 * slot + 1 if scale == 0 else 2)
            end = min(middle + lead[scale] + 1 + (1 << scale if scale else 0), HOP * (frame + 1))
            last = (end >> max(scale - 1, 0)) - 1 - _shift(middle, scale)
            series = rings[edges[scale] : edges[scale + 1]]
            _filter(series, last, scale, detail[scale, : taps[scale] - 2], target)
        for column in range(SLOTS * probes, out.shape[1]):
            out[i, column] = rows[i, column]


@kernel
def _shift(sample: int, scale: int) -> int:
    """In values of the scale's series, of which a coefficient has two at scale 1 and else four."""
    mixed = np.uint64((sample >> (scale + 1)) // SHIFT_EVERY) * _GOLDEN
    mixed = (mixed ^ (mixed >> np.uint64(32))) * _GOLDEN
    return int(np.int64(mixed >> np.uint64(62 if scale else 63)))


@kernel
def _filter(ring: np.ndarray, last: int, scale: int, taps: np.ndarray, out: np.ndarray) -> None:
    at, step = last % len(ring), 2 if scale else 1
    for probe in range(len(out)):
        out[probe] = taps[0] * ring[at, probe]
    for tap in range(1, len(taps)):
        at = at - step if at >= step else at - step + len(ring)
        factor, values = taps[tap], ring[at]
        for probe in range(len(out)):
            out[probe] += factor * values[probe]
