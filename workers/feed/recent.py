"""What a well has lately sent to the raw topic."""

import logging
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from lswlib.data.blocks import RawBlock
from lswlib.data.span import Span
from lswlib.fibre.stages.continuity import Continuity, Placement
from lswlib.files.joining.placing import change_between
from lswlib.kafka.connection import Connection
from lswlib.kafka.reading import Reader, Record
from lswlib.messages.blocks import decode_raw
from lswlib.messages.rejects import BadRecord

MAX_REACH = 2**15  # records looked back through; other wells in the partition count too
_LONG_REACH = 2**15

log = logging.getLogger(__name__)


class _Entry(NamedTuple):
    place: str
    timestamp_ms: int
    span: Span


class RecentData:
    """A source of a well's last `seconds`, or of all since its last restart if that is less.

    Only where the blocks lie is kept: each pass over them reads Kafka again.
    """

    def __init__(
        self,
        connection: Connection,
        well: str,
        seconds: float,
        max_reach: float = MAX_REACH,
        since_ms: int | None = None,
    ) -> None:
        self._connection, self._well, self._seconds = connection, well, seconds
        self._since_ms = since_ms
        reach = 8
        while not self._look_back(reach) and reach < max_reach:
            reach = int(min(8 * reach, max_reach))
            if reach >= _LONG_REACH and not self._entries:
                log.warning("nothing of %s yet: looking back through %d records", well, reach)

    @property
    def spans(self) -> list[Span]:
        return [entry.span for entry in self._entries]

    def blocks(self) -> Iterator[RawBlock]:
        wanted = {entry.place for entry in self._entries}
        since_ms = self._entries[0].timestamp_ms
        topics = self._connection.topics.raw
        with Reader(self._connection, topics, well=self._well, since_ms=since_ms) as reader:
            for record in reader:
                if record.place in wanted:
                    yield decode_raw(record.value, self._well)

    def _look_back(self, reach: int) -> bool:
        """Take the entries from the last `reach` records, and say whether that settles them."""
        self._entries: deque[_Entry] = deque()
        held, settled, continuity = 0, False, Continuity()
        topics = self._connection.topics.raw
        with Reader(
            self._connection, topics, well=self._well, since_ms=self._since_ms, last=reach
        ) as reader:
            for record in reader:
                span = self._span_of(record)
                placement = span and continuity.placement(span)
                if span is None or placement in (Placement.REPEAT, Placement.LATE):
                    continue
                latest = continuity.latest
                if latest and (placement is Placement.RESTART or change_between(latest, span)):
                    self._entries.clear()
                    held, settled = 0, True
                continuity.accept(span)
                self._entries.append(_Entry(record.place, record.timestamp_ms, span))
                held += span.samples
                needed = max(self._seconds * span.sample_rate, 1)
                while held - self._entries[0].span.samples >= needed:
                    held -= self._entries.popleft().span.samples
                settled |= held >= needed
            return settled or not reader.cut_short

    def _span_of(self, record: Record) -> Span | None:
        try:
            return decode_raw(record.value, self._well).span
        except BadRecord:
            return None  # the workers report it
