"""The discrepancy measure, which ranks features by how well they tell the classes apart."""

import math
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray


def discrepancy(features: NDArray[Any], classes: NDArray[np.integer]) -> NDArray[np.float64]:
    """For each column of [n, feature]: the sum over pairs of classes of the distance between
    their means, over the root of their summed variances.

    NaN values are left out, and a pair of classes of which one has no values adds nothing.
    """
    moments = [_moments(features[classes == k]) for k in np.unique(classes)]
    total = np.zeros(features.shape[1])
    for (mean_a, variance_a), (mean_b, variance_b) in combinations(moments, 2):
        # The floor keeps a constant feature at zero and a perfect one finite.
        floor = 1e-12 * (mean_a**2 + mean_b**2) + 1e-300
        total += np.nan_to_num(abs(mean_a - mean_b) / np.sqrt(variance_a + variance_b + floor))
    return total


def most_discrepant(discrepancies: NDArray[np.float64], proportion: float) -> NDArray[np.intp]:
    """The indices of the best `proportion` of the features, best first: one at least."""
    count = max(math.ceil(proportion * len(discrepancies) - 1e-9), 1)
    return np.argsort(-discrepancies, kind="stable")[:count]


def _moments(values: NDArray[Any]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    known = np.isfinite(values)
    count = known.sum(axis=0)
    with np.errstate(invalid="ignore"):
        mean = np.where(known, values, 0).sum(axis=0, dtype=np.float64) / count
        return mean, (np.where(known, values - mean, 0) ** 2).sum(axis=0) / count
