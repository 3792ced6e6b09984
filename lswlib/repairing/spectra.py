"""Samples as cosine coefficients, in which a stripe is still one waveform times its gains."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

_RELATIVE_WIDTH = 0.1  # of the smoother, at high frequencies


@dataclass(frozen=True, eq=False)
class Spectra:
    """The coefficients of one or more stretches. Each row is one frequency of one stretch."""

    frequencies: np.ndarray  # [row]: cycles a sample
    values: np.ndarray  # [row, channel]

    @classmethod
    def of(cls, stretches: Sequence[np.ndarray], *, means: bool) -> "Spectra":
        first = 0 if means else 1
        return cls(
            np.concatenate([np.arange(first, len(x)) / (2 * len(x)) for x in stretches]),
            np.concatenate([fft.dct(x, axis=0, norm="ortho")[first:] for x in stretches]),
        )

    def smoother(self, at: np.ndarray, width: float) -> np.ndarray:
        """[at, row]: weights that average the rows around each of the frequencies `at`."""
        widths = np.maximum(width, _RELATIVE_WIDTH * at)[:, None]
        weights = np.exp(-0.5 * np.minimum(((at[:, None] - self.frequencies) / widths) ** 2, 400))
        return weights / weights.sum(axis=1, keepdims=True)


def samples_of(values: np.ndarray) -> np.ndarray:
    """The stretch that has these coefficients, its mean included."""
    return fft.idct(values, axis=0, norm="ortho")


def with_phases(values: np.ndarray) -> np.ndarray:
    """The Fourier transform of the stretch that has these coefficients, which lack its mean."""
    return np.fft.rfft(samples_of(np.pad(values, ((1, 0), (0, 0)))), axis=0)


def resolution(samples: int, background: Sequence[np.ndarray]) -> float:
    """The spacing of the frequencies that both a stripe and its background can tell apart."""
    return 1 / (2 * min(samples, max(map(len, background))))
