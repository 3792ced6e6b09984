"""The three methods: the settings of each, the values worth trying, and how it is run."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from lswlib.classify.continuous import FeatureStream, StickyStream
from lswlib.classify.indices import MAX_BANDWIDTH, MAX_INDICES, MAX_SCALES, Features, Indices
from lswlib.classify.online import OnlineClassifier
from lswlib.classify.rule import Rule
from lswlib.classify.sticky import MAX_LAG
from lswlib.classify.window import WindowStream
from lswlib.core.checks import fraction, whole_number
from lswlib.core.errors import InputError
from lswlib.wavelets.filters import filter_pair

MIN_WINDOW, MAX_WINDOW = 8, 2**20
_TRIAL_WINDOWS = 8  # that hold each sample, in cross-validation
_FINE_SCALES = 3

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Offline:
    """Section 2.3 of the paper, on a whole series at once. The other methods add to it."""

    name: ClassVar[str] = "offline"
    # What cross-validation tries in place of each default.
    choices: ClassVar[Mapping[str, tuple[float, ...]]] = {
        "scales": (2, 6, 8, 11),
        "bandwidth": (16, 8, 4, 48, 96, 256),
        "indices": (6, 3, 24, 48),
    }

    wavelet: str = "haar"
    scales: int = 4
    bandwidth: int = 28
    indices: int = 12  # how many are kept, unless a proportion says so
    proportion: float | None = None
    bias_correct: bool = False

    def __post_init__(self) -> None:
        filter_pair(self.wavelet)
        whole_number(self.scales, "scales", 1, MAX_SCALES)
        whole_number(self.bandwidth, "bandwidth", 1, MAX_BANDWIDTH)
        whole_number(self.indices, "indices", 1, MAX_INDICES)
        if self.proportion is not None:
            fraction(self.proportion, "proportion")
        if not isinstance(self.bias_correct, bool):
            raise InputError(f"bias_correct must be True or False, not {self.bias_correct!r:.40}")

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Self:
        """The method with these settings, and defaults for the rest."""
        if foreign := settings.keys() - {field.name for field in fields(cls)}:
            raise InputError(f"{min(map(str, foreign)):.40} is no setting of the {cls.name} method")
        return cls(**settings)

    def varied(self, setting: str, value: float) -> Self:
        """The method with one setting changed, and any other that must follow it."""
        change: dict[str, Any] = {setting: value}
        return replace(self, **change)

    @property
    def span(self) -> int:
        """About how many samples the coarsest estimate is made from."""
        return 2 * self._bandwidths()[-1] + 2**self.scales

    def candidates(self, channels: int) -> Indices:
        """All the indices that the discrepancy ranks."""
        return Indices.every(self.wavelet, channels, self._bandwidths(), self.bias_correct)

    def features(self, indices: Indices, x: Array) -> Features:
        """The features of a training signal."""
        return indices.of_window(x)

    def start(self, rule: Rule) -> OnlineClassifier:
        """A classifier for a series that arrives in pieces."""
        raise InputError("the offline method needs the whole series: use 'stream' or 'window'")

    def classify(self, rule: Rule, x: Array) -> Array:
        """The probabilities [time, class] of a whole series."""
        return rule.classify_offline(x)

    def on_trial(self) -> Self:
        """A quicker equivalent, for cross-validation."""
        return self

    def _bandwidths(self) -> list[int]:
        return [self.bandwidth] * self.scales


class _Online(Offline):
    def classify(self, rule: Rule, x: Array) -> Array:
        return self.start(rule).push(x, last=True)


@dataclass(frozen=True)
class Window(_Online):
    """Algorithm 1 of the paper."""

    name: ClassVar[str] = "window"
    choices: ClassVar[Mapping[str, tuple[float, ...]]] = {
        **Offline.choices,
        "window": (128, 512, 1024, 4096),
    }

    window: int = 256
    hop: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number(self.window, "window", MIN_WINDOW, MAX_WINDOW)
        whole_number(self.hop, "hop", 1, self.window)

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Self:
        hop = whole_number(settings.get("hop", 1), "hop", 1, MAX_WINDOW)
        return super().of({"window": max(cls.window, hop), **settings})

    def varied(self, setting: str, value: float) -> Self:
        if setting == "window":
            return replace(self, window=max(int(value), self.hop, self._shortest_window))
        method = super().varied(setting, value)
        return replace(method, window=max(self.window, method._shortest_window))

    @property
    def _shortest_window(self) -> int:
        return 1 << (self.span - 1).bit_length()

    def start(self, rule: Rule) -> WindowStream:
        return WindowStream(rule, self.window, self.hop)

    def on_trial(self) -> Self:
        return replace(self, hop=max(self.hop, self.window // _TRIAL_WINDOWS))


@dataclass(frozen=True)
class Stream(_Online):
    """A short smoother, and a sticky prior that does the rest of the averaging."""

    name: ClassVar[str] = "stream"
    choices: ClassVar[Mapping[str, tuple[float, ...]]] = {
        "scales": (2, 4, 5, 6, 7),
        "bandwidth": (1, 6, 12),
        "indices": (6, 3, 24, 48, 96),
        "temper": (0.3, 0.15, 1.0),
        "switch": (0.01, 0.05, 0.0001),
        "lag": (128,),
    }

    scales: int = _FINE_SCALES
    bandwidth: int = 3
    temper: float = 0.6
    switch: float = 0.001
    lag: int = 64

    def __post_init__(self) -> None:
        super().__post_init__()
        fraction(self.temper, "temper")
        fraction(self.switch, "switch")
        whole_number(self.lag, "lag", 0, MAX_LAG)
        if self.bias_correct:
            raise InputError("the bias correction needs a window: use 'window' or 'offline'")

    def candidates(self, channels: int) -> Indices:
        return super().candidates(channels).with_slopes()

    def features(self, indices: Indices, x: Array) -> Features:
        stream = FeatureStream(indices)
        return np.concatenate([stream.push(x), stream.flush()], axis=1)

    def start(self, rule: Rule) -> StickyStream:
        return StickyStream(rule, self.temper, self.switch, self.lag)

    def _bandwidths(self) -> list[int]:
        """Coarse coefficients change slowly, so their smoother grows with them."""
        doublings = (max(scale - _FINE_SCALES, 0) for scale in range(1, self.scales + 1))
        return [min(self.bandwidth << n, MAX_BANDWIDTH) for n in doublings]


def method_named(name: object) -> type[Offline]:
    for method in (Stream, Window, Offline):
        if isinstance(name, str) and name == method.name:
            return method
    raise InputError(f"the method is {name!r:.40}; it must be 'stream', 'window' or 'offline'")
