"""The non-decimated wavelet transform of a stream, carrying filter state from push to push."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from lswlib.core.checks import stored_array
from lswlib.core.errors import InputError
from lswlib.core.jit import kernel
from lswlib.wavelets.filters import centre, discrete_wavelets, filter_pair, scaling_function

_TILE_VALUES = 4096  # per level, so that a tile of every level stays in the cache


class StreamingNdwt:
    """The a-trous transform, one row out for each row in, whatever the chunking.

    All bands of an output row are centred on the input row `delay` rows earlier, and depend on
    the last `support` input rows only. The stream is taken to be zero before its start. With
    `smooth`, the coarsest level's scaling coefficients are one more band.
    """

    def __init__(
        self,
        wavelet: str,
        scales: int,
        channels: int,
        *,
        smooth: bool = False,
        dtype: DTypeLike = np.float32,
        state: dict[str, Any] | None = None,
    ) -> None:
        responses = discrete_wavelets(wavelet, scales)
        if smooth:
            responses.append(scaling_function(wavelet, scales))
        lengths = np.array([len(taps) for taps in responses])
        lags = lengths - 1 - [centre(taps) for taps in responses]
        self.bands = len(lags)
        self.channels = channels
        self.delay = int(lags.max())
        self._waits = self.delay - lags
        self.support = int((self._waits + lengths).max())
        self._filters = np.array(filter_pair(wavelet), dtype)
        # Row j holds the scaling coefficients of level j, flattened: history, then a tile.
        tile = max(_TILE_VALUES // channels, self.support)
        self._lines = np.zeros((scales + 1, (self.support - 1 + tile) * channels), dtype)
        if state is not None:
            self.push(stored_array(state, "input", (self.support - 1, channels), finite=False))

    def push(self, x: NDArray[Any]) -> NDArray[Any]:
        """Transform [time, channel] into [time, band, channel], finest band first."""
        out = np.empty((len(x), self.bands, self.channels), self._lines.dtype)
        self._transform(x, out)
        return out

    def push_by_channel(self, x: NDArray[Any]) -> NDArray[Any]:
        """As `push`, but giving [band, channel, time], for kernels that run along time."""
        out = np.empty((self.bands, self.channels, len(x)), self._lines.dtype)
        self._transform(x, out.transpose(2, 0, 1))
        return out

    def state(self) -> dict[str, Any]:
        """The latest input rows, from which every delay line can be recomputed."""
        history = self._lines[0, : (self.support - 1) * self.channels]
        return {"input": history.reshape(-1, self.channels).copy()}

    def _transform(self, x: NDArray[Any], out: NDArray[Any]) -> None:
        if x.ndim != 2 or x.shape[1] != self.channels:
            raise InputError(f"expected [time, {self.channels} channels], not shape {x.shape}")
        flat = np.ascontiguousarray(x, self._lines.dtype).reshape(-1)
        _a_trous(flat, self._filters, self._waits, self.support - 1, self._lines, out)


@kernel
def _a_trous(
    x: NDArray[Any],
    filters: NDArray[Any],
    waits: NDArray[np.int64],
    history: int,
    lines: NDArray[Any],
    out: NDArray[Any],
) -> None:
    rows, bands, channels = out.shape
    scales = len(lines) - 1
    now = history * channels
    tile = (lines.shape[1] - now) // channels
    details = np.empty(min(tile, rows) * channels, lines.dtype)
    for first in range(0, rows, tile):
        size = min(tile, rows - first) * channels
        _copy(x[first * channels :], lines[0, now : now + size])
        for level in range(scales):
            spacing = channels << level
            oldest = now - (filters.shape[1] - 1) * spacing
            delayed = oldest - waits[level] * channels
            _correlate(lines[level, delayed:], filters[1], spacing, details[:size])
            _write_band(details[:size], out, first, level)
            if level + 1 < bands:
                smoothed = lines[level + 1, now : now + size]
                _correlate(lines[level, oldest:], filters[0], spacing, smoothed)
            needed = delayed if level else 0
            _copy(lines[level, needed + size :], lines[level, needed:now])
        if bands > scales:
            delayed = now - waits[scales] * channels
            _write_band(lines[scales, delayed : delayed + size], out, first, scales)
            _copy(lines[scales, delayed + size :], lines[scales, delayed:now])


@kernel
def _correlate(line: NDArray[Any], taps: NDArray[Any], spacing: int, out: NDArray[Any]) -> None:
    """out[i] = sum of taps[k] * line[i + k * spacing]. Orthogonal filters have even length."""
    for k in range(0, len(taps), 2):
        early, late = line[k * spacing :], line[(k + 1) * spacing :]
        a, b = taps[k], taps[k + 1]
        if k == 0:
            for i in range(len(out)):
                out[i] = a * early[i] + b * late[i]
        else:
            for i in range(len(out)):
                out[i] += a * early[i] + b * late[i]


@kernel
def _write_band(values: NDArray[Any], out: NDArray[Any], first: int, band: int) -> None:
    channels = out.shape[2]
    rows = values.reshape(-1, channels)
    target = out[first:]
    if out.strides[2] == out.itemsize:
        for t in range(len(rows)):
            for channel in range(channels):
                target[t, band, channel] = rows[t, channel]
    else:
        for channel in range(channels):
            for t in range(len(rows)):
                target[t, band, channel] = rows[t, channel]


@kernel
def _copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    """Several times faster than numba's slice assignment, and safe when shifting leftwards."""
    for i in range(len(target)):
        target[i] = source[i]
