"""From the zones' features to a verdict on each frame: is there a stripe, where, and which kind?"""

import math
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from lswlib.classify.sticky import StickySmoother
from lswlib.core.checks import whole_number
from lswlib.core.elementary import exp
from lswlib.core.errors import InputError
from lswlib.core.jit import kernel
from lswlib.data.blocks import STRIPE_THRESHOLD
from lswlib.fibre.methods.layout import Layout
from lswlib.fibre.methods.protocol import State
from lswlib.fibre.methods.stream_v1.kinds import KindClassifier
from lswlib.fibre.methods.stream_v1.mixture import Mixtures
from lswlib.fibre.methods.stream_v1.overlap import Overlap
from lswlib.fibre.methods.stream_v1.pulses import Pulses
from lswlib.fibre.methods.stream_v1.verdicts import verdict_count, verdicts
from lswlib.fibre.methods.version1.numbers import NEAR, PULSE_EVIDENCE, RECENT, SURE

_MAX_LAG = 256


@dataclass(frozen=True)
class Stickiness:
    """The Markov prior. Rates are probabilities per frame."""

    onset: float
    release: float
    weight: float  # of a frame's log-odds: neighbouring frames share their samples
    lag: int  # frames

    @property
    def transition(self) -> list[list[float]]:
        return [[1 - self.onset, self.onset], [self.release, 1 - self.release]]


@dataclass(frozen=True, eq=False)
class Classifier:
    layout: Layout
    zones: Mixtures  # is the zone striped, given its features?
    fibre: Mixtures  # is there a stripe, given the zones' verdicts?
    probes: Mixtures  # is the probe hit, given those and that there is a stripe?
    pulses: Pulses
    kinds: KindClassifier | None
    stickiness: Stickiness

    @property
    def memory(self) -> int:
        """In frames."""
        return 2 * self.zones.reach + RECENT + NEAR + 4 * self.stickiness.lag

    def to_dict(self) -> dict[str, Any]:
        names = ("zones", "fibre", "probes", "pulses", "kinds")
        parts = {name: (part := getattr(self, name)) and part.to_dict() for name in names}
        return parts | asdict(self.stickiness)

    @classmethod
    def from_dict(cls, document: dict[str, Any], layout: Layout, features: int, kinds: int) -> Self:
        zones, columns = len(layout.zones), verdict_count(layout)
        fibre = Mixtures.from_dict(document.get("fibre"), 1, columns)
        probes = Mixtures.from_dict(document.get("probes"), layout.probes, columns)
        rates: list[Any] = [document.get(key) for key in ("onset", "release", "weight")]
        if not all(isinstance(rate, float) and 0 < rate <= 1 for rate in rates):
            raise InputError("the stored sticky prior is out of range")
        if fibre.reach > NEAR or probes.reach:
            raise InputError("the stored mixtures look too far in time")
        onset, release, weight = rates
        lag = whole_number(document.get("lag"), "lag", 0, _MAX_LAG)
        namer = None
        if kinds > 1:
            namer = KindClassifier.from_dict(document.get("kinds"), zones, features, kinds)
        return cls(
            layout,
            Mixtures.from_dict(document.get("zones"), zones, features),
            fibre,
            probes,
            Pulses.from_dict(document.get("pulses"), layout),
            namer,
            Stickiness(onset, release, weight, lag),
        )


