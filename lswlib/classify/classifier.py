"""The classifier that users see."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lswlib.classify.labelled import read_labelled
from lswlib.classify.learning import learn
from lswlib.classify.methods import Offline, method_named
from lswlib.classify.online import OnlineClassifier
from lswlib.classify.report import TrainingReport
from lswlib.classify.rule import Rule
from lswlib.classify.selection import select
from lswlib.core import limits
from lswlib.core.atomic import replacing
from lswlib.core.checks import as_series, real_array
from lswlib.core.errors import InputError
from lswlib.core.packing import pack, require_version, unpack

FORMAT = "stripewatch-classifier"
VERSION = 1

Array = NDArray[np.float64]
Priors = Sequence[float] | Mapping[Any, float] | Array | None
_Plain = str | bytes | int | float | None


@dataclass(frozen=True, eq=False)
class _Fitted:
    method: Offline
    rule: Rule
    classes: NDArray[Any]
    report: TrainingReport


class CoherenceClassifier:
    """Gives each sample of a multivariate series a class, by the wavelet coherence around it.

    `method` is "stream" (a sticky prior on the classes), "window" (the paper's Algorithm 1) or
    "offline" (its section 2.3). Settings left as None are chosen by cross-validation in `fit`.

    scales        how many wavelet scales are ranked, from the finest
    bandwidth     M: the smoother covers 2M + 1 samples
    proportion    the share of the indices to keep, by discrepancy
    priors        one weight for each class, in the order of `classes` or by label; flat if None
    bias_correct  multiply by the inverse of A; not for "stream"
    window, hop   for "window": its length, and the samples from one to the next (1 if None)
    lag           for "stream": how many later samples a verdict waits for, at least
    """

    def __init__(
        self,
        method: str = "stream",
        *,
        wavelet: str = "haar",
        scales: int | None = None,
        bandwidth: int | None = None,
        proportion: float | None = None,
        priors: Priors = None,
        bias_correct: bool = False,
        window: int | None = None,
        hop: int | None = None,
        lag: int | None = None,
    ) -> None:
        settings = {
            "wavelet": wavelet,
            "scales": scales,
            "bandwidth": bandwidth,
            "proportion": proportion,
            "bias_correct": bias_correct,
            "window": window,
            "hop": hop,
            "lag": lag,
        }
        self._fixed = {name: value for name, value in settings.items() if value is not None}
        self._kind = method_named(method)
        self._kind.of(self._fixed)  # a bad setting is refused now, not in `fit`
        self._priors = priors
        self._fitted: _Fitted | None = None

    def fit(self, signals: Sequence[ArrayLike], labels: Sequence[ArrayLike]) -> Self:
        """Learn from [time, channel] arrays, and for each of them a class per sample."""
        data, classes = read_labelled(signals, labels)
        priors = _prior_shares(self._priors, classes.tolist())
        method, accuracy = select(self._kind, self._fixed, data, priors)
        rule, report = learn(method, data, priors, [str(label) for label in classes], accuracy)
        self._fitted = _Fitted(method, rule, classes, report)
        return self

    @property
    def classes(self) -> NDArray[Any]:
        """The labels, sorted: the columns of `predict_proba`."""
        return self._learnt.classes.copy()

    @property
    def report(self) -> TrainingReport:
        """What `fit` learnt. It prints as a table."""
        return self._learnt.report

    def predict_proba(self, x: ArrayLike) -> Array:
        """The probabilities [time, class] of x[time, channel]. Near missing values they are NaN."""
        rule = self._learnt.rule
        return self._learnt.method.classify(rule, as_series(x, channels=rule.indices.channels))

    def predict(self, x: ArrayLike) -> NDArray[Any]:
        """Each sample's likeliest label. One without probabilities takes the nearest verdict."""
        probabilities = self.predict_proba(x)
        known = np.flatnonzero(np.isfinite(probabilities[:, 0]))
        if not len(known):
            return self.classes[np.full(len(probabilities), self._learnt.rule.priors.argmax())]
        nearest = np.searchsorted((known[:-1] + known[1:]) / 2, np.arange(len(probabilities)))
        return self.classes[probabilities.argmax(axis=1)[known[nearest]]]

    def stream(self) -> OnlineClassifier:
        """`predict_proba` for a series that arrives in pieces: `push` each, then `flush`."""
        return self._learnt.method.start(self._learnt.rule)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted classifier. An existing file is replaced whole or not at all."""
        payload = pack(self.to_dict())
        if len(payload) > limits.MAX_MODEL_BYTES:
            raise InputError(f"the classifier is over the limit of {limits.MAX_MODEL_BYTES} bytes")
        with replacing(Path(path)) as partial:
            partial.write_bytes(payload)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        with Path(path).open("rb") as file:
            return cls.from_dict(unpack(file.read(limits.MAX_MODEL_BYTES), str(path)))

    def to_dict(self) -> dict[str, Any]:
        """The fitted classifier as plain values and arrays."""
        fitted = self._learnt
        labels = fitted.classes.tolist()
        if fitted.classes.dtype.kind in "mM" or not _are_plain(labels):
            raise InputError("only labels that are numbers or text can be stored")
        return {
            "format": FORMAT,
            "version": VERSION,
            "method": fitted.method.name,
            "settings": asdict(fitted.method),
            "classes": labels,
            "rule": fitted.rule.to_dict(),
            "report": fitted.report.to_dict(),
        }

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> Self:
        """The inverse of `to_dict`. Anything damaged or inconsistent is an `InputError`."""
        if not (isinstance(document.get("format"), str) and document["format"] == FORMAT):
            raise InputError("this is not a stored CoherenceClassifier")
        require_version(document, VERSION, "the classifier")
        rule = Rule.from_dict(document.get("rule"))
        settings, labels = document.get("settings"), document.get("classes")
        if not (isinstance(settings, dict) and _are_plain(labels, len(rule.priors))):
            raise InputError("the stored settings or classes are damaged")
        method = method_named(document.get("method")).of(settings)
        classes = np.array(labels, None if len(set(map(type, labels or []))) == 1 else object)
        classifier = cls(method.name, priors=rule.priors)
        classifier._fixed = settings
        report = TrainingReport.from_dict(document.get("report"))
        classifier._fitted = _Fitted(method, rule, classes, report)
        return classifier

    @property
    def _learnt(self) -> _Fitted:
        if self._fitted is None:
            raise InputError("the classifier has learnt nothing yet: call fit first")
        return self._fitted


def _prior_shares(priors: Priors, labels: list[Any]) -> Array:
    if priors is None:
        priors = [1.0] * len(labels)
    if isinstance(priors, Mapping):
        if priors.keys() != set(labels):
            raise InputError(f"the priors must name exactly the classes {labels!r:.200}")
        priors = [priors[label] for label in labels]
    weights = real_array(priors, "the priors").astype(np.float64)
    if weights.shape != (len(labels),) or not (np.isfinite(weights) & (weights > 0)).all():
        raise InputError(f"the priors must be {len(labels)} positive numbers, one for each class")
    return weights / weights.sum()


def _are_plain(labels: Any, count: int | None = None) -> bool:
    listed = isinstance(labels, list) and count in (None, len(labels))
    return listed and all(isinstance(label, _Plain) for label in labels)
