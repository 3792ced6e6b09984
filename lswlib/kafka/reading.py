"""Reading committed records without joining a group, so that no other reader is disturbed."""

import json
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from confluent_kafka import OFFSET_BEGINNING, KafkaError, TopicPartition

from lswlib.core.errors import BrokerError
from lswlib.kafka import lookups
from lswlib.kafka.connection import Connection
from lswlib.kafka.lookups import Place, count_partitions
from lswlib.messages.wells import check_well

_FETCH_BUFFER_KB = 32 * 2**10


@dataclass(frozen=True, slots=True)
class Record:
    topic: str
    partition: int
    offset: int
    timestamp_ms: int
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, Any]]

    @property
    def place(self) -> str:
        return f"{self.topic} partition {self.partition} offset {self.offset}"


def connect_to(broker: str | Connection | None) -> Connection:
    """A connection from HOST:PORT or from nothing, completed by the `STRIPEWATCH_*` variables."""
    return broker if isinstance(broker, Connection) else Connection.from_env(broker=broker)


def partition_of(well: str, partitions: int) -> int:
    """Where a well's records lie: the choice of Java's default partitioner."""
    from aiokafka.partitioner import murmur2  # slow to load, and most readers never need it

    return (murmur2(well.encode()) & 0x7FFFFFFF) % partitions


class RangeReader:
    """The committed records in a range of offsets of each partition, in each partition's order.

    It waits for the outcome of any transaction that is open in a range. To `follow` is to read on
    past the ranges' ends. With `keys`, other records are left out. When Kafka has been out of
    reach, or has given nothing of a range, for `patience` seconds, reading raises `BrokerError`.
    """

    def __init__(
        self,
        connection: Connection,
        ranges: Mapping[Place, range],
        *,
        keys: Collection[bytes] = (),
        follow: bool = False,
        patience: float = 60.0,
        buffer_kb: int = _FETCH_BUFFER_KB,
    ) -> None:
        self._broker, self._keys = connection.broker, keys
        self._follow, self._patience = follow, patience
        self._reached, self._waited = time.monotonic(), 0.0
        self.reachable = True
        self._ends = {place: offsets.stop for place, offsets in ranges.items()}
        self._behind = {place for place, offsets in ranges.items() if offsets}
        self._consumer = connection.consumer(
            **{
                "enable.partition.eof": True,
                # A follower carries on when retention overtakes it; a full read would be untrue.
                "auto.offset.reset": "earliest" if follow else "error",
                "queued.max.messages.kbytes": buffer_kb,
                "statistics.interval.ms": 1000,
                "stats_cb": self._note_statistics,
            }
        )
        self._consumer.assign(
            [TopicPartition(*place, self._start(place, ranges[place])) for place in ranges]
        )

    @property
    def caught_up(self) -> bool:
        """Whether everything that was committed when the reader was made has been read."""
        return not self._behind

    def is_new(self, record: Record) -> bool:
        """Whether a record was committed after the reader was made."""
        return record.offset >= self._ends[record.topic, record.partition]

    def poll(self, timeout: float) -> Record | None:
        """The next record, or None after `timeout` seconds or on catching up."""
        deadline = time.monotonic() + timeout
        while self._follow or not self.caught_up:
            was_behind = not self.caught_up
            wait = min(max(deadline - time.monotonic(), 0.0), 0.2)
            message = self._consumer.poll(wait)
            self._waited = self._waited + wait if message is None and was_behind else 0.0
            if message is not None and (record := self._accept(message)):
                return record
            self._check_patience()
            overdue = time.monotonic() - deadline
            # Skipping what is already fetched may take a moment longer than the timeout.
            if overdue >= (0.0 if message is None else 0.1) or (was_behind and self.caught_up):
                break
        return None

    def __iter__(self) -> Iterator[Record]:
        while self._follow or not self.caught_up:
            if record := self.poll(1.0):
                yield record

    def close(self) -> None:
        self._consumer.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _start(self, place: Place, offsets: range) -> int:
        return offsets.start

    def _accept(self, message: Any) -> Record | None:
        place = (message.topic(), message.partition())
        if error := message.error():
            if error.code() == KafkaError._PARTITION_EOF:
                if message.offset() >= self._ends[place]:
                    self._behind.discard(place)
                return None
            if error.code() == KafkaError.GROUP_AUTHORIZATION_FAILED:
                return None  # the client looks up its group, though it never uses it
            if error.code() == KafkaError._AUTO_OFFSET_RESET:
                raise BrokerError(f"retention removed records of {place[0]} before they were read")
            raise lookups.failure(f"read from Kafka at {self._broker}", error)
        end = self._ends[place]
        if message.offset() >= end - 1:
            self._behind.discard(place)
        if message.offset() >= end and not self._follow:
            self._consumer.pause([TopicPartition(*place)])
            return None
        if self._keys and message.key() not in self._keys:
            return None
        try:
            value, headers = message.value(), message.headers() or []
        except (UnicodeDecodeError, SystemError):
            value, headers = None, []  # a header's name is not text: the workers reject it too
        return Record(
            *place, message.offset(), message.timestamp()[1], message.key(), value, headers
        )

    def _note_statistics(self, report: str) -> None:
        brokers = json.loads(report)["brokers"].values()
        self.reachable = any(broker["state"] == "UP" for broker in brokers)
        if self.reachable:
            self._reached = time.monotonic()

    def _check_patience(self) -> None:
        away = 0.0 if self.reachable else time.monotonic() - self._reached
        if max(away, self._waited) > self._patience:
            raise BrokerError(f"Kafka at {self._broker} has not answered for {self._patience:g} s")


