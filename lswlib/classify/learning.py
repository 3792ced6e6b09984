"""From labelled signals to a rule: rank the indices, keep the best, and fit a Gaussian a class."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
from numpy.typing import NDArray

from lswlib.classify.gaussian import Gaussians
from lswlib.classify.indices import MAX_INDICES, Features, Indices
from lswlib.classify.labelled import Classes, Labelled
from lswlib.classify.methods import Offline
from lswlib.classify.ranking import discrepancy, most_discrepant
from lswlib.classify.report import TrainingReport
from lswlib.classify.rule import Rule
from lswlib.core.errors import InputError

_POOLING = 8.0  # rows per feature that a class borrows from the pooled covariance
_BATCH_VALUES = 2**24
_ROWS_PER_OVERLAP = 4  # more rows than this add nothing but time
_MIN_ROWS = 64  # of the rarest class, before any are skipped

Array = NDArray[np.float64]
Rows = NDArray[np.intp]


class Evidence:
    """The features of some labelled signals under one way of estimating them.

    Rows are the signals' samples end to end, thinned as far as the smoother makes that harmless.
    """

    def __init__(self, method: Offline, data: Labelled) -> None:
        self._method, self._signals = method, data.signals
        self.candidates = method.candidates(data.channels)
        classes = np.concatenate(data.classes)
        rarest = np.unique_counts(classes).counts.min()
        step = min(self.candidates.overlap // _ROWS_PER_OVERLAP, rarest // _MIN_ROWS)
        self.samples = np.arange(0, len(classes), max(int(step), 1))
        self.classes = classes[self.samples]
        self._batch = max(_BATCH_VALUES // len(classes), 1)
        every = np.arange(len(self.candidates.triples))
        self._kept = self._estimate(every) if len(every) <= self._batch else None

    def features(self, chosen: Rows) -> NDArray[np.float32]:
        """[row, index], for the candidates at the sorted positions `chosen`."""
        return self._estimate(chosen) if self._kept is None else self._kept[:, chosen]

    def discrepancies(self, folds: Sequence[Rows | slice]) -> Array:
        """[fold, candidate]: each candidate's discrepancy over each set of rows."""
        every = np.arange(len(self.candidates.triples))
        scores = np.empty((len(folds), len(every)))
        for batch in np.split(every, every[self._batch :: self._batch]):
            features = self.features(batch)
            for fold, rows in enumerate(folds):
                scores[fold, batch] = discrepancy(features[rows], self.classes[rows])
        return scores

    def _estimate(self, chosen: Rows) -> Features:
        indices = self.candidates.subset(chosen)
        parts = [self._method.features(indices, x) for x in self._signals]
        return np.concatenate(parts, axis=1).T[self.samples]


def choose(method: Offline, discrepancies: Array) -> Rows:
    """The sorted positions of the best indices. Those of dead channels are never among them."""
    best = most_discrepant(discrepancies, method.proportion or method.indices / len(discrepancies))
    if len(best) > MAX_INDICES:
        raise InputError(f"that proportion keeps {len(best)} indices; the limit is {MAX_INDICES}")
    return np.sort(best[discrepancies[best] > 0])


def fit_rule(indices: Indices, features: Features, classes: Classes, priors: Array) -> Rule:
    """The rule for features [row, index]."""
    overlap = max(indices.overlap / _ROWS_PER_OVERLAP, 1)
    gaussians = Gaussians.fit(features, classes, len(priors), overlap=overlap, pooling=_POOLING)
    return Rule(indices, gaussians, priors)


def learn(
    method: Offline, data: Labelled, priors: Array, names: Sequence[str], accuracy: float | None
) -> tuple[Rule, TrainingReport]:
    """The rule that all the data gives, and the report on it."""
    evidence = Evidence(method, data)
    discrepancies = evidence.discrepancies([slice(None)])[0]
    chosen = choose(method, discrepancies)
    if not len(chosen):
        raise InputError("no index tells the classes apart: are the signals constant, or NaN?")
    indices, features = evidence.candidates.subset(chosen), evidence.features(chosen)
    seen = np.bincount(evidence.classes[np.isfinite(features).all(axis=1)], minlength=len(names))
    if not seen.all():
        raise InputError(f"every sample of class {names[int(seen.argmin())]!r:.40} is near a NaN")
    settings = asdict(method) | {
        "indices": len(chosen),
        "proportion": len(chosen) / len(discrepancies),
    }
    report = TrainingReport.build(
        features,
        evidence.classes,
        feature_names=indices.names(),
        class_names=names,
        discrepancies=discrepancies[chosen],
        accuracy=accuracy,
        settings={"method": method.name, **settings},
    )
    return fit_rule(indices, features, evidence.classes, priors), report
