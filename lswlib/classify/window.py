"""The `window` method: the paper's Algorithm 1, with the work shared between windows.

A window's transform wraps round and its smoother is mirrored, but only near its two edges.
Everywhere else a sample has the same posterior in every window, so that is computed once and
counted as often as it occurs. At the edges only the coefficients that wrap are new.
"""

import numpy as np
from numpy.typing import NDArray

from lswlib.classify.online import OnlineClassifier
from lswlib.classify.rule import Rule, shares
from lswlib.core.jit import kernel

_BATCH_POSITIONS = 8192  # coefficients per scale and channel in one batch of edges

Array = NDArray[np.float64]
Positions = NDArray[np.int64]


class WindowStream(OnlineClassifier):
    """For each sample of a stream, the mean of its posteriors in the windows that hold it.

    Windows start at the absolute positions that are multiples of `hop`; one more starts with
    the run and one ends with it. A run shorter than `window` is one short window. Output trails
    input by `window` samples, and a replay from mid-stream gives the same bits after as many.
    """

    def __init__(self, rule: Rule, window: int, hop: int, position: int = 0) -> None:
        super().__init__(rule)
        self._window, self._hop = window, hop
        self._transform = rule.indices.transform()
        self._edges = _Edges(rule, window)
        self._start(position)

    def _finish(self) -> Array:
        waiting = self._totals.shape[1]
        end = self._first + self._released + waiting
        if waiting < self._window:
            probabilities = self._rule.classify_offline(self._x[self._edges.left :])
        else:
            if not self._starts_window(np.zeros(1, np.int64))[0]:
                self._add_windows(np.zeros(1, np.int64))
            self._extend(np.zeros((self._edges.right, self._x.shape[1])))
            probabilities = self._release(waiting)
        self._start(end)
        return probabilities

    def _start(self, position: int) -> None:
        self._first, self._released = position, 0
        channels = self._rule.indices.channels
        # For each waiting sample: the sum of its edge posteriors, and how many windows have it
        # in their interior. The samples themselves are kept with `left` earlier ones.
        self._totals = np.empty((len(self._rule.priors), 0))
        self._interior = np.empty(0, np.int64)
        self._x = np.zeros((self._edges.left, channels))
        self._details = self._transform.push_by_channel(self._x)

    def _advance(self, x: Array) -> Array:
        waited = self._totals.shape[1]
        self._extend(x)
        complete = np.arange(max(waited - self._window + 1, 0), waited + len(x) - self._window + 1)
        self._add_windows(complete[self._starts_window(complete)])
        return self._release(max(waited + len(x) - self._window, 0))

    def _starts_window(self, offsets: Positions) -> NDArray[np.bool_]:
        in_run = self._released + offsets
        return (in_run == 0) | ((self._first + in_run) % self._hop == 0)

    def _extend(self, x: Array) -> None:
        self._x = np.concatenate([self._x, x])
        self._details = np.concatenate([self._details, self._transform.push_by_channel(x)], axis=2)
        self._totals = np.concatenate([self._totals, np.zeros((len(self._totals), len(x)))], axis=1)
        self._interior = np.concatenate([self._interior, np.zeros(len(x), np.int64)])

    def _add_windows(self, starts: Positions) -> None:
        """Add the windows that begin at these offsets among the waiting samples, in order."""
        left, right = self._edges.left, self._edges.right
        if self._rule.indices.bias_correct:
            # The correction mixes in the coarsest scales, so a window is edge throughout.
            for start in starts:
                x = self._x[left + start :][: self._window]
                posterior = self._rule.posterior(self._rule.indices.of_window(x))
                self._totals[:, start : start + self._window] += np.nan_to_num(posterior)
            return
        self._edges.add(self._x, self._details, starts, self._totals)
        if len(starts) and left + right < self._window:
            steps = np.zeros(len(self._interior) + 1, np.int64)
            steps[starts + left] += 1
            steps[starts + self._window - right] -= 1
            self._interior += steps[:-1].cumsum()

    def _release(self, count: int) -> Array:
        totals, interior = self._totals[:, :count], self._interior[:count]
        if interior.any():
            span = self._edges.left + self._edges.right
            margins = 2 * self._rule.indices.margin
            details = self._details[:, :, span - margins : span + count]
            posterior = self._rule.posterior(self._rule.indices.of_details(details))
            totals = totals + interior * np.nan_to_num(posterior)
        self._released += count
        self._x, self._details = self._x[count:], self._details[:, :, count:]
        self._totals, self._interior = self._totals[:, count:], self._interior[count:]
        return shares(totals)