class Classifying:
    """Streams features into rows of: probability, each kind's probability, each probe's evidence.

    Three steps each wait for a few later frames: the zones, the whole fibre and the sticky prior.
    """

    def __init__(
        self, rules: Classifier, frame: int, sensitivity: float, state: State | None
    ) -> None:
        self._rules = rules
        self._prior = np.float32(round(math.log(sensitivity / (1 - sensitivity)), 6))
        sticky, reach = rules.stickiness, rules.zones.reach
        self._smoother = StickySmoother(
            sticky.transition, sticky.lag, 1, position=frame, state=state and state["smoother"]
        )
        self._features = Overlap(reach, reach, state["features"] if state else None)
        self._verdicts = Overlap(RECENT, NEAR, state["verdicts"] if state else None)
        kinds = len(rules.kinds.gaussians.means) if rules.kinds else 1
        nothing = np.empty((0, kinds + rules.layout.probes), np.float32)
        # For the frames that have passed the first step and the second, but not the last.
        self._details = state["details"] if state else nothing
        self._pulses = state["pulses"] if state else np.empty(0, np.float32)
        self._smoothed: list[np.ndarray] = []

    def push(self, features: np.ndarray) -> np.ndarray:
        self._classify_zones(self._features.push(features))
        return self._rows()

    def flush(self) -> np.ndarray:
        self._classify_zones(self._features.flush())
        self._classify_fibre(self._verdicts.flush())
        self._smoothed.append(self._smoother.flush())
        return self._rows()

    def state(self) -> State:
        return {
            "smoother": self._smoother.state(),
            "features": self._features.held,
            "verdicts": self._verdicts.held,
            "details": self._details,
            "pulses": self._pulses,
        }

    def _classify_zones(self, padded: np.ndarray | None) -> None:
        if padded is None:
            return
        rules = self._rules
        log_odds = rules.zones.log_odds(padded)
        features = padded[rules.zones.reach :][: len(log_odds)]
        found = verdicts(log_odds, rules.layout.zone_groups)
        evidence = rules.probes.log_odds(found[:, None]).clip(-SURE, SURE)
        evidence[rules.layout.blind(np.isnan(log_odds))] = np.nan
        if rules.kinds:
            kinds = rules.kinds.probabilities(features, log_odds)
        else:
            kinds = np.ones((len(features), 1), np.float32)
        self._details = np.concatenate([self._details, np.hstack([kinds, evidence])])
        self._classify_fibre(
            self._verdicts.push(np.hstack([found, rules.pulses.columns(features)]))
        )

    def _classify_fibre(self, padded: np.ndarray | None) -> None:
        if padded is None:
            return
        rules, frames = self._rules, len(padded) - RECENT - NEAR
        reach = rules.fibre.reach
        log_odds = rules.fibre.log_odds(padded[RECENT - reach : RECENT + frames + reach, None])
        evidence = self._details[len(self._pulses) :][:frames, -rules.layout.probes :]
        likelihood = np.zeros((frames, 2, 1), np.float32)
        likelihood[:, 1] = (log_odds + self._prior) * np.float32(rules.stickiness.weight)
        likelihood[np.isnan(evidence).all(1)] = np.nan
        pulses = rules.pulses.log_odds(padded[:, verdict_count(rules.layout) :]) + self._prior
        self._pulses = np.concatenate([self._pulses, _probability(pulses)])
        self._smoothed.append(self._smoother.push(likelihood))

    def _rows(self) -> np.ndarray:
        smoothed = np.concatenate([np.empty((0, 2, 1)), *self._smoothed])[:, 1]
        self._smoothed.clear()
        details, self._details = np.split(self._details.copy(), [len(smoothed)])
        pulses, self._pulses = np.split(self._pulses, [len(smoothed)])
        # A pulse that the zones missed is too faint to place, so it is given to the whole fibre.
        evidence = details[:, -self._rules.layout.probes :]
        unplaced = (smoothed[:, 0] < STRIPE_THRESHOLD) & (pulses >= STRIPE_THRESHOLD)
        evidence[unplaced] = np.maximum(evidence[unplaced], PULSE_EVIDENCE)
        return np.hstack([np.maximum(smoothed, pulses[:, None]), details], dtype=np.float32)


@kernel
def _probability(log_odds: np.ndarray) -> np.ndarray:
    out = np.empty_like(log_odds)
    for t in range(len(out)):
        out[t] = 1 / (1 + exp(np.float32(min(max(-log_odds[t], -40), 40))))
    return out
