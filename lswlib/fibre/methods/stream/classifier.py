"""The classify step: features to a verdict on each frame, with its kind, depths and strength."""

import numpy as np

from lswlib.core.elementary import exp, log
from lswlib.core.jit import kernel
from lswlib.fibre.methods.protocol import State
from lswlib.fibre.methods.stream import kinds
from lswlib.fibre.methods.stream.background import Background, Following
from lswlib.fibre.methods.stream.hypotheses import IMPOSSIBLE
from lswlib.fibre.methods.stream.indices import Indices
from lswlib.fibre.methods.stream.narrow import NAN, narrow, widen
from lswlib.fibre.methods.stream.numbers import (
    DECIBEL,
    LOOK,
    MAX_ONSETS,
    STRIDE,
    Tuning,
)
from lswlib.fibre.methods.stream.rules import Rules, plan, prior, tolerance
from lswlib.fibre.methods.stream.verdicts import (
    Carried,
    Verdicts,
    add_hiss,
    mark_unknown,
    shared_stripes,
)

_f = np.float32


class Deciding:
    """Streams features into `Verdicts`, a stride at a time and `LOOK` frames behind.

    Strides and tiles lie on the stream's own grid, so where a run or block begins does not matter.
    """

    def __init__(
        self,
        indices: Indices,
        following: Following,
        rules: Rules,
        tuning: Tuning,
        sensitivity: float,
        frame: int,
        state: State | None,
    ) -> None:
        self._indices, self._tuning = indices, tuning
        self._plan = plan(indices, following, rules, tuning, sensitivity)
        self._priors = [prior(rules, tuning, sensitivity, holding) for holding in (False, True)]
        self._tolerance = tolerance(indices, rules, tuning, sensitivity)
        self._frame = frame // STRIDE * STRIDE  # the next to be decided
        self._skip = frame % STRIDE  # of the first stride, which lie before the run
        state = state or self._fresh_state()
        self._window = widen(state["window"])  # from `LOOK` frames before the next
        self._followed: int = state["followed"]  # the next frame for the background
        self._carried = Carried(*(np.array(state[name]) for name in Carried._fields))
        self._background = Background(
            following, self._tolerance, tuning, self._followed // STRIDE, state["background"]
        )

    def push(self, features: np.ndarray) -> Verdicts:
        window = np.concatenate([self._window, widen(features)])
        frames = max((len(window) - 2 * LOOK) // STRIDE, 0) * STRIDE
        out, done = Verdicts.clean(frames, self._indices.fibre.layout.probes // 2), 0
        while done < frames:
            done += self._decide(window[done:], out.at(slice(done, None)))
        self._window = window[frames:].copy()
        skip, self._skip = self._skip, 0 if frames else self._skip
        return out.at(slice(skip, None))

    def flush(self) -> Verdicts:
        waiting = len(self._window) - LOOK - self._skip
        padding = (-len(self._window) % STRIDE + LOOK, self._indices.row_length)
        return self.push(np.full(padding, NAN, np.int16)).at(slice(waiting))

    def state(self) -> State:
        window = narrow(self._window)
        # Of clean frames that are past, only the stretches' powers are read again.
        window[: LOOK - self._carried.striped[0], : -2 * self._indices.fibre.stretches] = 0
        carried = {name: values.copy() for name, values in self._carried._asdict().items()}
        background = self._background.state()
        return {"window": window, "followed": self._followed, "background": background, **carried}

    def _decide(self, window: np.ndarray, out: Verdicts) -> int:
        """Decide as many frames as the levels last for, and give their number."""
        while self._followed < self._frame + STRIDE + LOOK:
            self._follow(window, STRIDE)
        frames = min((1 + self._background.steady_for) * STRIDE, len(out.log_odds))
        levels, out = self._background.levels, out.at(slice(frames))
        around, rest = window[: frames + 2 * LOOK], (self._plan, self._tuning, self._carried, out)
        bars = self._tolerance.bars(levels)
        shared_stripes(around, self._frame, bars, self._priors[self._background.holding], *rest)
        add_hiss(around, levels, *rest)
        mark_unknown(window[LOOK:], levels, self._plan, out)
        self._follow(window, frames - STRIDE)
        self._frame += frames
        return frames

    def _follow(self, window: np.ndarray, frames: int) -> None:
        if frames:
            self._background.take(window[self._followed - self._frame + LOOK :][:frames])
            self._followed += frames

    def _fresh_state(self) -> State:
        return {
            "window": np.full((LOOK + self._skip, self._indices.row_length), NAN, np.int16),
            "followed": self._frame,
            "background": None,
            "forward": np.full((2, len(self._priors[0].onsets)), IMPOSSIBLE, np.int16),
            "striped": np.zeros(1, np.int64),
            "added": np.zeros(len(self._indices.chosen), np.float32),
            "onsets": np.zeros((MAX_ONSETS, 2 * self._indices.fibre.stretches), np.float32),
            "ages": np.full(MAX_ONSETS, -1, np.int64),
        }


class Classifying:
    """Gives verdicts as the rows of `Method.classifier`. Unused channels are unknown."""

    def __init__(
        self, deciding: Deciding, rules: Rules, kinds: int, unused: tuple[int, int]
    ) -> None:
        self._deciding, self._rules, self._kinds, self._unused = deciding, rules, kinds, unused
        self._least_power = rules.least_power

    def push(self, features: np.ndarray) -> np.ndarray:
        return self._rows(self._deciding.push(features))

    def flush(self) -> np.ndarray:
        return self._rows(self._deciding.flush())

    def state(self) -> State:
        return self._deciding.state()

    def _rows(self, verdicts: Verdicts) -> np.ndarray:
        (frames, pairs), (before, after) = verdicts.evidence.shape, self._unused
        first = 1 + self._kinds + before
        rows = np.full((frames, first + pairs + after + 1), np.nan, np.float32)
        _finish(
            verdicts.log_odds, verdicts.power, _f(self._rules.temperature), self._least_power, rows
        )
        rows[:, 1 : 1 + self._kinds] = kinds.probabilities(
            self._rules.kinds, self._kinds, verdicts.profile
        )
        rows[:, first : first + pairs] = verdicts.evidence
        return rows


@kernel
def _finish(
    log_odds: np.ndarray,
    power: np.ndarray,
    temperature: np.float32,
    least_power: np.float32,
    rows: np.ndarray,
) -> None:
    """Fill in probability and strength. The evidence for a stripe put it over the floor."""
    for i in range(len(rows)):
        if not np.isnan(log_odds[i]):
            odds = exp(min(max(-log_odds[i] / temperature, _f(-40)), _f(40)))
            rows[i, 0] = _f(1) / (_f(1) + odds)
            added = max(power[i], least_power) if log_odds[i] >= 0 else _f(0)
            rows[i, -1] = _f(DECIBEL) * log(_f(1) + added)
