"""The hand-over of one partition's records from Faust's consumer to a task."""

import queue
from dataclasses import dataclass
from typing import NamedTuple

_RECORD_OVERHEAD = 512
_LONGEST_TICK = 1.0


@dataclass(frozen=True, slots=True)
class InputRecord:
    """An input record. `number` counts the records of its inbox, from 1."""

    number: int
    offset: int
    timestamp: float
    fetched_at: float  # on the monotonic clock
    key: bytes | None
    value: bytes | None
    unreadable: bool = False

    @property
    def size(self) -> int:
        return _RECORD_OVERHEAD + len(self.key or b"") + len(self.value or b"")


class FetchProgress(NamedTuple):
    """The consumer has fetched `records` records, which bring it to the offset `position`."""

    records: int
    position: int
    lag: int
    #: Seconds spent at the partition's end, as Kafka confirmed it. This clock stands still in a
    #: backlog, an outage or a freeze, so none of those makes a well look quiet.
    watched: float


class Inbox:
    """The records of a partition from `start` on.

    Offsets have holes (transaction markers, aborted records), so they cannot show that Faust
    dropped a record. The records are numbered as they are fetched instead.
    """

    def __init__(self, topic: str, partition: int, start: int) -> None:
        self.topic, self.partition, self.start = topic, partition, start
        self.progress = FetchProgress(0, start, 0, 0.0)
        self.committed = start  # how far the task's transactions have come
        self.out_of_range = False
        self.closed = False
        self._queue: queue.SimpleQueue[InputRecord | None] = queue.SimpleQueue()
        self._fetched = self._bytes_in = self._bytes_out = 0  # each has one writing thread
        self._answered: float | None = None

    def next_number(self) -> int:
        self._fetched += 1
        return self._fetched

    def report(self, position: int, end: int, answered: float) -> None:
        """Note where the consumer is, and where Kafka said at time `answered` that the end is."""
        watched = self.progress.watched
        if position >= end and self._answered is not None:
            watched += min(max(answered - self._answered, 0.0), _LONGEST_TICK)
        self._answered = answered
        self.progress = FetchProgress(self._fetched, position, max(end - position, 0), watched)

    @property
    def queued_bytes(self) -> int:
        return self._bytes_in - self._bytes_out

    def put(self, record: InputRecord) -> None:
        if not self.closed:
            self._bytes_in += record.size
            self._queue.put(record)

    def get(self, timeout: float) -> InputRecord | None:
        try:
            record = self._queue.get(timeout=timeout)
        except queue.Empty:
            return None
        self._bytes_out += record.size if record else 0
        return record

    def close(self) -> None:
        """Take no more records, and wake whoever waits for one."""
        self.closed = True
        self._queue.put(None)
