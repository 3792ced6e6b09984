"""A set of (scale, p, q) indices, and the Fisher z of the coherence at each of them."""

from dataclasses import asdict, dataclass, replace
from itertools import combinations
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lswlib.classify.version1 import MAX_COHERENCE
from lswlib.core.checks import stored_array, whole_number
from lswlib.core.elementary import fisher_z, log
from lswlib.core.errors import InputError
from lswlib.core.jit import kernel
from lswlib.wavelets.estimation import (
    coherence,
    correct_bias,
    smoothed_periodogram,
)
from lswlib.wavelets.filters import filter_pair
from lswlib.wavelets.smoothing import mirrored, moving_sum
from lswlib.wavelets.streaming import StreamingNdwt

MAX_CHANNELS = 512
MAX_SCALES = 14
MAX_BANDWIDTH = 2**14
MAX_INDICES = 1024  # in one rule
_TILE = 512
_DIRECT_TERMS = 7

Array = NDArray[np.float64]
Features = NDArray[np.float32]  # [index, time]


@dataclass(frozen=True, eq=False)
class Indices:
    """Which coherences to estimate, and how.

    An index with p = q is a *slope*: half the log ratio of that channel's power at the scale to
    its power at the next finer one. Like a coherence, it does not depend on the channel's gain.
    """

    wavelet: str
    channels: int
    bandwidths: NDArray[np.int64]  # [scale], finest first
    triples: NDArray[np.int64]  # [index, 3]: scale from 0, p, q; sorted
    bias_correct: bool = False

    @classmethod
    def every(
        cls, wavelet: str, channels: int, bandwidths: list[int], bias_correct: bool = False
    ) -> Self:
        """Each pair of channels, at each scale that has a bandwidth."""
        pairs = list(combinations(range(channels), 2))
        triples = [(scale, p, q) for scale in range(len(bandwidths)) for p, q in pairs]
        return cls(wavelet, channels, np.array(bandwidths), np.array(triples), bias_correct)

    def with_slopes(self) -> Self:
        """These indices and every slope."""
        slopes = [(j, p, p) for j in range(1, len(self.bandwidths)) for p in range(self.channels)]
        return replace(self, triples=np.array(sorted([*map(tuple, self.triples), *slopes])))

    def subset(self, chosen: NDArray[np.intp]) -> Self:
        """Only the indices at the sorted positions `chosen`, and the scales that they need."""
        triples = self.triples[chosen]
        scales = len(self.bandwidths) if self.bias_correct else triples[-1, 0] + 1
        return replace(self, triples=triples, bandwidths=self.bandwidths[:scales])

    @property
    def margin(self) -> int:
        """How many coefficients the smoother needs on either side."""
        return int(self.bandwidths.max())

    @property
    def overlap(self) -> float:
        """About how many neighbouring estimates are worth one independent estimate."""
        return float(np.mean(2 * self.bandwidths[self.triples[:, 0]] + 1))

    def names(self) -> list[str]:
        """A name for each index, with scale 1 the finest and channels counted from 0."""
        return [
            f"scale {j + 1}, " + (f"slope of channel {p}" if p == q else f"channels {p} and {q}")
            for j, p, q in self.triples
        ]

    def transform(self) -> StreamingNdwt:
        """A new transform. It has double precision, so that units and offsets do not matter."""
        return StreamingNdwt(self.wavelet, len(self.bandwidths), self.channels, dtype=np.float64)

    def of_details(self, details: Array, spacing: int = 1) -> Features:
        """The uncorrected features of details[scale, channel, time], less a margin at each end.

        With a `spacing`, that many series are interleaved along the time axis.
        """
        times = max(details.shape[2] - 2 * self.margin * spacing, 0)
        out = np.empty((len(self.triples), times), np.float32)
        _features(np.ascontiguousarray(details), self.triples, self.bandwidths, spacing, out)
        return out

    def of_window(self, x: Array) -> Features:
        """The paper's features of x[time, channel]: periodic transform, mirrored smoothing."""
        transform = self.transform()
        history = transform.support - 1
        wrapped = np.arange(transform.delay - history, len(x) + transform.delay) % len(x)
        details = transform.push_by_channel(x[wrapped])[:, :, history:]
        if not self.bias_correct:
            return self.of_details(details[:, :, self.smoothed_over(0, len(x), len(x))])
        with np.errstate(invalid="ignore"):
            periodogram = smoothed_periodogram(details.transpose(0, 2, 1), self.margin)
        scale, p, q = self.triples.T
        rho = coherence(correct_bias(periodogram, self.wavelet)[: scale[-1] + 1])
        # Stored classifiers with this setting depend on NumPy's rounding, not on `fisher_z`'s.
        return np.arctanh(rho[scale, :, p, q].clip(-MAX_COHERENCE, MAX_COHERENCE)).astype(
            np.float32
        )

    def smoothed_over(self, start: int, stop: int, length: int) -> NDArray[Any]:
        """The coefficients that the features start .. stop - 1 of a window are made from."""
        return mirrored(start - self.margin, stop + self.margin, length)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, document: Any) -> Self:
        """The inverse of `to_dict`. Kernels check no bounds, so this checks them all."""
        bandwidths = stored_array(document, "bandwidths", (None,)).astype(np.int64)
        triples = stored_array(document, "triples", (None, 3)).astype(np.int64)
        channels = whole_number(document.get("channels"), "channels", 2, MAX_CHANNELS)
        wavelet, bias_correct = document.get("wavelet"), document.get("bias_correct")
        scales = whole_number(len(bandwidths), "scales", 1, MAX_SCALES)
        filter_pair(wavelet)
        scale, p, q = triples.T
        if not (
            isinstance(bias_correct, bool)
            and 0 < len(triples) <= MAX_INDICES
            and ((bandwidths >= 1) & (bandwidths <= MAX_BANDWIDTH)).all()
            and ((scale >= (p == q)) & (scale < scales)).all()
            and ((p >= 0) & (p <= q) & (q < channels)).all()
            and (np.diff(scale) >= 0).all()
        ):
            raise InputError("the stored indices are out of range")
        return cls(wavelet, channels, bandwidths, triples, bias_correct)


