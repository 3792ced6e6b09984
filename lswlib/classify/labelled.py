"""Training signals with a class for each sample."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lswlib.classify.indices import MAX_CHANNELS
from lswlib.core.checks import as_series
from lswlib.core.errors import InputError

MAX_CLASSES = 256
_PIECE = 2048
_PIECES_PER_CLASS = 4

Array = NDArray[np.float64]
Classes = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Labelled:
    signals: list[Array]
    classes: list[Classes]  # counted from 0

    @property
    def channels(self) -> int:
        return self.signals[0].shape[1]

    def excerpt(self, samples: int) -> Self:
        """About that many samples at most: pieces from all over, and some of every class."""
        if sum(map(len, self.signals)) <= samples:
            return self
        pieces = [
            (x[start : start + _PIECE], classes[start : start + _PIECE])
            for x, classes in zip(self.signals, self.classes, strict=True)
            for start in range(0, len(x), _PIECE)
        ]
        wanted = samples * len(pieces) // sum(map(len, self.signals))
        chosen = set(_spread(list(range(len(pieces))), wanted))
        holders: dict[int, list[int]] = {}
        for number, (_, classes) in enumerate(pieces):
            for k in np.unique(classes):
                holders.setdefault(k, []).append(number)
        chosen.update(*(_spread(numbers, _PIECES_PER_CLASS) for numbers in holders.values()))
        return type(self)(*map(list, zip(*(pieces[n] for n in sorted(chosen)), strict=True)))

    def joined(self) -> Self:
        """The signals end to end, each standardised so that the joins are gentle.

        Signals that each hold one class then show how well changes are followed, too.
        """
        series = np.concatenate([_standardised(x) for x in self.signals])
        return type(self)([series], [np.concatenate(self.classes)])


def read_labelled(signals: Any, labels: Any) -> tuple[Labelled, NDArray[Any]]:
    """Check what a user gave. Returns it with classes counted from 0, and each class's label."""
    if getattr(signals, "ndim", None) == 2:
        signals, labels = [signals], [labels]
    if not (isinstance(signals, Iterable) and isinstance(labels, Iterable)):
        raise InputError("signals and labels must be lists, with one entry for each signal")
    signals, labels = list(signals), list(labels)
    if not 0 < len(signals) == len(labels):
        raise InputError(f"there are {len(signals)} signals and {len(labels)} lists of labels")
    channels = as_series(signals[0], "signal 0").shape[1]
    if not 2 <= channels <= MAX_CHANNELS:
        raise InputError(
            f"the signals have {channels} channels; coherence takes 2 to {MAX_CHANNELS}, "
            "and arrays are [time, channel]"
        )
    series = [as_series(x, f"signal {i}", channels) for i, x in enumerate(signals)]
    given = [_per_sample(own, len(series[i]), i) for i, own in enumerate(labels)]
    values, classes = _numbered([own for own in given if len(own)])
    if not 2 <= len(values) <= MAX_CLASSES:
        raise InputError(f"the labels hold {len(values)} classes; it takes 2 to {MAX_CLASSES}")
    series = [x for x in series if len(x)]
    return Labelled(series, np.split(classes, np.cumsum([len(x) for x in series[:-1]]))), values


def _per_sample(labels: Any, samples: int, signal: int) -> NDArray[Any]:
    try:
        array = np.asarray(labels)
        if array.dtype.kind in "US" and not isinstance(labels, np.ndarray):
            mixed = len(set(map(type, labels))) > 1  # NumPy would turn them all into text
            array = np.asarray(labels, object) if mixed else array
    except ValueError:
        raise InputError(f"the labels of signal {signal} are not one class per sample") from None
    if array.shape != (samples,):
        raise InputError(f"signal {signal} has {samples} samples but labels of shape {array.shape}")
    if np.ma.is_masked(labels) or (array != array).any():
        raise InputError(f"signal {signal} has missing labels; every sample needs a class")
    return array


def _numbered(labels: list[NDArray[Any]]) -> tuple[NDArray[Any], Classes]:
    """The distinct labels, sorted if they can be, and each sample's place among them."""
    kinds = {own.dtype.kind for own in labels}
    alike = len(kinds) <= 1 or kinds <= set("biuf")
    every = np.concatenate(labels or [np.empty(0)], dtype=None if alike else object)
    try:
        return np.unique(every, return_inverse=True)
    except TypeError:
        places: dict[Any, int] = {}
        classes = np.array([places.setdefault(label, len(places)) for label in every])
        return np.fromiter(places, object), classes


def _spread(items: list[int], count: int) -> list[int]:
    return [items[i] for i in np.linspace(0, len(items) - 1, count).round().astype(int)]


def _standardised(x: Array) -> Array:
    known = np.isfinite(x)
    count = np.maximum(known.sum(axis=0), 1)
    centred = x - np.where(known, x, 0).sum(axis=0) / count
    size = np.where(known, abs(centred), 0).sum(axis=0) / count
    return centred / np.where(size > 0, size, 1)
