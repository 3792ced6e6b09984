"""The local wavelet spectrum of a multivariate series, and its coherence."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lswlib.core.checks import as_series, real_array, whole_number
from lswlib.core.errors import InputError
from lswlib.wavelets.autocorrelation import inner_product_matrix
from lswlib.wavelets.smoothing import moving_average
from lswlib.wavelets.transform import ndwt

Array = NDArray[np.float64]

MAX_SPECTRUM_VALUES = 2**29  # 4 GiB
# These apply to matrices scaled to a unit diagonal, so they have no units.
_ROUNDING = 1e-10
_FLOOR = 1e-6


def spectrum(
    x: ArrayLike,
    wavelet: str = "haar",
    bandwidth: int | None = None,
    bias_correct: bool = True,
    *,
    scales: int | None = None,
) -> Array:
    """Estimate the spectral matrices [scale, time, p, q] of x[time, channel], finest first.

    The raw periodogram is averaged over 2 * bandwidth + 1 samples with mirrored ends, then
    multiplied by the inverse of A. `bandwidth` is floor(sqrt(T)) unless given, and 0 leaves the
    periodogram raw. Corrected matrices need not be positive semi-definite: see `repair_spectrum`.
    """
    series = as_series(x)
    length, channels = series.shape
    details = ndwt(series, wavelet, scales)
    if not 0 < details.size * channels <= MAX_SPECTRUM_VALUES:
        raise InputError(
            f"the spectrum of {length} samples by {channels} channels would be empty or exceed "
            f"{MAX_SPECTRUM_VALUES} values; series are [time, channel]"
        )
    widest = (length - 1) // 2
    if bandwidth is None:
        bandwidth = min(math.isqrt(length), widest)
    estimate = smoothed_periodogram(details, whole_number(bandwidth, "bandwidth", 0, widest))
    return correct_bias(estimate, wavelet) if bias_correct else estimate


def smoothed_periodogram(details: Array, bandwidth: int) -> Array:
    """The moving average of d d' for details[scale, time, channel]."""
    out = np.empty((*details.shape, details.shape[-1]))
    for scale, d in enumerate(details):
        out[scale] = moving_average(d[:, :, None] * d[:, None, :], bandwidth)
    return out


def correct_bias(periodogram: Array, wavelet: str) -> Array:
    """Undo the leakage between scales, which the matrix A describes."""
    inverse = np.linalg.inv(inner_product_matrix(wavelet, len(periodogram)))
    return np.einsum("jl,l...->j...", inverse, periodogram)


def repair_spectrum(spectra: ArrayLike) -> Array:
    """Make every matrix of spectra[..., p, q] positive semi-definite. Valid ones do not change.

    An invalid matrix is scaled to a diagonal of 1 or -1, its eigenvalues are floored, and the
    coherence that results is given the original powers; a negative power becomes a tiny positive
    one. So the repair does not depend on units, on channel gains or on channel order.
    """
    repaired = as_matrices(spectra).copy()
    scaled = _unit_diagonal(repaired)
    known = np.isfinite(scaled).all(axis=(-2, -1), keepdims=True)
    invalid = np.linalg.eigvalsh(np.where(known, scaled, 0))[..., 0] < -_ROUNDING
    power = repaired[invalid].diagonal(axis1=-2, axis2=-1)
    root = np.sqrt(np.maximum(power, -_FLOOR * power))
    valid = _unit_diagonal(_with_eigenvalues(scaled[invalid], floor=_FLOOR, power=1))
    repaired[invalid] = valid * root[:, :, None] * root[:, None, :]
    return repaired


def coherence(spectra: ArrayLike, *, partial: bool = False) -> Array:
    """The signed coherence S[p, q] / sqrt(S[p, p] S[q, q]) of spectra[..., p, q].

    Invalid matrices are repaired first, so every value lies from -1 to 1. A channel without
    power has coherence 0 with the others. `partial` removes the other channels' linear effect;
    as in R's mvLSW, its diagonal is -1.
    """
    rho = _unit_diagonal(repair_spectrum(spectra))
    channels = np.arange(rho.shape[-1])
    rho[..., channels, channels] += rho[..., channels, channels] == 0
    if partial:
        known = np.isfinite(rho).all(axis=(-2, -1))
        rho[known] = -_unit_diagonal(_with_eigenvalues(rho[known], floor=1e-14, power=-1))
        rho[~known] = np.nan
    return np.clip(rho, -1, 1)


def as_matrices(spectra: ArrayLike) -> Array:
    """`spectra` as float64, if its last two axes hold symmetric matrices."""
    matrices = real_array(spectra, "the spectrum").astype(np.float64, copy=False)
    if matrices.ndim < 2 or not 0 < matrices.shape[-1] == matrices.shape[-2]:
        raise InputError(f"a spectrum must end in two channel axes, not be {matrices.shape}")
    scaled = _unit_diagonal(matrices)
    if not np.allclose(scaled, scaled.swapaxes(-1, -2), atol=1e-5, equal_nan=True):
        raise InputError("spectral matrices must be symmetric")
    return matrices


def _unit_diagonal(matrices: Array) -> Array:
    root = np.sqrt(abs(matrices.diagonal(axis1=-2, axis2=-1)))
    root[root == 0] = np.inf
    with np.errstate(invalid="ignore"):
        return matrices / root[..., :, None] / root[..., None, :]


def _with_eigenvalues(matrices: Array, floor: float, power: int) -> Array:
    """The matrices with their eigenvalues raised to `floor` at least, then to `power`."""
    values, vectors = np.linalg.eigh(matrices)
    weighted = vectors * np.maximum(values, floor)[..., None, :] ** power
    return weighted @ vectors.swapaxes(-1, -2)
