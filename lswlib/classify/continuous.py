"""The `stream` method: a transform that carries its state, and a sticky prior on the classes."""

import numpy as np
from numpy.typing import NDArray

from lswlib.classify.indices import Features, Indices
from lswlib.classify.online import OnlineClassifier
from lswlib.classify.rule import Rule
from lswlib.classify.sticky import StickySmoother, sticky_transition
from lswlib.wavelets.smoothing import mirrored

Array = NDArray[np.float64]


class FeatureStream:
    """The features of a stream that is mirrored at its two ends.

    The features of a sample depend on `before` earlier and `after` later samples.
    """

    def __init__(self, indices: Indices) -> None:
        self._indices = indices
        self._transform = indices.transform()
        self.after = self._transform.delay + indices.margin
        self.before = self._transform.support - 1 - self._transform.delay + indices.margin
        self._details = np.zeros((self._transform.bands, indices.channels, 2 * indices.margin))
        # The latest rows: too few to mirror yet, or else all that one sample's features span.
        self._recent = np.empty((0, indices.channels))

    def push(self, x: Array) -> Features:
        """Take [time, channel], and give the features [index, time] that are now complete."""
        span = self.before + self.after + 1
        if len(self._recent) == span:
            self._recent = np.concatenate([self._recent, x[-span:]])[-span:]
            return self._feed(x)
        head = np.concatenate([self._recent, x])
        if len(head) <= max(self.before, self.after):
            self._recent = head
            return self._feed(head[:0])
        head = np.concatenate([head[self.before : 0 : -1], head])
        self._recent = head[-span:].copy()
        return self._feed(head)[:, span - 1 :]

    def flush(self) -> Features:
        """End the stream, and give the features of its last samples."""
        rows, self._recent = self._recent, self._recent[:0]
        if len(rows) > self.before + self.after:
            return self._feed(rows[::-1][1 : self.after + 1])
        if not len(rows):
            return self._feed(rows)
        padded = rows[mirrored(-self.before, len(rows) + self.after, len(rows))]
        return self._feed(padded)[:, self.before + self.after :]

    def _feed(self, x: Array) -> Features:
        details = np.concatenate([self._details, self._transform.push_by_channel(x)], axis=2)
        self._details = details[:, :, len(x) :].copy()
        return self._indices.of_details(details)


class StickyStream(OnlineClassifier):
    """Bayes' rule under a sticky Markov prior, applied by a fixed-lag smoother.

    Neighbouring estimates share samples, and would count the same evidence many times. So
    log-likelihoods are divided by that overlap, and multiplied by `temper`.
    """

    def __init__(self, rule: Rule, temper: float, switch: float, lag: int) -> None:
        super().__init__(rule)
        self._temper = np.float32(temper / rule.indices.overlap)
        self._features = FeatureStream(rule.indices)
        self._smoother = StickySmoother(sticky_transition(rule.priors, switch), lag, 1)

    def _advance(self, x: Array) -> Array:
        return self._classify(self._features.push(x))

    def _finish(self) -> Array:
        last = self._classify(self._features.flush())
        return np.concatenate([last, self._smoother.flush()[:, :, 0]])

    def _classify(self, features: Features) -> Array:
        evidence = self._rule.gaussians.log_likelihood(features)
        evidence *= self._temper
        return self._smoother.push(evidence.T[:, :, None])[:, :, 0]
