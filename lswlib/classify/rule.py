"""Bayes' rule on the chosen indices."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lswlib.classify.gaussian import Gaussians
from lswlib.classify.indices import Features, Indices
from lswlib.classify.version1 import LEAST_LOG_ODDS
from lswlib.core.checks import stored_array
from lswlib.core.elementary import exp
from lswlib.core.errors import InputError
from lswlib.core.jit import kernel


@dataclass(frozen=True, eq=False)
class Rule:
    """What every method learns: where to look, and what each class looks like there."""

    indices: Indices
    gaussians: Gaussians
    priors: NDArray[np.float64]

    def posterior(self, features: Features) -> NDArray[np.float32]:
        """The probabilities [class, time], each time on its own. NaN features give NaN."""
        values = self.gaussians.log_likelihood(features)
        _normalise(values, self.priors.astype(np.float32))
        return values

    def classify_offline(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        """The probabilities [time, class] of a whole series, taken as one window."""
        if not len(x):
            return np.empty((0, len(self.priors)))
        return shares(self.posterior(self.indices.of_window(x)))

    def to_dict(self) -> dict[str, Any]:
        return {**self.indices.to_dict(), **self.gaussians.to_dict(), "priors": self.priors}

    @classmethod
    def from_dict(cls, document: Any) -> Self:
        """The inverse of `to_dict`, refusing anything inconsistent."""
        indices, gaussians = Indices.from_dict(document), Gaussians.from_dict(document)
        priors = stored_array(document, "priors", (len(gaussians.means),)).astype(np.float64)
        if gaussians.means.shape[1] != len(indices.triples) or (priors <= 0).any():
            raise InputError("the stored indices, Gaussians and priors do not fit together")
        return cls(indices, gaussians, priors)


def shares(weights: NDArray[np.floating]) -> NDArray[np.float64]:
    """weights[class, time] as probabilities [time, class]; NaN where they are all zero."""
    # Python's sum adds the classes in order, where NumPy's order depends on the array's shape.
    total = sum(weights.astype(np.float64, copy=False))
    with np.errstate(invalid="ignore"):
        return np.ascontiguousarray((weights / total).T)


@kernel
def _normalise(values: NDArray[np.float32], priors: NDArray[np.float32]) -> None:
    """Turn log-likelihoods [class, time] into posteriors, in place."""
    classes, times = values.shape
    best = values[0].copy()
    for k in range(1, classes):
        for t in range(times):
            best[t] = np.maximum(best[t], values[k, t])
    total = best - best  # zero, or NaN where a likelihood is
    for k in range(classes):
        prior = priors[k]
        for t in range(times):
            gap = values[k, t] - best[t]
            values[k, t] = prior * exp(gap if gap > LEAST_LOG_ODDS else LEAST_LOG_ODDS)
            total[t] += values[k, t]
    for k in range(classes):
        for t in range(times):
            values[k, t] /= total[t]
