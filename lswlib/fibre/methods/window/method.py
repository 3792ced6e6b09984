"""The paper's Algorithm 1 on a fibre: one moving-window classifier for each zone.

Each window has a transform and a coherence of its own, so the whole algorithm runs in the classify
stage. The two stages before it hand on the probes, which are far smaller than those would be.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Any, ClassVar, Self

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from lswlib.classify.methods import MIN_WINDOW
from lswlib.classify.rule import Rule
from lswlib.classify.window import WindowStream
from lswlib.core.checks import stored_array, whole_number
from lswlib.core.elementary import log
from lswlib.core.errors import InputError
from lswlib.core.jit import kernel
from lswlib.fibre.methods.layout import NODES, Layout
from lswlib.fibre.methods.protocol import State
from lswlib.fibre.methods.version1.numbers import BRIEF, FLAT, LEAST_PEAK, LEAST_PROBABILITY
from lswlib.fibre.methods.version1.transform import OnProbes

MAX_WINDOW = 2**14  # two windows of probes are saved state, which must fit in a message


@dataclass(frozen=True, eq=False)
class ZoneRule:
    """A zone's rule, and what each of its classes says."""

    rule: Rule
    meaning: np.ndarray  # [class, kind]: the class's share in each kind; none if it is clean

    def kind_probabilities(self, posterior: np.ndarray) -> np.ndarray:
        """[time, kind] from [time, class]. Not a matrix product, whose rounding varies."""
        return reduce(np.add, (posterior[:, k, None] * own for k, own in enumerate(self.meaning)))

    def to_dict(self) -> dict[str, Any]:
        return {**self.rule.to_dict(), "meaning": self.meaning}

    @classmethod
    def from_dict(cls, document: Any, kinds: int) -> Self:
        rule = Rule.from_dict(document)
        meaning = stored_array(document, "meaning", (len(rule.priors), kinds))
        if rule.indices.channels != NODES or rule.indices.bias_correct or (meaning < 0).any():
            raise InputError("a stored rule is not that of a zone")
        return cls(rule, meaning)


