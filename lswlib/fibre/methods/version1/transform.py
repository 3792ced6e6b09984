"""The transform step of version 1: probes first, and then a step of the method's own."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from lswlib.fibre.methods.layout import Layout
from lswlib.fibre.methods.protocol import State, Step
from lswlib.fibre.methods.version1.numbers import TILE
from lswlib.fibre.methods.version1.probes import Probes, settled


class OnProbes(ABC):
    """The part of `Method` that is the same for both methods of version 1."""

    version: ClassVar[int] = 1
    layout: Layout

    @property
    def channel_edges(self) -> tuple[int, ...]:
        return tuple(self.layout.channel_edges.tolist())

    @property
    def horizon(self) -> None:
        return None

    @property
    def memory(self) -> int:
        return 3 * TILE + self.memory_after_probes

    def first_frame(self, start: int) -> int:
        return self.first_frame_of_probes(settled(start))

    def transform(self, noise: np.ndarray, start: int, position: int, state: State | None) -> Step:
        probes = Probes(self.layout, noise, position, state and state["probes"])
        wavelets = self.wavelets(settled(start), state and state["wavelets"])
        return _Transform(probes, wavelets, max(settled(start) - position, 0))

    @property
    @abstractmethod
    def memory_after_probes(self) -> int: ...

    @abstractmethod
    def first_frame_of_probes(self, position: int) -> int:
        """The sample at which the output of `wavelets` starts, if its input starts here."""

    @abstractmethod
    def wavelets(self, position: int, state: State | None) -> Step:
        """From probe differences to coefficients."""


class _Transform:
    def __init__(self, probes: Probes, wavelets: Step, unsettled: int) -> None:
        self._probes, self._wavelets, self._unsettled = probes, wavelets, unsettled

    def push(self, data: np.ndarray) -> np.ndarray:
        differences = self._probes.push(data)[self._unsettled :]
        self._unsettled = max(self._unsettled - len(data), 0)
        return self._wavelets.push(differences)

    def state(self) -> State:
        return {"probes": self._probes.state(), "wavelets": self._wavelets.state()}
