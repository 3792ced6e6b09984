"""Quadrature mirror filters and the discrete wavelets that they generate."""

import numpy as np
import pywt
from numpy.typing import NDArray

from lswlib.core.checks import whole_number
from lswlib.core.errors import InputError

MAX_SCALES = 24
_DISCRETE = frozenset(pywt.wavelist(kind="discrete"))


def filter_pair(wavelet: str) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The low-pass filter h and the high-pass filter g of an orthogonal wavelet.

    Names are those of PyWavelets, plus wavethresh's `exphaseN` and `leasymmN`.
    """
    name, mirrored = wavelet, False
    if isinstance(wavelet, str):
        name = wavelet.replace("exphase", "db").replace("leasymm", "sym")
        # Both orientations of a symlet are equally symmetric, and the two libraries chose apart.
        mirrored = wavelet in {f"leasymm{moments}" for moments in (4, 5, 6, 7, 10)}
    if not (isinstance(name, str) and name in _DISCRETE and pywt.Wavelet(name).orthogonal):
        raise InputError(
            f"{wavelet!r:.40} is not an orthogonal wavelet: use haar, dbN, symN, coifN or dmey"
        )
    low = np.array(pywt.Wavelet(name).dec_lo if mirrored else pywt.Wavelet(name).rec_lo)
    return low, low[::-1] * (-1.0) ** np.arange(len(low))


def discrete_wavelets(wavelet: str, scales: int) -> list[NDArray[np.float64]]:
    """The discrete non-decimated wavelets psi_1 to psi_scales, each of unit norm."""
    low, high = filter_pair(wavelet)
    return cascade(high, low, scales)


def scaling_function(wavelet: str, scale: int) -> NDArray[np.float64]:
    """The discrete father wavelet of `scale`, where 1 is the finest."""
    low, _ = filter_pair(wavelet)
    return cascade(low, low, scale)[-1]


def centre(taps: NDArray[np.float64]) -> int:
    """The index of the tap at a filter's centre of energy; of two, the earlier."""
    return int(np.average(np.arange(len(taps)), weights=taps**2) + 0.499)


def cascade(
    first: NDArray[np.float64], low: NDArray[np.float64], scales: int
) -> list[NDArray[np.float64]]:
    """`first`, then each filter spread to twice its spacing and convolved with `low`."""
    filters = [first]
    for _ in range(whole_number(scales, "scales", 1, MAX_SCALES) - 1):
        spread = np.zeros(2 * len(filters[-1]) - 1)
        spread[::2] = filters[-1]
        filters.append(np.convolve(spread, low))
    return filters
