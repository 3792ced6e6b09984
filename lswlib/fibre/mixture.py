"""Bayes' rule between two classes, each a mixture of Gaussians with one shared covariance.

One Gaussian a class is too few for a fibre: "clean" holds quiet spells, earthquakes and flow, and
"striped" holds every colour and strength. With a shared covariance the quadratic terms cancel, so
each component's log-likelihood is linear in the features, and that is how it is stored. The
components are fitted by the likelihood of the *classes* given the features, which spends them on
the boundary instead of on the bulk of quiet data.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lswlib.classify.elementary import exp, log
from lswlib.errors import InputError
from lswlib.jit import kernel
from lswlib.wavelets.checks import stored_array

_CHUNK = 128
_NEGLIGIBLE = np.float32(-40)


@dataclass(frozen=True, eq=False)
class Mixtures:
    """One classifier for each *site*, such as a zone, with the same features at all of them."""

    weights: np.ndarray  # float32 [site, class, component, feature + 1]; the last is the constant

    def log_odds(self, features: np.ndarray) -> np.ndarray:
        """[frame, site] from [frame, site, feature], or from [frame, 1, feature] for all sites."""
        out = np.empty((len(self.weights), len(features)), np.float32)
        _log_odds(np.require(features, np.float32, ["C", "W"]), self.weights, out)
        return out.T

    @classmethod
    def stored(cls, document: Any, key: str, sites: int, features: int) -> Self:
        weights = stored_array(document, key, (sites, 2, None, features + 1))
        if not weights.size:
            raise InputError(f"the stored {key} have no components")
        return cls(np.array(weights, np.float32))


@kernel
def _log_odds(features: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    sites, _, components, _ = weights.shape
    frames, inputs, size = features.shape
    x = np.zeros((size + 3, _CHUNK), np.float32)
    scores = np.empty((components, _CHUNK), np.float32)
    evidence = np.empty((2, _CHUNK), np.float32)
    for start in range(0, frames, _CHUNK):
        count = min(_CHUNK, frames - start)
        for site in range(sites):
            if site < inputs:
                for t in range(count):
                    for feature in range(size):
                        x[feature, t] = features[start + t, site, feature]
            for k in range(2):
                for component in range(components):
                    _score(x, weights[site, k, component], scores[component, :count])
                _log_sum_exp(scores, evidence[k, :count])
            for t in range(count):
                # The scores times zero carry NaN features through.
                out[site, start + t] = evidence[1, t] - evidence[0, t] + scores[0, t] * 0


@kernel
def _score(x: np.ndarray, w: np.ndarray, out: np.ndarray) -> None:
    """One component's linear score. `x` has three spare rows of zeros, to go four at a time."""
    size = len(w) - 1
    out[:] = w[size]
    for i in range(0, size, 4):
        a, b, c, d = x[i], x[i + 1], x[i + 2], x[i + 3]
        wa, wb, wc, wd = w[i], w[min(i + 1, size)], w[min(i + 2, size)], w[min(i + 3, size)]
        for t in range(len(out)):
            out[t] += (wa * a[t] + wb * b[t]) + (wc * c[t] + wd * d[t])


@kernel
def _log_sum_exp(scores: np.ndarray, out: np.ndarray) -> None:
    out[:] = -np.inf
    total = np.zeros(len(out), np.float32)
    for row in scores:
        for t in range(len(out)):
            out[t] = max(out[t], row[t])
    for row in scores:
        for t in range(len(out)):
            total[t] += exp(max(row[t] - out[t], _NEGLIGIBLE))
    for t in range(len(out)):
        out[t] += log(total[t])
