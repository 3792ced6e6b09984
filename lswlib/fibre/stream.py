"""The default method on a fibre: zone features, Bayes' rule and the sticky prior."""

import math
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Self

import numpy as np

from lswlib.classify.sticky import StickySmoother
from lswlib.errors import InputError
from lswlib.fibre.bands import Bands, FramedNdwt
from lswlib.fibre.features import SUMMARIES, ZoneFeatures, reach
from lswlib.fibre.kinds import KindClassifier
from lswlib.fibre.layout import Layout
from lswlib.fibre.method import State
from lswlib.fibre.mixture import Mixtures
from lswlib.wavelets.checks import stored_array, whole_number

_MAX_SCALES = 10
_MAX_FRAMES = 256
_LEVERAGE = 1.0
_SURE = 12.0  # log-odds beyond this say nothing more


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
class StreamMethod:
    name: ClassVar[str] = "stream"

    layout: Layout
    bands: Bands
    indices: np.ndarray  # [index, 2]: band and bandwidth
    zones: Mixtures  # is the zone striped, given its features?
    probes: Mixtures  # is the probe hit, given that there is a stripe and all zones' log-odds?
    kinds: KindClassifier | None
    stickiness: Stickiness

    @property
    def hop(self) -> int:
        return self.bands.hop

    @property
    def memory(self) -> int:
        frames = 2 * reach(self.indices) + 4 * self.stickiness.lag + 2
        return sum(self.bands.reach) + frames * self.hop

    @property
    def row_shapes(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        features = len(self.indices) * len(SUMMARIES)
        return (len(self.bands.rows), self.layout.probes), (len(self.layout.zones), features)

    def first_frame(self, position: int) -> int:
        return self.bands.first_frame(position)

    def wavelets(self, position: int, state: State | None) -> FramedNdwt:
        return FramedNdwt(self.bands, self.layout.probes, position, state)

    def coherence(self, state: State | None) -> ZoneFeatures:
        return ZoneFeatures(self.layout, self.bands.band_rows, self.indices, state)

    def classifier(self, position: int, sensitivity: float, state: State | None) -> "_Classifier":
        return _Classifier(self, position, sensitivity, state)

    def to_dict(self) -> dict[str, Any]:
        return {
            **asdict(self.bands),
            **asdict(self.stickiness),
            "indices": self.indices,
            "zones": self.zones.weights,
            "probes": self.probes.weights,
            "kinds": self.kinds and self.kinds.to_dict(),
        }

    @classmethod
    def from_dict(cls, document: dict[str, Any], layout: Layout, kinds: int) -> Self:
        bands = Bands(
            str(document.get("wavelet")),
            whole_number(document.get("scales"), "scales", 1, _MAX_SCALES),
            whole_number(document.get("hop"), "hop", 1, _MAX_FRAMES),
        )
        _ = bands.reach  # checks the wavelet
        indices = stored_array(document, "indices", (None, 2)).astype(np.int64)
        if not 0 < len(indices) <= _MAX_FRAMES or not (
            (indices >= 0).all() and (indices <= (bands.scales, _MAX_FRAMES)).all()
        ):
            raise InputError("the stored indices are out of range")
        rates = [document.get(key) for key in ("onset", "release", "weight")]
        if not all(isinstance(rate, float) and 0 < rate <= 1 for rate in rates):
            raise InputError("the stored sticky prior is out of range")
        zones, features = len(layout.zones), len(indices) * len(SUMMARIES)
        return cls(
            layout,
            bands,
            indices,
            Mixtures.stored(document, "zones", zones, features),
            Mixtures.stored(document, "probes", layout.probes, zones),
            KindClassifier.from_dict(document.get("kinds"), zones, features, kinds)
            if kinds > 1
            else None,
            Stickiness(*rates, whole_number(document.get("lag"), "lag", 0, _MAX_FRAMES)),
        )


def zone_verdicts(log_odds: np.ndarray) -> np.ndarray:
    """The zones' log-odds [frame, zone] as features [frame, 1, zone] for the probes' mixtures."""
    return np.where(np.isnan(log_odds), 0, log_odds.clip(-_SURE, _SURE))[:, None]


class _Classifier:
    def __init__(
        self, method: StreamMethod, position: int, sensitivity: float, state: State | None
    ) -> None:
        self._method = method
        self._prior_log_odds = np.float32(_LEVERAGE * math.log(sensitivity / (1 - sensitivity)))
        sticky = method.stickiness
        self._smoother = StickySmoother(
            sticky.transition,
            sticky.lag,
            len(method.layout.zones),
            position=position // method.hop,
            state=state and state["smoother"],
        )
        kinds = len(method.kinds.gaussians.means) if method.kinds else 1
        nothing = np.empty((0, kinds + method.layout.probes), np.float32)
        self._waiting = nothing if state is None else state["waiting"]

    def push(self, features: np.ndarray) -> np.ndarray:
        method = self._method
        log_odds = method.zones.log_odds(features)
        evidence = method.probes.log_odds(zone_verdicts(log_odds)).clip(-_SURE, _SURE)
        evidence[method.layout.blind(np.isnan(log_odds))] = np.nan
        if method.kinds:
            kinds = method.kinds.probabilities(features, log_odds)
        else:
            kinds = np.ones((len(features), 1), np.float32)
        self._waiting = np.concatenate([self._waiting, np.hstack([kinds, evidence])])
        likelihood = np.zeros((len(features), 2, log_odds.shape[1]), np.float32)
        likelihood[:, 1] = (log_odds + self._prior_log_odds) * np.float32(method.stickiness.weight)
        return self._verdicts(self._smoother.push(likelihood))

    def flush(self) -> np.ndarray:
        return self._verdicts(self._smoother.flush())

    def state(self) -> State:
        return {"smoother": self._smoother.state(), "waiting": self._waiting}

    def _verdicts(self, posterior: np.ndarray) -> np.ndarray:
        details, self._waiting = np.split(self._waiting, [len(posterior)])
        probability = np.fmax.reduce(posterior[:, 1], axis=1, keepdims=True)
        return np.hstack([probability, details], dtype=np.float32)