class Reader(RangeReader):
    """The records of some topics, or only those of some wells.

    A well is looked for in the partition that its name maps to, unless it may be `anywhere`.
    The reader starts at the beginning, at the first record written at or after `since_ms`, or
    `last` offsets before each partition's end (transactions and other wells use up offsets too).
    It stops at the end as it was when the reader was made, unless it is to `follow`.
    """

    def __init__(
        self,
        connection: Connection,
        topics: str | Sequence[str],
        *,
        well: str | Collection[str] | None = None,
        anywhere: bool = False,
        since_ms: int | None = None,
        last: int | None = None,
        follow: bool = False,
        patience: float = 60.0,
    ) -> None:
        wells = [well] if isinstance(well, str) else well or []
        keys = {check_well(name).encode() for name in wells}
        connection.check()
        admin, places = connection.admin(), []
        self._counts: dict[str, int] = {}
        for topic in [topics] if isinstance(topics, str) else topics:
            count = self._counts[topic] = count_partitions(admin, topic)
            homes = set() if anywhere else {partition_of(name, count) for name in wells}
            places += [(topic, partition) for partition in homes or range(count)]

        self._firsts = starts = lookups.first_offsets(admin, places)
        ends = lookups.stable_offsets(admin, places)
        if since_ms is not None:
            found = lookups.offsets_since(admin, places, since_ms)
            starts = {at: min(found.get(at, end), end) for at, end in ends.items()}
        reach = max(ends.values(), default=0) if last is None else last
        ranges = {at: range(max(starts[at], end - reach), end) for at, end in ends.items()}
        #: Whether records before the first that is read exist, or did until retention took them.
        self.starts_late = any(offsets.start > 0 for offsets in ranges.values())
        #: Whether retention has removed any record of the partitions that are read.
        self.trimmed = any(self._firsts.values())
        #: Whether a greater `last` would give more records.
        self.cut_short = any(ranges[at].start > starts[at] for at in places)
        super().__init__(connection, ranges, keys=keys, follow=follow, patience=patience)

    def is_home(self, record: Record, well: str) -> bool:
        """Whether a record lies in the partition that the well's name maps to."""
        return record.partition == partition_of(well, self._counts[record.topic])

    def _start(self, place: Place, offsets: range) -> int:
        # Retention may move the beginning before the first fetch.
        return OFFSET_BEGINNING if offsets.start <= self._firsts[place] else offsets.start
