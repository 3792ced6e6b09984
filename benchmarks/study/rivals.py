"""The paper's rivals, from hmmlearn and scikit-learn, and a Markov-switching VAR.

Each is a function from training signals, their labels and some settings to a predictor. The HMMs
get their emissions from the labels, and smooth over the whole test signal.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from hmmlearn.base import BaseHMM
from hmmlearn.hmm import GaussianHMM
from scipy.stats import multivariate_normal
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import ParameterGrid
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from benchmarks.study.measures import true_positive_rate
from benchmarks.study.processes import CLASSES, Array, Labels
from lswlib.classify.indices import Indices
from lswlib.classify.ranking import discrepancy, most_discrepant
from lswlib.classify.sticky import sticky_transition

Predictor = Callable[[Array], Labels]
Learner = Callable[..., Predictor]
Signals = tuple[list[Array], list[Labels]]

_FLAT = np.full(CLASSES, 1 / CLASSES)
_SCALES = 4


def hmm(signals: list[Array], labels: list[Labels], switch: float) -> Predictor:
    rows, classes = np.concatenate(signals), np.concatenate(labels)
    model = GaussianHMM(CLASSES, "full")
    model.means_ = np.array([rows[classes == k].mean(axis=0) for k in range(CLASSES)])
    model.covars_ = np.array([np.cov(rows[classes == k].T) for k in range(CLASSES)])
    return _smoother(model, switch)


def svm(signals: list[Array], labels: list[Labels], cost: float, gamma: float) -> Predictor:
    model = make_pipeline(StandardScaler(), SVC(C=cost, gamma=gamma))
    return model.fit(np.concatenate(signals), np.concatenate(labels)).predict


def gmm(signals: list[Array], labels: list[Labels], components: int, covariance: str) -> Predictor:
    rows, classes = np.concatenate(signals), np.concatenate(labels)
    mixture = partial(GaussianMixture, components, covariance_type=covariance, random_state=0)
    models = [mixture().fit(rows[classes == k]) for k in range(CLASSES)]
    return lambda x: np.argmax([model.score_samples(x) for model in models], axis=0)


def naive_bayes(signals: list[Array], labels: list[Labels]) -> Predictor:
    return GaussianNB(priors=_FLAT).fit(np.concatenate(signals), np.concatenate(labels)).predict


def embedded(
    learner: Learner,
    signals: list[Array],
    labels: list[Labels],
    bandwidth: int,
    proportion: float,
    **settings: Any,
) -> Predictor:
    """`learner` on the Fisher z of the coherence at the most discrepant indices."""
    every = Indices.every("haar", signals[0].shape[1], [bandwidth] * _SCALES)
    rows = np.concatenate([every.of_window(x).T for x in signals])
    best = most_discrepant(discrepancy(rows, np.concatenate(labels)), proportion)
    chosen = every.subset(np.sort(best))

    def features(x: Array) -> Array:
        return chosen.of_window(x).T.astype(np.float64)

    predict = learner([features(x) for x in signals], labels, **settings)
    return lambda x: predict(features(x))


def switching_var(
    signals: list[Array], labels: list[Labels], order: int, switch: float
) -> Predictor:
    """One least-squares autoregression for each class, under a Markov chain."""
    rows = np.concatenate([x[order:] for x in signals])
    past = np.concatenate([_past(x, order)[order:] for x in signals])
    classes = np.concatenate([own[order:] for own in labels])
    fits = []
    for member in (classes == k for k in range(CLASSES)):
        weights = np.linalg.lstsq(past[member], rows[member])[0]
        residuals = rows[member] - past[member] @ weights
        fits.append((weights, multivariate_normal(cov=np.cov(residuals.T))))

    class Switching(BaseHMM):
        def _compute_log_likelihood(self, x: Array) -> Array:
            before = _past(x, order)
            return np.array([noise.logpdf(x - before @ weights) for weights, noise in fits]).T

    return _smoother(Switching(CLASSES), switch)


def _past(x: Array, order: int) -> Array:
    padded = np.pad(x, ((order, 0), (0, 0)))
    return np.hstack([padded[lag : lag + len(x)] for lag in range(order)])


def _smoother(model: BaseHMM, switch: float) -> Predictor:
    model.startprob_, model.transmat_ = _FLAT, sticky_transition(_FLAT, switch)
    return lambda x: model.predict_proba(x).argmax(axis=1)


_SWITCHES = {"switch": [1e-2, 1e-3, 1e-4, 1e-6, 1e-10, 1e-16]}
_COHERENCE = {"bandwidth": [4, 8, 16, 24, 32], "proportion": [0.5, 0.75, 1.0]}

# Each rival with the grid of settings that it is tuned over.
RIVALS: dict[str, tuple[Learner, dict[str, list[Any]]]] = {
    "sequential HMM": (hmm, _SWITCHES),
    # Overlapping estimates overstate their evidence, which only a very rare switch offsets.
    "embedded HMM": (
        partial(embedded, hmm),
        _COHERENCE | {"bandwidth": [1, 2, 4, 8, 16], "switch": [1e-6, 1e-10, 1e-16, 1e-24, 1e-36]},
    ),
    "embedded SVM": (
        partial(embedded, svm),
        _COHERENCE | {"cost": [0.1, 1, 10], "gamma": [0.01, 0.1]},
    ),
    "embedded GMM": (
        partial(embedded, gmm),
        _COHERENCE | {"components": [1, 2, 4], "covariance": ["full", "diag"]},
    ),
    "embedded NB": (partial(embedded, naive_bayes), _COHERENCE),
    "switching VAR": (switching_var, {"order": [1, 2, 3, 4, 6, 10]} | _SWITCHES),
}


def tuned(rival: str, training: Signals, validation: Signals) -> partial[Predictor]:
    """The rival, with the settings that give the best true-positive rate on `validation`."""
    learner, grid = RIVALS[rival]

    def score(settings: dict[str, Any]) -> float:
        predict = learner(*training, **settings)
        pairs = zip(*validation, strict=True)
        return float(np.mean([true_positive_rate(truth, predict(x)) for x, truth in pairs]))

    return partial(learner, **max(ParameterGrid(grid), key=score))
