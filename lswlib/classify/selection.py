"""Choosing a method's settings by cross-validation on the training signals."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from lswlib.classify.labelled import Classes, Labelled
from lswlib.classify.learning import Evidence, Rows, choose, fit_rule
from lswlib.classify.methods import Offline

FOLDS = 4
_MIN_SAMPLES = 16 * FOLDS  # of two classes at least; with fewer the defaults stand
_SAMPLES = (2**12, 2**15)  # that are validated on: fewer when there are many pairs of channels
_PAIR_SAMPLES = 2**22
_ROUNDS = 3
_SWITCH_COST = 4  # samples that one change of predicted class counts as, so that flicker loses
# A change of setting must gain this much, and this many standard errors over so many blocks.
_LEAST_GAIN, _STANDARD_ERRORS, _BLOCKS = 0.003, 2.0, 24

Array = NDArray[np.float64]
Method = TypeVar("Method", bound=Offline)


@dataclass(frozen=True)
class _Score:
    accuracy: float
    losses: Array  # [block]

    def gain_over(self, other: "_Score") -> float:
        """How much lower the loss is; zero if that could be chance."""
        gains = other.losses - self.losses
        chance = _STANDARD_ERRORS * gains.std(ddof=1) / np.sqrt(len(gains))
        return float(gains.mean()) if gains.mean() > max(chance, _LEAST_GAIN) else 0.0


def select(
    kind: type[Method], fixed: Mapping[str, Any], data: Labelled, priors: Array
) -> tuple[Method, float | None]:
    """The best settings that agree with those `fixed`, and their cross-validated accuracy.

    From the defaults, one setting changes at a time, and only for a gain that is beyond chance:
    on a few thousand samples, the plain best of many close candidates is mostly the luckiest.
    """
    best = kind.of(fixed)
    budget = int(np.clip(_PAIR_SAMPLES // data.channels**2, *_SAMPLES))
    series = data.excerpt(budget).joined()
    if (np.bincount(series.classes[0]) >= _MIN_SAMPLES).sum() < 2:
        return best, None
    trials = _Trials(series, priors)
    longest = max(map(len, data.signals))
    settled = {*fixed, "indices"} if "proportion" in fixed else set(fixed)
    for _ in range(_ROUNDS):
        before = best
        for setting in (name for name in kind.choices if name not in settled):
            varied = (best.varied(setting, value) for value in kind.choices[setting])
            rivals = [
                rival
                for rival in varied
                if rival.span <= max(longest // 2, best.span)
                and all(getattr(rival, name) == value for name, value in fixed.items())
            ]
            standing = trials.score(best)
            best = max([best, *rivals], key=lambda rival: trials.score(rival).gain_over(standing))
        if best == before:
            break
    return best, trials.score(best).accuracy


class _Trials:
    """Scores settings on one series. Each fold holds out a consecutive part of every class."""

    def __init__(self, series: Labelled, priors: Array) -> None:
        self._series, self._priors = series, priors
        self._fold = _folds(series.classes[0])
        self._scores: dict[Offline, _Score] = {}
        self._rankings: dict[tuple[int, int], tuple[Evidence, list[Rows], Array]] = {}

    def score(self, method: Offline) -> _Score:
        if method not in self._scores:
            predicted = self._held_out_classes(method)
            wrong = predicted != self._series.classes[0]
            loss = wrong + _SWITCH_COST * (np.diff(predicted, prepend=predicted[0]) != 0)
            losses = np.array([block.mean() for block in np.array_split(loss, _BLOCKS)])
            judged = predicted >= 0
            self._scores[method] = _Score(float((~wrong).sum() / max(judged.sum(), 1)), losses)
        return self._scores[method]

    def _held_out_classes(self, method: Offline) -> Classes:
        """Each sample's class under a rule that did not see it, or -1 for no verdict."""
        evidence, training, discrepancies = self._ranking(method)
        predicted = np.full(len(self._fold), -1)
        for fold, rows in enumerate(training):
            chosen = choose(method, discrepancies[fold])
            if not len(chosen):
                continue
            features = evidence.features(chosen)[rows]
            if np.isfinite(features).all(axis=1).any():
                indices = evidence.candidates.subset(chosen)
                rule = fit_rule(indices, features, evidence.classes[rows], self._priors)
                posterior = method.on_trial().classify(rule, self._series.signals[0])
                held_out = (self._fold == fold) & np.isfinite(posterior[:, 0])
                predicted[held_out] = posterior[held_out].argmax(axis=1)
        return predicted

    def _ranking(self, method: Offline) -> tuple[Evidence, list[Rows], Array]:
        """The features, each fold's training rows, and its own ranking of the indices."""
        key = method.scales, method.bandwidth
        if key not in self._rankings:
            evidence = Evidence(method, self._series)
            training = [
                _far_from(self._fold == fold, evidence.samples, method.span // 2)
                for fold in range(FOLDS)
            ]
            self._rankings[key] = evidence, training, evidence.discrepancies(training)
        return self._rankings[key]


def _folds(classes: Classes) -> Classes:
    fold = np.empty_like(classes)
    for k in np.unique(classes):
        members = np.flatnonzero(classes == k)
        fold[members] = np.arange(len(members)) * FOLDS // len(members)
    return fold


def _far_from(held_out: NDArray[np.bool_], samples: Rows, reach: int) -> Rows:
    """Which of `samples` have no held-out sample within `reach`, and so have not seen one."""
    before = np.concatenate([[0], held_out.cumsum()])
    nearby = before.take(samples + reach + 1, mode="clip") - before[np.maximum(samples - reach, 0)]
    return np.flatnonzero(nearby == 0)
