"""What the stages need from a detection method."""

from typing import Any, ClassVar, Protocol

import numpy as np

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

    `position` is the sample index of the first row of a run, and `state` is None at its start.
    """

    name: ClassVar[str]

    @property
    def hop(self) -> int:
        """Samples in a frame. The steps give one row a frame."""

    @property
    def memory(self) -> int:
        """How many samples a replay needs before it gives the same results."""

    @property
    def row_shapes(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The shapes of the rows that the coherence and classify steps take."""

    def first_frame(self, position: int) -> int:
        """The sample at which the wavelet step's output starts, if its input starts here."""

    def wavelets(self, position: int, state: State | None) -> Step:
        """From probe differences to coefficients. It always holds back at least one sample."""

    def coherence(self, state: State | None) -> FlushingStep:
        """From coefficients to features."""

    def classifier(self, position: int, sensitivity: float, state: State | None) -> FlushingStep:
        """From features to rows of: probability, each kind's probability, each probe's evidence."""

    def to_dict(self) -> dict[str, Any]: ...
