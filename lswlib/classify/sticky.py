"""A sticky Markov prior on the classes, applied by a fixed-lag smoother with finite memory."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lswlib.classify.version1 import LEAST_LOG_EVIDENCE, LEAST_TRANSITION
from lswlib.core.checks import stored_array, whole_number
from lswlib.core.elementary import exp
from lswlib.core.errors import InputError
from lswlib.core.jit import kernel

MAX_LAG = 2**16
_LANES = 128  # chains smoothed side by side

Floats = NDArray[np.float32]


def sticky_transition(priors: ArrayLike, switch: float) -> NDArray[np.float64]:
    """The chain that, with probability `switch` at each step, draws its class from `priors`."""
    shares = np.asarray(priors, np.float64)
    return (1 - switch) * np.eye(len(shares)) + switch * shares / shares.sum()


class StickySmoother:
    """Class posteriors of `series` independent Markov chains, from their log-likelihoods.

    Time is cut into strides of `lag` rows, aligned to the absolute position. A stride's
    posteriors come from forward-backward over it and `lag` rows on either side, starting from the
    stationary distribution. So output trails input by `lag` to `2 * lag` rows, and a replay from
    mid-stream gives the same bits after `memory` rows. `position` is that of the next row out.
    """

    def __init__(
        self,
        transition: ArrayLike,
        lag: int,
        series: int,
        *,
        position: int = 0,
        state: dict[str, Any] | None = None,
    ) -> None:
        matrix = np.maximum(np.asarray(transition, np.float64), LEAST_TRANSITION)
        self._transition = matrix.astype(np.float32)
        self._stationary = _stationary(matrix).astype(np.float32)
        self.lag = whole_number(lag, "lag", 0, MAX_LAG)
        self.stride = max(self.lag, 1)
        self.memory = self.lag + self.stride - 1
        self._row_shape = (len(matrix), series)
        if state is None:
            self._start(position)
        else:
            self._rows = stored_array(state, "rows", (None, *self._row_shape), finite=False)
            self.position = whole_number(state.get("position"), "position", -(2**62), 2**62)

    def push(self, log_likelihood: NDArray[Any]) -> NDArray[np.float64]:
        """Take [time, class, series], and give the posteriors of the rows that are now final.

        A row with a NaN is no evidence about its neighbours, and its own posterior is NaN.
        """
        if log_likelihood.shape[1:] != self._row_shape:
            raise InputError(
                f"expected log-likelihoods of shape [time, *{self._row_shape}], "
                f"not {log_likelihood.shape}"
            )
        rows = np.concatenate([self._rows, log_likelihood], dtype=np.float32)
        strides = max((len(rows) - 2 * self.lag) // self.stride, 0)
        posterior = np.empty((strides * self.stride, *self._row_shape))
        if strides:
            _smooth(
                np.ascontiguousarray(rows), self._transition, self._stationary, self.lag, posterior
            )
        self._rows = rows[len(posterior) :].copy()
        posterior = posterior[self.position % self.stride :]
        self.position += len(posterior)
        return posterior

    def flush(self) -> NDArray[np.float64]:
        """End the stream: the posteriors of the remaining rows. Later rows start a new chain."""
        waiting = len(self._rows) - self.lag - self.position % self.stride
        end = self.position + waiting
        posterior = self.push(self._no_evidence(self.lag + -end % self.stride))[:waiting]
        self._start(end)
        return posterior

    def state(self) -> dict[str, Any]:
        """What the constructor needs to carry on from here."""
        return {"position": self.position, "rows": self._rows}

    def _start(self, position: int) -> None:
        self.position = int(position)
        self._rows = self._no_evidence(self.lag + self.position % self.stride)

    def _no_evidence(self, rows: int) -> Floats:
        return np.full((rows, *self._row_shape), np.nan, np.float32)


@kernel
def _stationary(transition: NDArray[np.float64]) -> NDArray[np.float64]:
    """By repeated squaring without BLAS, whose rounding differs between processors."""
    classes = len(transition)
    for _ in range(48):
        squared = np.zeros((classes, classes))
        for i, via, to in np.ndindex(classes, classes, classes):
            squared[i, to] += transition[i, via] * transition[via, to]
        for i in range(classes):
            squared[i] /= squared[i].sum()
        transition = squared
    return transition[0]


@kernel
def _smooth(
    rows: Floats, transition: Floats, stationary: Floats, lag: int, out: NDArray[np.float64]
) -> None:
    """Strides are independent, so each (stride, series) is one lane of the vectorised loops."""
    _, classes, series = rows.shape
    stride = max(lag, 1)
    strides = len(out) // stride
    margin = series if lag else 0  # the lanes of one neighbouring stride
    batch = min(max(_LANES // series, 1), strides)
    reverse = transition.T.copy()
    for first in range(0, strides, batch):
        count = min(batch, strides - first)
        lanes = count * series
        evidence, known = _evidence(rows[first * stride : (first + count) * stride + 2 * lag], lag)
        joint = np.empty((stride, classes, lanes), np.float32)
        belief = np.empty((classes, lanes), np.float32)
        scratch = np.empty((classes + 1, lanes), np.float32)

        for k in range(classes):
            belief[k] = stationary[k]
        for row in range(lag):
            _step(belief, evidence[row], 0, transition, scratch)
        for row in range(stride):
            for k in range(classes):
                seen = evidence[row, k, margin:]
                for lane in range(lanes):
                    joint[row, k, lane] = belief[k, lane] * seen[lane]
            _step(belief, evidence[row], margin, transition, scratch)

        belief[:] = 1
        for row in range(lag - 1, -1, -1):
            _step(belief, evidence[row], 2 * margin, reverse, scratch)
        for row in range(stride - 1, -1, -1):
            _write(joint[row], belief, known[row, margin:], out[first * stride + row :], stride)
            _step(belief, evidence[row], margin, reverse, scratch)


@kernel
def _evidence(rows: Floats, lag: int) -> tuple[Floats, Floats]:
    """Likelihoods over their largest, as [row of stride, class, lane], and 1 or NaN for known."""
    _, classes, series = rows.shape
    stride = max(lag, 1)
    strides = len(rows) // stride
    lanes = strides * series
    evidence = np.empty((stride, classes, lanes), np.float32)
    known = np.ones((stride, lanes), np.float32)
    best = np.empty(lanes, np.float32)
    for row in range(stride):
        best[:] = -np.inf
        for k in range(classes):
            values = evidence[row, k]
            for i in range(series):
                for s in range(strides):
                    values[s * series + i] = rows[s * stride + row, k, i]
            for lane in range(lanes):
                best[lane] = np.maximum(best[lane], values[lane])  # NaN wins
        for lane in range(lanes):
            known[row, lane] += best[lane] - best[lane]
        for k in range(classes):
            values = evidence[row, k]
            for lane in range(lanes):
                gap = max(values[lane] - best[lane], LEAST_LOG_EVIDENCE)
                values[lane] = exp(gap if known[row, lane] == 1 else np.float32(0))
    return evidence, known


@kernel
def _step(belief: Floats, evidence: Floats, offset: int, matrix: Floats, scratch: Floats) -> None:
    """Weigh `belief` by the evidence from lane `offset` on, normalise, and apply `matrix`."""
    classes, lanes = belief.shape
    total = scratch[classes]
    total[:] = 0
    for k in range(classes):
        seen = evidence[k, offset:]
        for lane in range(lanes):
            weighed = belief[k, lane] * seen[lane]
            scratch[k, lane] = weighed
            total[lane] += weighed
    for lane in range(lanes):
        total[lane] = np.float32(1) / total[lane]
    for to in range(classes):
        chance = matrix[0, to]
        for lane in range(lanes):
            belief[to, lane] = chance * scratch[0, lane]
        for k in range(1, classes):
            chance = matrix[k, to]
            for lane in range(lanes):
                belief[to, lane] += chance * scratch[k, lane]
        for lane in range(lanes):
            belief[to, lane] *= total[lane]


@kernel
def _write(past: Floats, future: Floats, known: Floats, out: NDArray[Any], stride: int) -> None:
    """Normalise past * future into every `stride`-th row of `out`."""
    classes, lanes = past.shape
    series = out.shape[2]
    scale = np.zeros(lanes)
    for k in range(classes):
        for lane in range(lanes):
            scale[lane] += np.float64(past[k, lane]) * future[k, lane]
    for lane in range(lanes):
        scale[lane] = known[lane] / scale[lane]
    for k in range(classes):
        for i in range(series):
            for s in range(lanes // series):
                lane = s * series + i
                out[s * stride, k, i] = np.float64(past[k, lane]) * future[k, lane] * scale[lane]
