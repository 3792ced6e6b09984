"""Naming a stripe's kind: Bayes' rule with one Gaussian a kind, on the clearest zone's features."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lswlib.classify.gaussian import Gaussians, posterior
from lswlib.core.checks import stored_array
from lswlib.core.errors import InputError
from lswlib.fibre.methods.stream_v1.features import as_floats


@dataclass(frozen=True, eq=False)
class KindClassifier:
    background: np.ndarray  # float32 [zone, feature]: taken off, so that zones look alike
    gaussians: Gaussians

    def probabilities(self, features: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
        """[frame, kind], from features [frame, zone, feature] and the zones' log-odds."""
        clearest = clearest_zone(features, log_odds, self.background)
        return posterior(self.gaussians.log_likelihood(np.nan_to_num(clearest.T))).T

    def to_dict(self) -> dict[str, Any]:
        return {"background": self.background, "gaussians": self.gaussians.to_dict()}

    @classmethod
    def from_dict(cls, document: Any, zones: int, features: int, kinds: int) -> Self:
        background = stored_array(document, "background", (zones, features))
        gaussians = Gaussians.from_dict(document.get("gaussians"))
        if gaussians.means.shape != (kinds, features):
            raise InputError("the stored kinds do not match the model's features")
        return cls(np.array(background, np.float32), gaussians)


def clearest_zone(features: np.ndarray, log_odds: np.ndarray, background: np.ndarray) -> np.ndarray:
    """[frame, feature]: the features of each frame's most striped zone, less its background."""
    zone = np.nan_to_num(log_odds, nan=-np.inf).argmax(1)
    return as_floats(features[np.arange(len(zone)), zone]) - background[zone]
