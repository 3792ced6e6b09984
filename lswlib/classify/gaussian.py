"""One multivariate Gaussian per class: fitting that stays well conditioned, and likelihoods."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lswlib.core.checks import stored_array
from lswlib.core.elementary import exp
from lswlib.core.errors import InputError
from lswlib.core.jit import kernel

_LEAST_SHRINKAGE = 1e-4
_NEGLIGIBLE = np.float32(-40)  # a log-likelihood, against the best
_TILE = 256


@dataclass(frozen=True, eq=False)
class Gaussians:
    """K Gaussians over the same features."""

    means: NDArray[np.float32]  # [K, feature]
    whiteners: NDArray[np.float32]  # [K, feature, feature]: inverse Cholesky factors, lower
    log_peaks: NDArray[np.float32]  # [K]: the log density at the mean

    @classmethod
    def fit(
        cls,
        features: NDArray[Any],
        classes: NDArray[np.integer],
        count: int | None = None,
        *,
        weights: NDArray[Any] | None = None,
        overlap: float = 1.0,
        shrinkage: float = 0.0,
        pooling: float = 0.0,
    ) -> Self:
        """Fit to [n, feature] rows, whose `classes` run from 0 to `count` - 1.

        Each covariance is shrunk towards the pooled variances, as if it had seen one more row of
        them per feature, and by `shrinkage` at least. Before that it is shrunk towards the whole
        pooled covariance, by `pooling` rows per feature. `overlap` is how many neighbouring rows
        are worth one independent row. Rows that hold a NaN are left out, and a class without
        rows gets the overall mean.
        """
        count = int(classes.max()) + 1 if count is None else count
        weights = np.ones(len(features)) if weights is None else np.asarray(weights, np.float64)
        usable = np.isfinite(features).all(axis=1) & (weights > 0)
        if not usable.any():
            raise InputError("there are no complete rows of features to learn from")
        size = features.shape[1]
        means = np.zeros((count, size))
        covariances = np.zeros((count, size, size))
        rows = np.zeros(count)
        for k in range(count):
            member = usable & (classes == k)
            if member.any():
                share = weights[member] / weights[member].sum()
                values = features[member].astype(np.float64)
                means[k] = share @ values
                values = (values - means[k]) * np.sqrt(share)[:, None]
                covariances[k] = values.T @ values
                rows[k] = 1 / (share @ share)
        means[rows == 0] = np.average(means, axis=0, weights=rows)
        pooled = np.average(covariances.diagonal(axis1=1, axis2=2), axis=0, weights=rows)
        if pooling:
            lent = (pooling * size / (pooling * size + rows / overlap))[:, None, None]
            covariances += lent * (np.average(covariances, axis=0, weights=rows) - covariances)
        # A feature that is constant within classes must not make the density infinite.
        pooled = np.maximum(pooled, 1e-8 * (means**2).max(axis=0) + 1e-20)
        pull = np.maximum(size / (size + rows / overlap), max(shrinkage, _LEAST_SHRINKAGE))
        pull = pull[:, None, None]
        return cls.from_moments(means, (1 - pull) * covariances + pull * np.diag(pooled))

    @classmethod
    def from_moments(cls, means: NDArray[Any], covariances: NDArray[Any]) -> Self:
        """From [K, feature] means and positive definite [K, feature, feature] covariances."""
        whiteners = np.tril(np.linalg.inv(np.linalg.cholesky(covariances)))
        log_peaks = np.log(whiteners.diagonal(axis1=1, axis2=2) / np.sqrt(2 * np.pi)).sum(axis=1)
        return cls(*(np.ascontiguousarray(a, np.float32) for a in (means, whiteners, log_peaks)))

    def log_likelihood(self, features: NDArray[Any]) -> NDArray[Any]:
        """The log densities [K, time] of [feature, time], in its precision. NaN gives NaN."""
        if features.ndim != 2 or len(features) != self.means.shape[1]:
            raise InputError(f"expected {self.means.shape[1]} features, not {features.shape}")
        features = np.ascontiguousarray(features)
        out = np.empty((len(self.means), features.shape[1]), features.dtype)
        _log_densities(features, self.means, self.whiteners, self.log_peaks, out)
        return out

    def to_dict(self) -> dict[str, Any]:
        """The parameters, for `lswlib.core.packing`."""
        return {"means": self.means, "whiteners": self.whiteners, "log_peaks": self.log_peaks}

    @classmethod
    def from_dict(cls, document: Any) -> Self:
        """The inverse of `to_dict`, refusing anything inconsistent."""
        means = stored_array(document, "means", (None, None))
        count, size = means.shape
        whiteners = stored_array(document, "whiteners", (count, size, size))
        log_peaks = stored_array(document, "log_peaks", (count,))
        if not means.size or (whiteners.diagonal(axis1=1, axis2=2) <= 0).any():
            raise InputError("the stored Gaussians are empty or not positive definite")
        return cls(*(np.array(a, np.float32) for a in (means, whiteners, log_peaks)))


@kernel
def posterior(log_likelihood: NDArray[Any]) -> NDArray[Any]:
    """Each class's probability [K, time], under equal priors."""
    out = np.empty_like(log_likelihood)
    for t in range(out.shape[1]):
        peak = log_likelihood[:, t].max()
        for k in range(len(out)):
            out[k, t] = exp(np.float32(max(log_likelihood[k, t] - peak, _NEGLIGIBLE)))
        out[:, t] /= out[:, t].sum()
    return out


