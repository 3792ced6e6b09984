"""How a fibre is cut into probes and zones.

A *probe* is the mean of adjacent channels. A *zone* is the paper's four-channel problem: four
adjacent *nodes*, each one probe or 2, 4, 8... of them. Zones overlap by half and come in sizes
from four probes to the whole fibre: large ones hear faint stripes and see a wave's moveout,
small ones find stripes that cover only a stretch.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from lswlib.core import limits
from lswlib.core.errors import InputError
from lswlib.fibre.methods.version1 import numbers as version1

NODES = 4


@dataclass(frozen=True)
class Layout:
    channels: int
    max_probes: int = version1.MAX_PROBES

    def __post_init__(self) -> None:
        if not limits.MIN_CHANNELS <= self.channels <= limits.MAX_CHANNELS:
            raise InputError(
                f"there are {self.channels} channels; finding stripes takes "
                f"{limits.MIN_CHANNELS} to {limits.MAX_CHANNELS}"
            )

    @cached_property
    def probes(self) -> int:
        return min(self.max_probes, 1 << (self.channels.bit_length() - 1))

    @cached_property
    def channel_edges(self) -> np.ndarray:
        """Probe p is channels `channel_edges[p]` up to `channel_edges[p + 1]`."""
        return (np.arange(self.probes + 1) * self.channels + self.probes // 2) // self.probes

    @cached_property
    def zones(self) -> np.ndarray:
        """[zone, 2]: each zone's first probe and its probes per node. The whole fibre is first."""
        zones = []
        width = self.probes // NODES
        while width:
            last = self.probes - NODES * width
            zones += [(first, width) for first in range(0, last + 1, 2 * width)]
            width //= 2
        return np.array(zones)

    @cached_property
    def zone_groups(self) -> np.ndarray:
        """[group, 2]: the range of all zones, then that of each size."""
        edges = np.flatnonzero(np.diff(self.zones[:, 1], prepend=0, append=0))
        return np.array([(0, len(self.zones)), *pairwise(edges)])

    @cached_property
    def membership(self) -> np.ndarray:
        """[zone, probe]: whether the probe lies in the zone."""
        first, width = self.zones.T[:, :, None]
        probe = np.arange(self.probes)
        return (first <= probe) & (probe < first + NODES * width)

    def nodes(self, probes: np.ndarray, zone: int) -> np.ndarray:
        """A zone's four series [time, node], from those of the probes [time, probe]."""
        first, width = self.zones[zone]
        return probes[:, first : first + NODES * width].reshape(len(probes), NODES, width).sum(2)

    def blind(self, unknown: np.ndarray) -> np.ndarray:
        """[frame, probe]: no smallest zone around the probe is known, given [frame, zone]."""
        if not unknown.any():
            return np.zeros((len(unknown), self.probes), bool)
        smallest = self.zones[:, 1] == 1
        return ~(~unknown[:, smallest] @ self.membership[smallest])
