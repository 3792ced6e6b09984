"""Version 2 of `stream`: its steps, and what a model stores for them."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from lswlib.fibre.methods.layout import Layout
from lswlib.fibre.methods.protocol import State
from lswlib.fibre.methods.stream import stored
from lswlib.fibre.methods.stream.background import Following
from lswlib.fibre.methods.stream.classifier import Classifying, Deciding
from lswlib.fibre.methods.stream.coherence import Cohering
from lswlib.fibre.methods.stream.indices import Indices
from lswlib.fibre.methods.stream.local import HISTORY
from lswlib.fibre.methods.stream.numbers import HOP, LOOK, RESTART, SLOTS, Tuning
from lswlib.fibre.methods.stream.probes import first_frame
from lswlib.fibre.methods.stream.rules import Rules
from lswlib.fibre.methods.stream.transform import Filters, Transforming


@dataclass(frozen=True, eq=False)
class StreamMethod:
    name: ClassVar[str] = "stream"
    version: ClassVar[int] = 2

    filters: Filters
    indices: Indices
    following: Following
    rules: Rules
    tuning: Tuning
    kinds: int

    @property
    def layout(self) -> Layout:
        return self.indices.fibre.layout

    @property
    def hop(self) -> int:
        return HOP

    @property
    def horizon(self) -> int:
        return self.rules.horizon * HOP

    @property
    def memory(self) -> int:
        """Each part's, end to end: features, levels, then an onset of hiss or a forward pass."""
        features = self.filters.support + (HISTORY << self.filters.scales)
        deciding = max(self.rules.horizon, 2 * RESTART + (1 << self.filters.scales)) + 4 * LOOK
        return features + HOP * (self.following.memory + deciding)

    @property
    def channel_edges(self) -> tuple[int, ...]:
        return self.indices.fibre.channel_edges

    @property
    def row_shapes(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        fibre = self.indices.fibre
        return (SLOTS * fibre.layout.probes + 2 * fibre.stretches,), (self.indices.row_length,)

    def first_frame(self, start: int) -> int:
        return HOP * first_frame(start)

    def transform(
        self, noise: np.ndarray, start: int, position: int, state: State | None
    ) -> Transforming:
        return Transforming(self.indices.fibre, self.filters, noise, self.tuning, position, state)

    def coherence(self, position: int, state: State | None) -> Cohering:
        return Cohering(self.indices, self.tuning, position // HOP, state)

    def deciding(self, position: int, sensitivity: float, state: State | None) -> Deciding:
        parts = (self.indices, self.following, self.rules, self.tuning)
        return Deciding(*parts, sensitivity, position // HOP, state)

    def classifier(self, position: int, sensitivity: float, state: State | None) -> Classifying:
        fibre = self.indices.fibre
        unused = int(fibre.first_channel > 0), int(fibre.end_channel < fibre.channels)
        deciding = self.deciding(position, sensitivity, state)
        return Classifying(deciding, self.rules, self.kinds, unused)

    def to_dict(self) -> dict[str, Any]:
        return stored.document(self.filters, self.indices, self.following, self.rules, self.tuning)

    @classmethod
    def from_dict(cls, document: dict[str, Any], channels: int, kinds: int) -> Self:
        return cls(*stored.parts(document, channels, kinds), kinds)
