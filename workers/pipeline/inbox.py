"""The hand-over of one partition's records from Faust's consumer to a task."""

import queue
from collections.abc import Iterator
from typing import NamedTuple

from workers.pipeline.checkpoint import Position
from workers.pipeline.record_batches import InputRecord, committed_records

_LONGEST_TICK = 1.0


class Fetch(NamedTuple):
    """The batches that one request brought, which lead from offset `start` to `end`."""

    start: int
    end: int
    batches: list[memoryview]
    aborted: list[tuple[int, int]]
    fetched_at: float  # on the monotonic clock
    watched: float  # the same moment on the watch clock

    @property
    def size(self) -> int:
        return sum(map(len, self.batches))


class FetchProgress(NamedTuple):
    """How far the fetcher has come, and what Kafka last said of the partition's end."""

    position: int
    stable_offset: int  # committed records can be read up to here
    high_watermark: int
    #: The watch clock: seconds spent with nothing left to fetch, as Kafka confirmed it. It stands
    #: still in a backlog, an outage or a freeze, so none of those makes a well look quiet.
    watched: float = 0.0
    #: Everything written before this time on the watch clock has been fetched. It trails while an
    #: open transaction, of any producer, holds records back.
    complete_until: float = 0.0


class Interrupted(Exception):
    """The task must go back to its last commit."""


class Inbox:
    """The records of a partition from a position on. The fetcher fills it; a task empties it."""

    def __init__(self, topic: str, partition: int, position: Position) -> None:
        self.topic, self.partition = topic, partition
        self.offset = start = position.offset  # the next that the task will take
        self.committed = position  # how far the task's transactions have come
        self.progress = FetchProgress(start, start, start)
        self.fetch = Fetch(start, start, [], [], 0.0, 0.0)  # of the record that was taken last
        self.trouble: str | None = None  # why the latest request failed
        self.closed = False
        self._queue: queue.SimpleQueue[Fetch | Exception | None] = queue.SimpleQueue()
        self._records: Iterator[InputRecord] | None = None
        self._bytes_in = self._bytes_out = 0  # each has one writing thread
        self._answered: float | None = None
        self._awaited = (start, 0.0)  # a high watermark, and when it was seen

    @property
    def queued_bytes(self) -> int:
        """Fetched, and not yet processed."""
        return self._bytes_in - self._bytes_out

    def report(
        self, position: int, stable_offset: int, high_watermark: int, answered: float, size: int = 0
    ) -> None:
        """Note an answer of `size` bytes, which Kafka gave at the monotonic time `answered`."""
        *_, watched, complete_until = self.progress
        if position >= stable_offset and self._answered is not None:
            watched += min(answered - self._answered, _LONGEST_TICK)
        if position >= self._awaited[0]:
            complete_until = watched if position >= high_watermark else self._awaited[1]
            self._awaited = (high_watermark, watched)
        self._answered, self.trouble = answered, None
        self._bytes_in += size
        self.progress = FetchProgress(
            position, stable_offset, high_watermark, watched, complete_until
        )

    def put(self, fetch: Fetch) -> None:
        if not self.closed:
            self._queue.put(fetch)

    def get(self, timeout: float) -> InputRecord | None:
        """The next record. None at the end of each fetch, and after `timeout` seconds."""
        if self._records is None:
            try:
                self._begin(self._queue.get(timeout=timeout))
            except queue.Empty:
                return None
        if self._records and (record := next(self._records, None)):
            self.offset = record.offset + 1
            return record
        self._bytes_out += self.fetch.size
        self.offset = self.fetch.end  # past transaction markers, which retention may remove
        self.fetch, self._records = self.fetch._replace(batches=[]), None
        return None

    def close(self, error: Exception | None = None) -> None:
        """Take no more records, and wake whoever waits for one: with `error`, if there is one."""
        self.closed = True
        self._queue.put(error)

    def _begin(self, fetch: Fetch | Exception | None) -> None:
        if isinstance(fetch, Exception):
            raise fetch
        if fetch:
            if fetch.start != self.offset:
                raise Interrupted(f"records before offset {fetch.start} were not delivered")
            self.fetch = fetch
            self._records = committed_records(fetch.batches, fetch.start, fetch.aborted)
