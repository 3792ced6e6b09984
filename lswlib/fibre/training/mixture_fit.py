"""Fitting `Mixtures` by conditional likelihood, with Adam."""

import numpy as np

from lswlib.fibre.methods.stream_v1.features import UNIT, UNKNOWN, as_floats
from lswlib.fibre.methods.stream_v1.mixture import Mixtures

_BATCH, _LEAST_BATCH = 512, 160  # frames times sites, and frames
_SPARSE = 7  # every seventh frame is enough for means and covariances
_LEAST_VARIANCE = 0.15  # directions that hardly vary in training are not to be leant on
_LEARNING_RATE = 0.04
_MOMENTUM, _MEMORY = 0.9, 0.99
# Sites share one set of components, and each adds a correction. Both are pulled towards zero,
# without which a model's verdict on a rare event would depend on its seed.
_DECAY = 0.05
_CORRECTION_RATE, _CORRECTION_DECAY = 0.15, 0.15


def tapped(features: np.ndarray, taps: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """[frame, site, tap]: the taps' values at some frames of [frame, site, column]."""
    out = np.empty((len(frames), features.shape[1], len(taps)), features.dtype)
    for offset in np.unique(taps[:, 1]):
        chosen = taps[:, 1] == offset
        out[..., chosen] = features.take(frames + offset, 0, mode="clip").take(taps[chosen, 0], 2)
    return out


def fit_mixtures(
    taps: np.ndarray,
    values: np.ndarray,
    truth: np.ndarray,
    importance: np.ndarray,
    *,
    components: int,
    steps: int,
    rng: np.random.Generator,
) -> Mixtures:
    """Fit to what `tapped` gave, and to each frame's truth and importance [frame, site]."""
    known = (values != UNKNOWN).all(2)
    importance = np.where(known, importance, 0).astype(np.float32)
    x, standardiser = _standardised(values, known)
    sites, size = truth.shape[1], x.shape[2]
    batch = max(_BATCH // sites, _LEAST_BATCH)
    shared = _Adam(rng.normal(0, 0.1, (1, 2 * components, size)))
    correction = _Adam(np.zeros((sites, 2 * components, size)))
    for step in range(steps):
        rows = rng.integers(x.shape[1], size=batch)
        weights = shared.value + correction.value
        gradient = _gradient(weights, x.take(rows, 1), truth[rows].T, importance[rows].T)
        rate = _LEARNING_RATE * min(1, 2 * (1 - step / steps))
        shared.descend(gradient.sum(0, keepdims=True), rate)
        correction.descend(gradient, rate * _CORRECTION_RATE)
        shared.value *= 1 - rate * _DECAY
        correction.value *= 1 - rate * _CORRECTION_DECAY
    weights = (shared.value + correction.value) @ standardiser
    return Mixtures(taps, weights.reshape(sites, 2, components, size).astype(np.float32))


def _standardised(values: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """[site, frame, tap + 1]: centred, decorrelated and with a constant. And each site's map."""
    frames, sites, size = values.shape
    sample = as_floats(values[::_SPARSE])
    centre = np.nansum(sample, 0, dtype=float) / np.maximum(known[::_SPARSE].sum(0), 1)[:, None]
    sample = (sample - centre.astype(np.float32))[known[::_SPARSE]]
    variances, axes = np.linalg.eigh(sample.T @ sample / max(len(sample), 1))
    whitener = axes / np.sqrt(variances + _LEAST_VARIANCE) @ axes.T
    maps = np.zeros((sites, size + 1, size + 1), np.float32)
    maps[:, :size, :size], maps[:, :size, size] = whitener, -centre @ whitener
    maps[:, size, size] = 1
    x = np.empty((sites, frames, size + 1), np.float32)
    for site, affine in enumerate(maps):
        x[site] = values[:, site] @ (affine[:, :size].T * np.float32(UNIT)) + affine[:, size]
    return x, maps


def _gradient(
    weights: np.ndarray, x: np.ndarray, truth: np.ndarray, importance: np.ndarray
) -> np.ndarray:
    """Of the classes' negative log-likelihood. `x` is [site, row, feature]."""
    sites, rows = truth.shape
    share = (weights @ x.swapaxes(1, 2)).reshape(sites, 2, -1, rows)
    peak = share.max(2, keepdims=True)
    share -= peak
    np.exp(np.maximum(share, -30, out=share), out=share)
    total = share.sum(2, keepdims=True)
    evidence = (peak + np.log(total))[:, :, 0]
    error = (0.5 + 0.5 * np.tanh((evidence[:, 1] - evidence[:, 0]) / 2) - truth) * importance
    share *= np.stack([-error, error], 1)[:, :, None] / total
    return share.reshape(sites, -1, rows) @ x


class _Adam:
    def __init__(self, value: np.ndarray) -> None:
        self.value = value.astype(np.float32)
        self._mean, self._square = np.zeros_like(self.value), np.zeros_like(self.value)
        self._steps = 0

    def descend(self, gradient: np.ndarray, rate: float) -> None:
        self._steps += 1
        self._mean += (1 - _MOMENTUM) * (gradient - self._mean)
        self._square += (1 - _MEMORY) * (gradient**2 - self._square)
        unbiased = (1 - _MEMORY**self._steps) ** 0.5 / (1 - _MOMENTUM**self._steps)
        self.value -= rate * unbiased * self._mean / (np.sqrt(self._square) + 1e-6)
