"""A trained detector for one fibre."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Self

from lswlib.core import limits
from lswlib.core.atomic import replacing
from lswlib.core.errors import InputError
from lswlib.data.blocks import Reason
from lswlib.data.detection import Detection
from lswlib.data.recording import Source, require_source
from lswlib.fibre.parameters import Parameters
from lswlib.fibre.stages.chain import Chain, Result


class Model(Parameters):
    """What `lswlib.train` gives. A model is immutable data, and its `id` is its content's hash."""

    @property
    def method(self) -> str:
        return self.detector.name

    @property
    def memory(self) -> int:
        """Results this many samples into a run no longer depend on where the run began."""
        return self.detector.memory

    def with_sensitivity(self, sensitivity: float) -> Self:
        """The same model with another sensitivity: above 0.5 finds more, below it fewer."""
        return replace(self, sensitivity=sensitivity)

    def detect(self, recording: Source) -> Detection:
        """Find the stripes in a recording."""
        return Detection(self.scan(recording))

    def scan(self, recording: Source) -> Iterator[Result]:
        """What the pipeline would publish for a recording, as it comes, in bounded memory."""
        chain = Chain(lambda _: self)
        for block in require_source(recording).blocks():
            if mismatch := self.mismatch(block.span):
                raise InputError(mismatch)
            yield from chain.push(block, self.id)
        yield from chain.flush(Reason.END_OF_STREAM)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model. An existing file is replaced whole or not at all."""
        with replacing(Path(path)) as partial:
            partial.write_bytes(self.to_bytes())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        with Path(path).open("rb") as file:
            payload = file.read(limits.MAX_MODEL_BYTES + 1)
        try:
            return cls.from_bytes(payload)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
