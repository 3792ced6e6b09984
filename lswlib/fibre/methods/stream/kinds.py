"""Naming a stripe's kind: Bayes' rule with one Gaussian a kind, on the stripe's *profile*."""

import numpy as np

from lswlib.classify.gaussian import Gaussians, posterior
from lswlib.core.elementary import log
from lswlib.core.jit import kernel
from lswlib.fibre.methods.stream.numbers import KIND_SCALES

_f = np.float32
FEATURES = KIND_SCALES + 2


@kernel
def describe(profile: np.ndarray, common: bool, out: np.ndarray) -> None:
    """Each scale's share of the power, the power, and whether the stripe is a common mode."""
    out[:] = 0
    total = _f(1e-3)
    for scale in range(len(profile)):
        out[min(scale, KIND_SCALES - 1)] += profile[scale]
        total += profile[scale]
    for scale in range(KIND_SCALES):
        out[scale] = np.sqrt(out[scale] / total)
    out[-2], out[-1] = log(total) / _f(10), _f(common)


def probabilities(gaussians: Gaussians | None, kinds: int, features: np.ndarray) -> np.ndarray:
    """[frame, kind], from features [frame, feature]."""
    if gaussians is None:
        return np.full((len(features), kinds), 1 / kinds, np.float32)
    return posterior(gaussians.log_likelihood(features.T)).T
