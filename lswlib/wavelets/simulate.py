"""Simulation of a multivariate locally stationary wavelet (MvLSW) process."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lswlib.core.errors import InputError
from lswlib.wavelets.estimation import as_matrices, repair_spectrum
from lswlib.wavelets.transform import superpose


def simulate_mvlsw(
    spectra: ArrayLike, wavelet: str = "haar", *, seed: int | np.random.Generator | None = None
) -> NDArray[np.float64]:
    """Draw a Gaussian series [time, channel] whose spectrum is spectra[scale, time, p, q].

    Scales and times mean what they do in `spectrum`, whose bias-corrected estimate of the
    result centres on `spectra`.
    """
    matrices = as_matrices(spectra)
    if matrices.ndim != 4 or not matrices.size or not np.isfinite(matrices).all():
        raise InputError("the spectrum must be a finite [scale, time, p, q] array")
    if not np.array_equal(repair_spectrum(matrices), matrices):
        raise InputError("the spectrum is not positive semi-definite: see repair_spectrum")
    # Any root V of S gives the same Gaussian process, and this one exists for singular S too.
    values, vectors = np.linalg.eigh(matrices)
    noise = np.random.default_rng(seed).standard_normal(values.shape)
    amplitudes = np.einsum("jtpq,jtq->jtp", vectors, np.sqrt(np.maximum(values, 0)) * noise)
    return superpose(amplitudes, wavelet)
