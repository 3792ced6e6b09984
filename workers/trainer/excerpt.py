"""A well's latest raw samples, kept on disk because training reads them several times."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import IO

import numpy as np

from lswlib.data.blocks import RawBlock
from lswlib.data.recording import Quantity
from lswlib.data.span import Span
from lswlib.fibre.stages.continuity import Continuity, Placement
from lswlib.kafka.connection import Connection
from lswlib.kafka.reading import Reader
from lswlib.messages.blocks import decode_raw
from lswlib.messages.rejects import BadRecord
from workers.trainer.backlog import WaitingWell, same_fibre

_FIRST_REACH = 256  # offsets back from the partition's end


@dataclass(frozen=True, slots=True)
class _Stored:
    span: Span
    dtype: np.dtype
    position: int


@dataclass(frozen=True)
class Excerpt:
    """A source of samples, in order and perhaps with gaps."""

    file: IO[bytes]
    stored: list[_Stored] = field(default_factory=list)
    quantity: Quantity | None = None

    def append(self, block: RawBlock) -> None:
        self.stored.append(_Stored(block.span, block.data.dtype, self.file.tell()))
        self.file.write(np.ascontiguousarray(block.data).data)
        self.file.flush()

    def clear(self) -> None:
        self.stored.clear()
        self.file.seek(0)

    @property
    def samples(self) -> int:
        return sum(each.span.samples for each in self.stored)

    @property
    def span(self) -> Span:
        return replace(self.stored[0].span, end_sample=self.stored[-1].span.end_sample)

    def blocks(self) -> Iterator[RawBlock]:
        for each in self.stored:
            span = each.span
            size = span.samples * span.channels * each.dtype.itemsize
            data = np.frombuffer(os.pread(self.file.fileno(), size, each.position), each.dtype)
            yield RawBlock(span, data.reshape(span.samples, span.channels))

    def head(self, samples: int) -> "Excerpt":
        """Its first `samples` samples."""
        kept = []
        for each in self.stored:
            start, taken = each.span.start_sample, min(each.span.samples, samples)
            if taken:
                kept.append(replace(each, span=each.span.at(start, start + taken)))
            samples -= taken
        return replace(self, stored=kept)


@contextlib.contextmanager
def read_excerpt(connection: Connection, well: WaitingWell) -> Iterator[Excerpt]:
    """The samples that a well waits for, or as many as follow its last restart or change."""
    latest = well.latest
    start, end = max(latest.end_sample - well.wanted, 0), latest.end_sample
    with tempfile.TemporaryFile() as file:  # it has no name, so a kill leaves nothing behind
        excerpt, continuity, taken = Excerpt(file), Continuity(), start
        for block in _blocks_from(connection, well, start):
            span, placement = block.span, continuity.placement(block.span)
            if placement in (Placement.REPEAT, Placement.LATE):
                continue
            continuity.accept(span)
            if placement is Placement.RESTART or not same_fibre(span, latest):
                excerpt.clear()
                taken = start
            first, stop = max(span.start_sample, taken), min(span.end_sample, end)
            if first < stop and same_fibre(span, latest):
                rows = block.data[first - span.start_sample : stop - span.start_sample]
                excerpt.append(RawBlock(span.at(first, stop), rows))
                taken = stop
            if span.end_sample >= end and _on_clock_of(latest, span):
                break
        yield excerpt


def _blocks_from(connection: Connection, well: WaitingWell, start: int) -> Iterator[RawBlock]:
    """The well's blocks from before a sample. Kafka has no index of samples, so reach back."""
    reach, earliest = _FIRST_REACH, None
    while True:
        with Reader(connection, connection.topics.raw, well=well.name, last=reach) as reader:
            blocks = _decoded(reader, well.name)
            if first := next(blocks, None):
                span, oldest_heard = first.span, well.latest.end_sample - well.samples
                # A new well has nothing earlier, and the other wells' days are not worth reading.
                exhausted = span == earliest and span.start_sample <= oldest_heard
                if (
                    span.start_time_ns <= well.latest.time_of(start)
                    or exhausted
                    or not reader.cut_short
                ):
                    yield first
                    yield from blocks
                    return
                earliest = span
            elif not reader.cut_short:
                return
        reach *= 2


def _decoded(reader: Reader, well: str) -> Iterator[RawBlock]:
    for record in reader:
        with contextlib.suppress(BadRecord):
            yield decode_raw(record.value, well)


def _on_clock_of(clock: Span, span: Span) -> bool:
    return abs(span.sample_at(clock.start_time_ns) - clock.start_sample) <= 2
