"""Which channels a model uses, how it groups them, and what it does to their samples first."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lswlib.fibre.methods.layout import NODES, Layout
from lswlib.fibre.methods.stream.numbers import MAX_PROBES, MAX_STRETCHES

_LEAST_PATTERN_PROBES = 16


@dataclass(frozen=True)
class Fibre:
    channels: int
    first_channel: int
    end_channel: int
    unit: float  # a typical channel's noise, which scales the samples
    differenced: bool = False  # along the fibre, which turns velocity into strain rate
    period: float = 0.0  # at which phase wraps, or 0

    @cached_property
    def layout(self) -> Layout:
        used = self.end_channel - self.first_channel
        return Layout(used, MAX_PROBES if used >= 2 * MAX_PROBES else MAX_PROBES // 2)

    @cached_property
    def stretches(self) -> int:
        """How many equal *stretches* of probes the test for hiss looks at."""
        return min(MAX_STRETCHES, self.layout.probes // 2)

    @cached_property
    def zones(self) -> np.ndarray:
        """[zone, 3]: first probe, probes a node, and 1 for a pattern zone.

        Every zone of the layout is tested for a common mode. The large ones stand a second time,
        to be tested for a *pattern*: one waveform whose gain or sign differs by probe.
        """
        zones = self.layout.zones
        large = zones[NODES * zones[:, 1] >= _LEAST_PATTERN_PROBES]
        kind = np.repeat([0, 1], [len(zones), len(large)])
        return np.column_stack([np.concatenate([zones, large]), kind])

    @cached_property
    def halvings(self) -> np.ndarray:
        """[zone]: how often the fibre is halved to give the zone's size."""
        return np.array(
            [int(self.zones[0, 1] // width).bit_length() - 1 for width in self.zones[:, 1]]
        )

    def by_size(self, growth: float) -> np.ndarray:
        """[zone]: `growth` once for each halving."""
        return powers(growth, self.halvings)

    @cached_property
    def probe_edges(self) -> np.ndarray:
        return self.layout.channel_edges + self.first_channel

    @cached_property
    def channel_edges(self) -> tuple[int, ...]:
        """The edges of the pairs of probes, and of the unused channels at either end."""
        return tuple(sorted({0, *self.probe_edges[::2].tolist(), self.channels}))

    def zone_name(self, zone: int) -> str:
        first, width, pattern = self.zones[zone]
        start, end = self.probe_edges[[first, first + NODES * width]]
        return f"channels {start} to {end}, {'pattern' if pattern else 'common mode'}"


def powers(base: float, exponents: np.ndarray) -> np.ndarray:
    """By multiplication, which rounds alike everywhere."""
    return np.cumprod([1.0, *[base] * exponents.max()])[exponents]
