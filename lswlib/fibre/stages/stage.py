"""What the stages have in common: versioned state, and output cut to size."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Generic, TypeVar

import numpy as np

from lswlib.core import limits
from lswlib.core.errors import InputError
from lswlib.core.packing import require_version
from lswlib.data.blocks import FeatureBlock, Unknown
from lswlib.data.span import Span
from lswlib.fibre.methods.protocol import STATE_VERSION, FlushingStep, State
from lswlib.fibre.parameters import Models, Parameters

Output = TypeVar("Output")


def pieces(
    rows: np.ndarray, clock: Span, start: int, hop: int
) -> Iterator[tuple[Span, np.ndarray]]:
    """Frames that begin at sample `start`, in pieces that fit a message."""
    if len(rows):
        size = max(limits.BLOCK_BYTES // rows[0].nbytes, 1)
        for first in range(0, len(rows), size):
            piece = rows[first : first + size]
            yield clock.at(start + first * hop, start + (first + len(piece)) * hop), piece


class MiddleStage(ABC, Generic[Output]):
    """Runs one step of the stamped model over each run of feature blocks."""

    def __init__(self, models: Models, state: State | None = None) -> None:
        self._models = models
        self._run: tuple[Parameters, FlushingStep] | None = None
        self._taken = self._given = 0  # the next samples in and out
        if state is not None:
            require_version(state, STATE_VERSION, "the saved state")
            self._taken, self._given = state["taken"], state["given"]
            if state["model_id"] is not None:
                model = models(state["model_id"])
                self._run = model, self._step(model, self._given, state["step"])

    def push(self, block: FeatureBlock | Unknown) -> list[Output | Unknown]:
        """A block that does not fit its model or its run is an `InputError`. Nothing changes."""
        if isinstance(block, Unknown):
            return [*self._end_run(block.span), block]
        model = self._run[0] if self._run else self._models(block.model_id)
        self._check(block, model)
        if self._run is None:
            self._given = block.span.start_sample
            self._run = model, self._step(model, self._given, None)
        self._taken = block.span.end_sample
        return [*self._give(model, self._run[1].push(block.values), block.span)]

    def state(self) -> State:
        return {
            "version": STATE_VERSION,
            "taken": self._taken,
            "given": self._given,
            "model_id": self._run and self._run[0].id,
            "step": self._run and self._run[1].state(),
        }

    def _check(self, block: FeatureBlock, model: Parameters) -> None:
        span, hop = block.span, model.detector.hop
        if self._run and (block.model_id, span.start_sample) != (model.id, self._taken):
            raise InputError(
                f"a block of model {block.model_id} at sample {span.start_sample} does not "
                f"continue the run of model {model.id} at sample {self._taken}"
            )
        expected = (span.samples / hop, *self._row_shape(model))
        if block.values.shape != expected or span.start_sample % hop:
            raise InputError(
                f"an array of shape {block.values.shape} does not fit model {model.id}"
            )
        if mismatch := model.mismatch(span):
            raise InputError(mismatch)

    def _end_run(self, clock: Span) -> list[Output]:
        if self._run is None:
            return []
        (model, step), self._run = self._run, None
        return self._give(model, step.flush(), clock)

    def _give(self, model: Parameters, rows: np.ndarray, clock: Span) -> list[Output]:
        start, hop = self._given, model.detector.hop
        self._given += len(rows) * hop
        return [self._block(model, *piece) for piece in pieces(rows, clock, start, hop)]

    @abstractmethod
    def _row_shape(self, model: Parameters) -> tuple[int, ...]: ...

    @abstractmethod
    def _step(self, model: Parameters, position: int, state: State | None) -> FlushingStep: ...

    @abstractmethod
    def _block(self, model: Parameters, span: Span, rows: np.ndarray) -> Output: ...