@kernel
def _features(
    details: Array,
    triples: NDArray[np.int64],
    bandwidths: NDArray[np.int64],
    spacing: int,
    out: Features,
) -> None:
    channels, times = details.shape[1], out.shape[1]
    margin = bandwidths.max()
    tile = min(max(_TILE, 8 * margin * spacing), max(times, 1))
    work = np.empty((2, tile + 2 * margin * spacing))
    sums = np.empty(tile)
    inverse_root = np.empty((channels, tile))  # of each channel's power
    root_scale = np.empty(channels, np.int64)  # the scale that each row of inverse_root is for
    for first in range(0, times, tile):
        rho = sums[: min(tile, times - first)]
        root_scale[:] = -1
        for index in range(len(triples)):
            scale, p, q = triples[index]
            terms = 2 * bandwidths[scale] + 1
            start = first + (margin - bandwidths[scale]) * spacing
            for channel in (p, q):
                if root_scale[channel] != scale:
                    root_scale[channel] = scale
                    d = details[scale, channel, start:]
                    _sum_products(d, d, terms, spacing, work, rho)
                    _inverse_root(rho, inverse_root[channel])
            level = scale - (p == q)
            a, b = details[level, p, start:], details[level, q, start:]
            _sum_products(a, b, terms, spacing, work, rho)
            of_p, of_q = inverse_root[p], inverse_root[q]
            for t in range(len(rho)):
                rho[t] *= of_p[t] * of_q[t]
            if p == q:
                _slope(rho, out[index, first:])
            else:
                _arctanh(rho, out[index, first:])


@kernel
def _inverse_root(power: Array, out: Array) -> None:
    """Zero for a silent channel, and NaN for an infinite one."""
    for t in range(len(power)):
        root = np.sqrt(power[t])
        out[t] = 0.0 if root == 0 else 1 / root + (root - root)


@kernel
def _arctanh(rho: Array, out: NDArray[np.float32]) -> None:
    for t in range(len(rho)):
        out[t] = fisher_z(rho[t], MAX_COHERENCE)


@kernel
def _slope(finer_over_coarser: Array, out: NDArray[np.float32]) -> None:
    """A silent channel has no slope."""
    for t in range(len(finer_over_coarser)):
        ratio = np.float32(finer_over_coarser[t])
        out[t] = np.float32(-0.5) * log(np.float32(1) if ratio == 0 else ratio)


@kernel
def _sum_products(a: Array, b: Array, terms: int, spacing: int, work: Array, out: Array) -> None:
    """The moving sum of a * b."""
    if terms > _DIRECT_TERMS:
        for i in range(len(out) + (terms - 1) * spacing):
            work[0, i] = a[i] * b[i]
        moving_sum(work[0], terms, spacing, work[1], out)
        return
    # A short sum is one product and up to three pairs of them, which takes only two passes.
    pairs, next_a, next_b = work[0], a[spacing:], b[spacing:]
    for i in range(len(out) + (terms - 2) * spacing):
        pairs[i] = a[i] * b[i] + next_a[i] * next_b[i]
    first, second, third = pairs[spacing:], pairs[3 * spacing :], pairs[5 * spacing :]
    for i in range(len(out)):
        total = a[i] * b[i] + first[i]
        if terms > 3:
            total += second[i]
        if terms > 5:
            total += third[i]
        out[i] = total
