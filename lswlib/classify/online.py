"""What the two online methods share: a series goes in, in pieces, and probabilities come out."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lswlib.classify.rule import Rule
from lswlib.core.checks import as_series

_BLOCK = 8192  # rows at a time, so that no intermediate array outgrows the cache

Array = NDArray[np.float64]


class OnlineClassifier(ABC):
    """Gives one row of probabilities for each sample, the same however the series is cut up."""

    def __init__(self, rule: Rule) -> None:
        self._rule = rule
        self._waiting = 0

    def push(self, x: ArrayLike, *, last: bool = False) -> Array:
        """Take [time, channel], and give the probabilities [time, class] that are now final.

        With `last` the series ends here, so all are final, and the next push starts a new one.
        """
        series = as_series(x, channels=self._rule.indices.channels)
        out = np.empty((self._waiting + len(series), len(self._rule.priors)))
        done = 0
        for first in range(0, len(series), _BLOCK):
            rows = self._advance(series[first : first + _BLOCK])
            out[done : done + len(rows)] = rows
            done += len(rows)
        if last:
            out[done:], done = self._finish(), len(out)
        self._waiting = len(out) - done
        return out[:done]

    def flush(self) -> Array:
        """End the series, and give the probabilities of its remaining samples."""
        return self.push(np.empty((0, self._rule.indices.channels)), last=True)

    @abstractmethod
    def _advance(self, x: Array) -> Array: ...

    @abstractmethod
    def _finish(self) -> Array: ...