@dataclass(frozen=True, eq=False)
class WindowMethod(OnProbes):
    name: ClassVar[str] = "window"

    layout: Layout
    zones: tuple[ZoneRule, ...]
    window: int
    window_hop: int  # samples from one window to the next

    @property
    def hop(self) -> int:
        return 1

    @property
    def memory_after_probes(self) -> int:
        return self.window + FLAT + BRIEF

    @property
    def row_shapes(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        return (self.layout.probes,), (self.layout.probes,)

    def first_frame_of_probes(self, position: int) -> int:
        return position

    def wavelets(self, position: int, state: State | None) -> "_Dropouts":
        return _Dropouts(self.layout.probes, state)

    def coherence(self, position: int, state: State | None) -> "_Unchanged":
        return _Unchanged(self.layout.probes)

    def classifier(self, position: int, sensitivity: float, state: State | None) -> "_Classifier":
        return _Classifier(self, position, sensitivity, state)

    def to_dict(self) -> dict[str, Any]:
        zones = [zone.to_dict() for zone in self.zones]
        return {"window": self.window, "hop": self.window_hop, "zones": zones}

    @classmethod
    def from_dict(cls, document: dict[str, Any], channels: int, kinds: int) -> Self:
        layout = Layout(channels)
        window = whole_number(document.get("window"), "window", MIN_WINDOW, MAX_WINDOW)
        hop = whole_number(document.get("hop"), "hop", 1, window)
        zones = document.get("zones")
        if not isinstance(zones, list) or len(zones) != len(layout.zones):
            raise InputError("the model does not have one rule for each zone")
        return cls(layout, tuple(ZoneRule.from_dict(zone, kinds) for zone in zones), window, hop)


class _Dropouts:
    """Hands rows on, but as NaN where the fibre is flat, and at the jumps into and out of that."""

    def __init__(self, probes: int, state: State | None) -> None:
        self._rows = np.full((FLAT, probes), np.nan, np.float32) if state is None else state["rows"]

    def push(self, rows: np.ndarray) -> np.ndarray:
        rows = np.concatenate([self._rows, rows])
        self._rows = rows[-2 * FLAT :].copy()
        flat = minimum_filter1d(~rows.any(axis=1), FLAT)
        rows[maximum_filter1d(flat, FLAT + 2)] = np.nan
        return rows[FLAT:-FLAT]

    def state(self) -> State:
        return {"rows": self._rows}


class _Unchanged:
    def __init__(self, probes: int) -> None:
        self._probes = probes

    def push(self, rows: np.ndarray) -> np.ndarray:
        return rows

    def flush(self) -> np.ndarray:
        return np.empty((0, self._probes), np.float32)

    def state(self) -> State:
        return {}


class _Classifier:
    """Its state is about two windows of probes, whose replay restores every zone exactly."""

    def __init__(
        self, method: WindowMethod, position: int, sensitivity: float, state: State | None
    ) -> None:
        self._method, self._sensitivity = method, sensitivity
        self._recent = np.empty((0, method.layout.probes), np.float32)
        self._end = position if state is None else state["end"] - len(state["recent"])
        self._streams = [
            WindowStream(zone.rule, method.window, method.window_hop, self._end)
            for zone in method.zones
        ]
        columns = 1 + method.zones[0].meaning.shape[1] + method.layout.probes
        self._held = self._padding = np.zeros((BRIEF, columns), np.float32)
        if state is not None:
            self.push(state["recent"])

    def push(self, probes: np.ndarray) -> np.ndarray:
        kept = 2 * (self._method.window + BRIEF)
        self._recent = np.concatenate([self._recent, probes])[-kept:].copy()
        self._end += len(probes)
        nodes = self._method.layout.nodes
        posteriors = [stream.push(nodes(probes, zone)) for zone, stream in enumerate(self._streams)]
        return self._steadied(self._verdicts(posteriors))

    def flush(self) -> np.ndarray:
        self._recent = self._recent[:0]
        verdicts = self._verdicts([stream.flush() for stream in self._streams])
        return self._steadied(np.concatenate([verdicts, self._padding]))

    def state(self) -> State:
        return {"end": self._end, "recent": self._recent}

    def _steadied(self, verdicts: np.ndarray) -> np.ndarray:
        """A running median of the probability, which removes changes that do not last."""
        rows = np.concatenate([self._held, verdicts])
        self._held = rows[-2 * BRIEF :].copy()
        median = median_filter(np.nan_to_num(rows[:, 0]), 2 * BRIEF + 1)
        rows[:, 0] = np.where(np.isnan(rows[:, 0]), np.nan, median)
        return rows[BRIEF:-BRIEF]

    def _verdicts(self, posteriors: list[np.ndarray]) -> np.ndarray:
        """A sample is as striped as its most striped zone, which also names the kind."""
        zones = zip(self._method.zones, posteriors, strict=True)
        kinds = np.array([zone.kind_probabilities(posterior) for zone, posterior in zones])
        striped = reduce(np.add, kinds.transpose(2, 0, 1)).clip(0, 1)  # [zone, time]
        clearest = np.nan_to_num(striped, nan=-1).argmax(axis=0), np.arange(striped.shape[1])
        kind = kinds[clearest] / np.maximum(striped[clearest], 1e-300)[:, None]
        weighed = self._sensitivity * striped
        striped = weighed / (weighed + (1 - self._sensitivity) * (1 - striped))
        evidence = _evidence(self._method.layout, striped.astype(np.float32))
        return np.column_stack([striped[clearest], kind, evidence]).astype(np.float32)


def _evidence(layout: Layout, striped: np.ndarray) -> np.ndarray:
    """The probes' log-odds [time, probe], from the zones' probabilities [zone, time].

    Each size of zone speaks through its most striped zone around the probe. Small zones weigh
    more, because a loud stripe on part of a large zone makes all of it coherent.
    """
    log_odds = _log_odds(striped)
    widths = layout.zones[:, 1]
    total = np.zeros((layout.probes, striped.shape[1]), np.float32)
    for probe, around in enumerate(layout.membership.T):
        for width in np.unique(widths).tolist():
            total[probe] += np.fmax.reduce(log_odds[around & (widths == width)]) / (2 * width)
    return (total + np.maximum(LEAST_PEAK - np.fmax.reduce(total), 0)).T


@kernel
def _log_odds(probability: np.ndarray) -> np.ndarray:
    out = np.empty_like(probability)
    for at, p in np.ndenumerate(probability):
        out[at] = log((p + LEAST_PROBABILITY) / (np.float32(1) - p + LEAST_PROBABILITY))
    return out
