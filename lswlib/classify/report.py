"""What training learnt, in a form small enough to travel inside a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lswlib.core.checks import stored_array
from lswlib.core.errors import InputError

# The check of the Gaussian assumption compares quantiles at these standard normal scores.
NORMAL_SCORES = np.linspace(-2.5, 2.5, 21)
_LEVELS = np.array([NormalDist().cdf(score) for score in NORMAL_SCORES])
_CLOSE, _FAIR = 0.05, 0.10
_TABLE_ROWS = 12

Setting = str | int | float | bool | None


@dataclass(frozen=True, eq=False)
class TrainingReport:
    """The chosen indices, best first, with cross-validated accuracy and a Gaussian check."""

    feature_names: tuple[str, ...]
    class_names: tuple[str, ...]
    discrepancies: NDArray[np.float32]  # [feature]
    quantiles: NDArray[np.float32]  # [class, feature, score], standardised; NaN without spread
    accuracy: float | None  # None if there was too little data to hold any out
    settings: dict[str, Setting]

    @classmethod
    def build(
        cls,
        features: NDArray[Any],
        classes: NDArray[np.integer],
        *,
        feature_names: Sequence[str],
        class_names: Sequence[str],
        discrepancies: ArrayLike,
        accuracy: float | None,
        settings: Mapping[str, Setting],
    ) -> Self:
        """From the chosen features [n, feature] and each row's index into `class_names`."""
        scores = np.asarray(discrepancies, np.float32)
        order = np.argsort(-scores, kind="stable")
        members = (features[classes == k] for k in range(len(class_names)))
        quantiles = [[_standard_quantiles(rows[:, i]) for i in order] for rows in members]
        return cls(
            tuple(feature_names[i] for i in order),
            tuple(class_names),
            scores[order],
            np.array(quantiles, np.float32),
            None if accuracy is None else float(accuracy),
            {k: v.item() if isinstance(v, np.generic) else v for k, v in settings.items()},
        )

    @property
    def gaussian_gaps(self) -> NDArray[np.float64]:
        """[class, feature]: the largest gap between the distribution and its fitted Gaussian.

        This is Kolmogorov's distance. It comes without a p-value because neighbouring estimates
        share their samples, so any test for independent rows would reject far too readily.
        """
        fitted = np.vectorize(NormalDist().cdf, otypes=[float])(np.nan_to_num(self.quantiles))
        return np.where(np.isnan(self.quantiles), np.nan, abs(fitted - _LEVELS)).max(axis=2)

    def table(self, rows: int = _TABLE_ROWS) -> str:
        """A text table of the best indices, with the accuracy and the settings."""
        gaps = np.fmax.reduce(self.gaussian_gaps, axis=0)
        names = [printable(name) for name in self.feature_names[:rows]]
        width = max(map(len, ["index", *names]))
        lines = [f"{'index':<{width}}  discrepancy  gap to Gaussian"]
        lines += [
            f"{name:<{width}}  {score:11.2f}  {_verdict(gap)}"
            for name, score, gap in zip(names, self.discrepancies, gaps, strict=False)
        ]
        if len(self.feature_names) > len(names):
            lines.append(f"and {len(self.feature_names) - len(names)} more")
        settings = (
            f"{name} {value:.4g}" if isinstance(value, float) else f"{name} {value}"
            for name, value in self.settings.items()
        )
        lines += [
            printable(f"Classes: {', '.join(self.class_names)}"),
            printable(f"Settings: {', '.join(settings)}"),
            f"Gaussian assumption: {(gaps <= _FAIR).sum()} of {len(gaps)} indices are within "
            f"{_FAIR} of it in every class",
            self.accuracy_line(),
        ]
        return "\n".join(lines)

    def accuracy_line(self) -> str:
        """The cross-validated accuracy, in words."""
        figure = "too little data" if self.accuracy is None else f"{self.accuracy:.3f}"
        return f"Cross-validated accuracy: {figure}"

    def __str__(self) -> str:
        return self.table()

    def to_dict(self) -> dict[str, Any]:
        """The report, for `lswlib.core.packing`."""
        return {
            "feature_names": list(self.feature_names),
            "class_names": list(self.class_names),
            "discrepancies": self.discrepancies,
            "quantiles": self.quantiles,
            "accuracy": self.accuracy,
            "settings": self.settings,
        }

    @classmethod
    def from_dict(cls, document: Any) -> Self:
        """The inverse of `to_dict`, refusing anything inconsistent."""
        discrepancies = stored_array(document, "discrepancies", (None,))
        features, classes = _names(document, "feature_names"), _names(document, "class_names")
        shape = (len(classes), len(features), len(NORMAL_SCORES))
        quantiles = stored_array(document, "quantiles", shape, finite=False)
        accuracy, settings = document.get("accuracy"), document.get("settings")
        if len(discrepancies) != len(features):
            raise InputError("the stored report does not have one discrepancy for each index")
        if not (accuracy is None or (isinstance(accuracy, float) and 0 <= accuracy <= 1)):
            raise InputError("the stored accuracy is not a number from 0 to 1")
        if not isinstance(settings, dict) or not all(
            isinstance(name, str) and isinstance(value, Setting) for name, value in settings.items()
        ):
            raise InputError("the stored settings are not a map of plain values")
        return cls(features, classes, discrepancies, quantiles, accuracy, settings)


def printable(text: str) -> str:
    """`text` with its control characters escaped: class names come from users."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _standard_quantiles(values: NDArray[Any]) -> NDArray[np.float64]:
    known = values[np.isfinite(values)].astype(np.float64)
    if len(known) < 2 or not known.std():
        return np.full(len(_LEVELS), np.nan)
    return (np.quantile(known, _LEVELS) - known.mean()) / known.std()


def _verdict(gap: float) -> str:
    if np.isnan(gap):
        return "no spread"
    return f"{gap:.3f} {'close' if gap <= _CLOSE else 'fair' if gap <= _FAIR else 'poor'}"


def _names(document: dict[str, Any], key: str) -> tuple[str, ...]:
    names = document.get(key)
    if not isinstance(names, list) or not names or not all(isinstance(n, str) for n in names):
        raise InputError(f"the stored {key} are not a list of text")
    return tuple(names)