class _Edges:
    """The posteriors at the `left` first and `right` last samples of many windows at once."""

    def __init__(self, rule: Rule, window: int) -> None:
        self._rule = rule
        self._transform = rule.indices.transform()
        history, delay = self._transform.support - 1, self._transform.delay
        self.left = history - delay + rule.indices.margin
        self.right = delay + rule.indices.margin
        # The seam is the window's end followed by its start: all that wrapped coefficients span.
        self._seam = np.arange(-history, history) % window
        parts = [(window - self.right, window), (0, self.left)]
        self._parts = []
        for start, stop in parts if self.left + self.right < window else [(0, window)]:
            positions = rule.indices.smoothed_over(start, stop, window)
            in_seam = (positions + delay) % window
            # Rows of the seam's transform, or -1 for a coefficient that the stream already has.
            seam_rows = np.where(in_seam < history, history + in_seam, -1)
            self._parts.append((start, self.left + delay + positions, seam_rows))
        self._batch = max(_BATCH_POSITIONS // len(positions), 1)
        self._needed = np.zeros((self._transform.bands, rule.indices.channels), np.bool_)
        scale, p, q = rule.indices.triples.T
        self._needed[scale, p] = self._needed[scale, q] = True

    def add(self, x: Array, details: Array, starts: Positions, totals: Array) -> None:
        """Add to totals[class, sample]. Both `x` and its `details` start `left` rows earlier."""
        details = np.ascontiguousarray(details)
        for first in range(0, len(starts), self._batch):
            batch = starts[first : first + self._batch]
            seams = x.take((self.left + batch[:, None] + self._seam).ravel(), axis=0)
            wrapped = self._transform.push_by_channel(seams)
            for offset, rows, seam_rows in self._parts:
                edges = _gather(details, wrapped, self._needed, batch, rows, seam_rows)
                features = self._rule.indices.of_details(edges, spacing=len(batch))
                _accumulate(self._rule.posterior(features), batch + offset, totals)


@kernel
def _gather(
    details: Array,
    wrapped: Array,
    needed: NDArray[np.bool_],
    starts: Positions,
    rows: Positions,
    seam_rows: Positions,
) -> Array:
    """One edge's coefficients as [scale, channel, position and window], windows interleaved."""
    scales, channels = needed.shape
    windows = len(starts)
    seam = wrapped.shape[2] // windows
    consecutive = starts[-1] - starts[0] == windows - 1
    out = np.empty((scales, channels, len(rows) * windows))
    for scale, channel in np.argwhere(needed):
        for position in range(len(rows)):
            target = out[scale, channel, position * windows :]
            if seam_rows[position] >= 0:
                source = wrapped[scale, channel, seam_rows[position] :]
                for i in range(windows):
                    target[i] = source[i * seam]
            elif consecutive:
                source = details[scale, channel, rows[position] + starts[0] :]
                for i in range(windows):
                    target[i] = source[i]
            else:
                source = details[scale, channel, rows[position] :]
                for i in range(windows):
                    target[i] = source[starts[i]]
    return out


@kernel
def _accumulate(posteriors: NDArray[np.float32], starts: Positions, totals: Array) -> None:
    """Add posteriors[class, position and window], leaving out NaN.

    Going backwards through the positions gives each sample its windows in their own order, so
    the rounding does not depend on how they were batched.
    """
    windows = len(starts)
    for k in range(len(totals)):
        for position in range(posteriors.shape[1] // windows - 1, -1, -1):
            source, target = posteriors[k, position * windows :], totals[k, position:]
            for i in range(windows):
                target[starts[i]] += source[i] if source[i] > 0 else 0
