"""The periodic non-decimated wavelet transform, in the conventions of R's wavethresh."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lswlib.core.checks import real_array, whole_number
from lswlib.core.errors import InputError
from lswlib.wavelets.filters import MAX_SCALES, filter_pair

Array = NDArray[np.float64]


def ndwt(x: ArrayLike, wavelet: str = "haar", scales: int | None = None) -> Array:
    """The detail coefficients [scale, time, ...] of x[time, ...], finest first.

    With L taps, d_j[k] is the sum over n of psi_j[n] x[(k + n - (L - 2) 2^(j-1)) mod T]. The
    length T need not be a power of two; `scales` is floor(log2 T) unless given.
    """
    smooth = np.atleast_1d(real_array(x, "the series")).astype(np.float64)
    if len(smooth) < 2:
        raise InputError(f"a wavelet transform needs at least 2 samples, not {len(smooth)}")
    most = min(len(smooth).bit_length() - 1, MAX_SCALES)
    scales = most if scales is None else whole_number(scales, "scales", 1, most)
    low, high = filter_pair(wavelet)
    smooth[np.isinf(smooth)] = np.nan
    details = np.empty((scales, *smooth.shape))
    for level in range(scales):
        details[level] = _correlate(smooth, high, 2**level, 2 - len(high))
        smooth = _correlate(smooth, low, 2**level, 0)
    return details


def superpose(amplitudes: Array, wavelet: str) -> Array:
    """The adjoint of `ndwt`: the sum of all wavelets, weighted by amplitudes[scale, time, ...]."""
    low, high = filter_pair(wavelet)
    total = np.zeros(amplitudes.shape[1:])
    for level in reversed(range(len(amplitudes))):
        total = _correlate(total, low, -(2**level), 0)
        total += _correlate(amplitudes[level], high, -(2**level), 2 - len(high))
    return total


def _correlate(x: Array, taps: Array, spacing: int, first: int) -> Array:
    """out[t] is the sum of taps[k] * x[(t + (first + k) * spacing) mod T]."""
    out = np.zeros_like(x)
    for k, tap in enumerate(taps, first):
        out += tap * np.roll(x, -k * spacing, axis=0)
    return out
