"""Fitting `Mixtures` by conditional likelihood, with Adam."""

import numpy as np

from lswlib.fibre.mixture import Mixtures

_BATCH = 192
_LEARNING_RATE = 0.04
_MOMENTUM, _MEMORY = 0.9, 0.99
# Sites share one set of components, and each adds a correction that is pulled towards zero.
_CORRECTION_RATE = 0.25
_CORRECTION_DECAY = 0.02


def fit_mixtures(
    features: np.ndarray,
    truth: np.ndarray,
    importance: np.ndarray,
    *,
    components: int,
    steps: int,
    rng: np.random.Generator,
) -> Mixtures:
    """Fit to features [frame, site, feature], truth and importance [frame, site]."""
    known = np.isfinite(features).all(2)
    importance = np.where(known, importance, 0).astype(np.float32)
    x, standardiser = _standardised(features, known)
    sites, size = x.shape[1:]
    shared = _Adam(rng.normal(0, 0.1, (1, 2 * components, size)))
    correction = _Adam(np.zeros((sites, 2 * components, size)))
    for step in range(steps):
        rows = rng.integers(len(x), size=_BATCH)
        weights = shared.value + correction.value
        gradient = _gradient(weights, x[rows].swapaxes(0, 1), truth[rows].T, importance[rows].T)
        rate = _LEARNING_RATE * min(1, 2 * (1 - step / steps))
        shared.descend(gradient.sum(0, keepdims=True), rate)
        correction.descend(gradient, rate * _CORRECTION_RATE)
        correction.value *= 1 - rate * _CORRECTION_DECAY
    weights = (shared.value + correction.value) @ standardiser
    return Mixtures(weights.reshape(sites, 2, components, size).astype(np.float32))


def _standardised(features: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Centred and decorrelated features with a constant, and each site's map to them."""
    frames, sites, size = features.shape
    x = np.ones((frames, sites, size + 1), np.float32)
    x[..., :size] = np.where(known[..., None], features, 0)
    centre = x[..., :size].sum(0, dtype=float) / np.maximum(known.sum(0), 1)[:, None]
    sample = (x[::7, :, :size] - centre)[known[::7]]
    variances, axes = np.linalg.eigh(sample.T @ sample / len(sample))
    whitener = axes / np.sqrt(variances + 0.05) @ axes.T
    maps = np.zeros((sites, size + 1, size + 1), np.float32)
    maps[:, :size, :size], maps[:, :size, size], maps[:, size, size] = (
        whitener,
        -centre @ whitener,
        1,
    )
    for site in range(sites):
        x[:, site] = x[:, site] @ maps[site].T
    return x, maps


def _gradient(
    weights: np.ndarray, x: np.ndarray, truth: np.ndarray, importance: np.ndarray
) -> np.ndarray:
    """Of the classes' negative log-likelihood. `x` is [site, row, feature]."""
    sites, rows, _ = x.shape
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