@kernel
def _log_densities(
    features: NDArray[Any],
    means: NDArray[np.float32],
    whiteners: NDArray[np.float32],
    log_peaks: NDArray[np.float32],
    out: NDArray[Any],
) -> None:
    size, times = len(features), out.shape[1]
    groups = -(-size // 4)  # features go in fours, padded with zeros
    w = np.zeros((len(means), 4 * groups, 4 * groups), out.dtype)
    w[:, :size, :size] = whiteners
    centred = np.zeros((groups, 4 * _TILE), out.dtype)
    white = np.empty(4 * _TILE, out.dtype)
    for first in range(0, times, _TILE):
        n = min(_TILE, times - first)
        for k in range(len(means)):
            for i in range(size):
                values, mean = features[i, first:], means[k, i]
                target = centred[i // 4, i % 4 * _TILE :]
                for t in range(n):
                    target[t] = values[t] - mean
            density = out[k, first : first + n]
            density[:] = log_peaks[k]
            for row in range(groups):
                white[:] = 0
                for column in range(row + 1):
                    _add_product(w[k, 4 * row :, 4 * column :], centred[column], white)
                for t in range(n):
                    density[t] -= np.float32(0.5) * _dot(_four(white, t), _four(white, t))


@kernel
def _add_product(matrix: NDArray[Any], tiles: NDArray[Any], out: NDArray[Any]) -> None:
    """out += matrix[:4, :4] @ tiles, where both hold four tiles end to end."""
    a, b, c, d = _row(matrix, 0), _row(matrix, 1), _row(matrix, 2), _row(matrix, 3)
    for t in range(_TILE):
        x = _four(tiles, t)
        out[t] += _dot(a, x)
        out[t + _TILE] += _dot(b, x)
        out[t + 2 * _TILE] += _dot(c, x)
        out[t + 3 * _TILE] += _dot(d, x)


@kernel
def _row(matrix: NDArray[Any], i: int) -> tuple[float, ...]:
    return matrix[i, 0], matrix[i, 1], matrix[i, 2], matrix[i, 3]


@kernel
def _four(tiles: NDArray[Any], t: int) -> tuple[float, ...]:
    return tiles[t], tiles[t + _TILE], tiles[t + 2 * _TILE], tiles[t + 3 * _TILE]


@kernel
def _dot(a: tuple[float, ...], b: tuple[float, ...]) -> float:
    return (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])
