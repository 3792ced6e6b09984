"""What the stages need from a detection method."""

from typing import Any, ClassVar, Protocol, Self

import numpy as np

from lswlib.fibre.methods.layout import Layout

State = dict[str, Any]
STATE_VERSION = 1


class Step(Protocol):
    """A streaming computation on arrays whose first axis is time."""

    def push(self, rows: np.ndarray, /) -> np.ndarray: ...

    def state(self) -> State: ...


class FlushingStep(Step, Protocol):
    """A step that, once flushed, has given exactly one row for each that it took."""

    def flush(self) -> np.ndarray: ...


class Method(Protocol):
    """A trained method: one step for each of the first three stages.

    A run begins at sample `start`, and `position` is the sample of a step's next row. `state` is
    None at the start of a run.
    """

    name: ClassVar[str]
    version: ClassVar[int]  # of the model's format

    @property
    def layout(self) -> Layout:
        """The probes and zones of the channels that are used."""

    @property
    def hop(self) -> int:
        """Samples in a frame. The steps give one row a frame."""

    @property
    def memory(self) -> int:
        """How many samples a replay needs before it gives the same results."""

    @property
    def horizon(self) -> int | None:
        """After how many samples a lasting change becomes background; None if it never does."""

    @property
    def channel_edges(self) -> tuple[int, ...]:
        """Column p of the evidence is for channels `channel_edges[p]` to `channel_edges[p + 1]`."""

    @property
    def row_shapes(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The shapes of the rows that the coherence and classify steps take."""

    def first_frame(self, start: int) -> int:
        """The sample at which the transform step's output begins."""

    def transform(self, noise: np.ndarray, start: int, position: int, state: State | None) -> Step:
        """From raw samples to coefficients. It always holds back at least one sample."""

    def coherence(self, position: int, state: State | None) -> FlushingStep:
        """From coefficients to features."""

    def classifier(self, position: int, sensitivity: float, state: State | None) -> FlushingStep:
        """From features to rows of: probability, each kind's probability, the evidence by depth.

        A method with a horizon adds the strength in dB as a last column.
        """

    def to_dict(self) -> dict[str, Any]: ...

    @classmethod
    def from_dict(cls, document: dict[str, Any], channels: int, kinds: int) -> Self: ...
