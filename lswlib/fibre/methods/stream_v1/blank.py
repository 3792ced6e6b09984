"""A version 1 method that has learnt nothing. Running it compiles what stored ones will need."""

import numpy as np

from lswlib.classify.gaussian import Gaussians
from lswlib.fibre.methods.layout import Layout
from lswlib.fibre.methods.stream_v1.bands import Bands
from lswlib.fibre.methods.stream_v1.classifier import Classifier, Stickiness
from lswlib.fibre.methods.stream_v1.features import feature_count
from lswlib.fibre.methods.stream_v1.kinds import KindClassifier
from lswlib.fibre.methods.stream_v1.method import StreamMethod
from lswlib.fibre.methods.stream_v1.mixture import Mixtures
from lswlib.fibre.methods.stream_v1.pulses import Pulses
from lswlib.fibre.methods.version1.numbers import PULSE_ZONES


def blank(channels: int, kinds: int) -> StreamMethod:
    layout, indices = Layout(channels), np.array([(0, 0), (1, 2)])
    zones, features = len(layout.zones), feature_count(indices)

    def mixtures(sites: int, offset: int) -> Mixtures:
        return Mixtures(np.array([(0, offset)]), np.zeros((sites, 2, 2, 2), np.float32))

    identities = np.tile(np.eye(features), (kinds, 1, 1))
    gaussians = Gaussians.from_moments(np.zeros((kinds, features)), identities)
    rules = Classifier(
        layout,
        mixtures(zones, 1),
        mixtures(1, 1),
        mixtures(layout.probes, 0),
        Pulses(*np.ones((3, min(PULSE_ZONES, zones)))),
        KindClassifier(np.zeros((zones, features), np.float32), gaussians) if kinds > 1 else None,
        Stickiness(0.5, 0.5, 1.0, 12),
    )
    return StreamMethod(layout, Bands("db2", 5, 4), indices, rules)
