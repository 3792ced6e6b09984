"""Finding a well's records by the samples' own time, which Kafka does not index."""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

from lswlib.data.blocks import RawBlock
from lswlib.data.span import Span
from lswlib.kafka.connection import Connection
from lswlib.kafka.reading import Reader
from lswlib.messages.blocks import decode_raw
from lswlib.messages.rejects import BadRecord

_MARGINS_MS = (60_000, 3_600_000)


class WellTopic:
    """One well's blocks on some topics. `first` is the earliest that Kafka still has."""

    def __init__(
        self,
        connection: Connection,
        topics: str | tuple[str, ...],
        well: str,
        decode: Callable[[bytes | None, str], Any],
    ) -> None:
        self._connection, self._topics, self._well, self._decode = connection, topics, well, decode
        with self.reader() as reader:
            self.first, self.trimmed = self._first_in(reader), reader.trimmed

    def reader(self, **options: Any) -> Reader:
        return Reader(self._connection, self._topics, well=self._well, **options)

    def written_before(self, time_ns: int | None, lead: int) -> int | None:
        """A Kafka timestamp from which reading starts at least `lead` samples before a time.

        Live data is written soon after it is recorded. For other data there is no such short cut.
        """
        if time_ns is None or self.first is None:
            return None
        lead_ms = round(1000 * lead / self.first.sample_rate)
        for margin in _MARGINS_MS:
            since_ms = time_ns // 10**6 - lead_ms - margin
            if since_ms * 10**6 < self.first.start_time_ns:
                break
            with self.reader(since_ms=since_ms) as reader:
                span = self._first_in(reader)
            if span and span.start_sample + lead <= span.sample_at(time_ns):
                return since_ms
        return None

    def _first_in(self, reader: Reader) -> Span | None:
        for record in reader:
            with contextlib.suppress(BadRecord):
                return self._decode(record.value, self._well).span
        return None


class RawStream:
    """The raw blocks to replay. `mid_stream` says that the workers saw others before them."""

    def __init__(self, reader: Reader, well: str, counts: Counter[str]) -> None:
        self.mid_stream = reader.starts_late
        self._blocks = _decoded(reader, well, counts)

    def __iter__(self) -> Iterator[RawBlock]:
        return self._blocks

    def skip_to(self, time_ns: int, lead: int) -> None:
        """Go on from the first block that comes within `lead` samples of a time."""
        for block in self._blocks:
            if block.span.end_sample + lead > block.span.sample_at(time_ns):
                self._blocks = chain([block], self._blocks)
                return
            self.mid_stream = True


def _decoded(reader: Reader, well: str, counts: Counter[str]) -> Iterator[RawBlock]:
    for record in reader:
        try:
            yield decode_raw(record.value, well)
        except BadRecord:
            counts["rejected"] += 1
