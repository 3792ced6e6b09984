"""Autocorrelation wavelets, and the matrix A of their inner products."""

import numpy as np
from numpy.typing import NDArray

from lswlib.core.checks import whole_number
from lswlib.wavelets.filters import MAX_SCALES, cascade, filter_pair

Array = NDArray[np.float64]


def autocorrelation_wavelets(wavelet: str, scales: int) -> list[Array]:
    """Psi_1 to Psi_scales, each over all its lags, with lag 0 in the middle."""
    low, high = _autocorrelations(wavelet)
    return cascade(high, low, scales)


def inner_product_matrix(wavelet: str, scales: int) -> Array:
    """A[j, l], the sum over lags of Psi_j Psi_l, finest scale first.

    Psi_j doubles in length at each scale, so it is never formed. Both wavelets are cascades of
    short filters, and the sum passes through one level of both at a time: filter, then keep
    the even lags.
    """
    scales = whole_number(scales, "scales", 1, MAX_SCALES)
    low, high = _autocorrelations(wavelet)
    matrix = np.empty((scales, scales))
    shared = np.ones(1)
    for fine in range(scales):
        weights = np.convolve(shared, high)
        for coarse in range(fine, scales):
            product = np.convolve(weights, high)
            matrix[fine, coarse] = matrix[coarse, fine] = product[len(product) // 2]
            weights = _even_lags(np.convolve(weights, low))
        shared = _even_lags(np.convolve(shared, np.convolve(low, low)))
    return matrix


def _autocorrelations(wavelet: str) -> tuple[Array, Array]:
    low, high = filter_pair(wavelet)
    return np.correlate(low, low, "full"), np.correlate(high, high, "full")


def _even_lags(sequence: Array) -> Array:
    return sequence[len(sequence) // 2 % 2 :: 2]
