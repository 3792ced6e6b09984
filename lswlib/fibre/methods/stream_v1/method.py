"""Version 1 of `stream`: zone features, Bayes' rule and the sticky prior."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Self

import numpy as np

from lswlib.core.checks import stored_array, whole_number
from lswlib.core.errors import InputError
from lswlib.fibre.methods.layout import Layout
from lswlib.fibre.methods.protocol import State
from lswlib.fibre.methods.stream_v1.bands import Bands, FramedNdwt
from lswlib.fibre.methods.stream_v1.classifier import Classifier, Classifying
from lswlib.fibre.methods.stream_v1.features import ZoneFeatures, feature_count, reach
from lswlib.fibre.methods.version1.transform import OnProbes

_MAX_SCALES = 10
_MAX_FRAMES = 256


@dataclass(frozen=True, eq=False)
class StreamMethod(OnProbes):
    name: ClassVar[str] = "stream"

    layout: Layout
    bands: Bands
    indices: np.ndarray  # [index, 2]: band and bandwidth
    rules: Classifier

    @property
    def hop(self) -> int:
        return self.bands.hop

    @property
    def memory_after_probes(self) -> int:
        frames = 2 * reach(self.indices) + self.rules.memory + 2
        return sum(self.bands.reach) + frames * self.hop

    @property
    def row_shapes(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        features = feature_count(self.indices)
        return (len(self.bands.rows), self.layout.probes), (len(self.layout.zones), features)

    def first_frame_of_probes(self, position: int) -> int:
        return self.bands.first_frame(position)

    def wavelets(self, position: int, state: State | None) -> FramedNdwt:
        return FramedNdwt(self.bands, self.layout.probes, position, state)

    def coherence(self, position: int, state: State | None) -> ZoneFeatures:
        return ZoneFeatures(self.layout, self.bands.band_rows, self.indices, state)

    def classifier(self, position: int, sensitivity: float, state: State | None) -> Classifying:
        return Classifying(self.rules, position // self.hop, sensitivity, state)

    def to_dict(self) -> dict[str, Any]:
        return {**asdict(self.bands), "indices": self.indices, **self.rules.to_dict()}

    @classmethod
    def from_dict(cls, document: dict[str, Any], channels: int, kinds: int) -> Self:
        layout = Layout(channels)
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
        rules = Classifier.from_dict(document, layout, feature_count(indices), kinds)
        return cls(layout, bands, indices, rules)


def features_of(
    probes: np.ndarray, layout: Layout, bands: Bands, indices: np.ndarray
) -> np.ndarray:
    """The features of every whole frame of some probe differences, taken as zero beyond them."""
    padded = np.pad(probes, ((bands.first_frame(0), bands.reach[1]), (0, 0)))
    step = ZoneFeatures(layout, bands.band_rows, indices)
    coefficients = FramedNdwt(bands, layout.probes, 0, None).push(padded)
    return np.concatenate([step.push(coefficients), step.flush()])
