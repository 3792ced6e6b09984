"""Reading committed records without joining a group, so that no other reader is disturbed."""

import json
import time
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

from confluent_kafka import OFFSET_BEGINNING, KafkaError, KafkaException, TopicPartition

from lswlib.core.errors import BrokerError
from lswlib.kafka.connection import Connection
from lswlib.messages.wells import check_well

REQUEST_SECONDS = 10.0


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


def count_partitions(client: Any, topic: str) -> int:
    """Ask any confluent-kafka client how many partitions a topic has."""
    try:
        found = client.list_topics(topic, timeout=REQUEST_SECONDS).topics[topic]
    except KafkaException as error:
        raise BrokerError(f"cannot look up the topic {topic}: {error.args[0].str()}") from None
    if found.error and found.error.code() == KafkaError.UNKNOWN_TOPIC_OR_PART:
        raise BrokerError(
            f"the topic {topic} does not exist: check --prefix, or run `stripewatch topics create`"
        )
    if found.error:
        raise BrokerError(f"cannot use the topic {topic}: {found.error.str()}")
    return len(found.partitions)


class Reader:
    """The records of some topics, or only those of some wells, in each partition's order.

    A well is looked for in the partition that its name maps to, unless it may be `anywhere`.
    The reader starts at the beginning, at the first record written at or after `since_ms`, or
    `last` offsets before each partition's end (transactions and other wells use up offsets too).
    It stops at the end as it was when the reader was made, unless it is to `follow`. When Kafka
    has been out of reach for `patience` seconds, reading raises `BrokerError`.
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
        self._keys = {check_well(name).encode() for name in wells}
        self._broker, self._follow, self._patience = connection.broker, follow, patience
        self._reached = time.monotonic()
        self.reachable = True
        #: Whether records before the first that is read exist, or did until retention took them.
        self.starts_late = False
        #: Whether retention has removed any record of the partitions that are read.
        self.trimmed = False
        self._counts: dict[str, int] = {}
        self._ends: dict[tuple[str, int], int] = {}
        self._behind: set[tuple[str, int]] = set()
        connection.check()
        self._consumer = connection.consumer(
            **{
                "enable.partition.eof": True,
                # A follower carries on when retention overtakes it; a full read would be untrue.
                "auto.offset.reset": "earliest" if follow else "error",
                "statistics.interval.ms": 1000,
                "stats_cb": self._note_statistics,
            }
        )
        try:
            starts = []
            for topic in [topics] if isinstance(topics, str) else topics:
                count = self._counts[topic] = count_partitions(self._consumer, topic)
                homes = set() if anywhere else {partition_of(name, count) for name in wells}
                for partition in homes or range(count):
                    starts.append(self._start(topic, partition, since_ms, last))
            self._consumer.assign(starts)
        except BaseException:
            self.close()
            raise

    @property
    def caught_up(self) -> bool:
        """Whether everything that was committed when the reader was made has been read."""
        return not self._behind

    def is_new(self, record: Record) -> bool:
        """Whether a record was committed after the reader was made."""
        return record.offset >= self._ends[record.topic, record.partition]

    def is_home(self, record: Record, well: str) -> bool:
        """Whether a record lies in the partition that the well's name maps to."""
        return record.partition == partition_of(well, self._counts[record.topic])

    def poll(self, timeout: float) -> Record | None:
        """The next record, or None after `timeout` seconds or on catching up."""
        deadline = time.monotonic() + timeout
        while self._follow or not self.caught_up:
            was_behind = not self.caught_up
            message = self._consumer.poll(min(max(deadline - time.monotonic(), 0.0), 0.2))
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

    def _start(
        self, topic: str, partition: int, since_ms: int | None, last: int | None
    ) -> TopicPartition:
        try:
            place = TopicPartition(topic, partition)
            low, end = self._consumer.get_watermark_offsets(place, timeout=REQUEST_SECONDS)
            start = low if last is None else max(low, end - last)
            if since_ms is not None:
                place.offset = max(since_ms, 0)
                [found] = self._consumer.offsets_for_times([place], timeout=REQUEST_SECONDS)
                start = max(start, end if found.offset < 0 else found.offset)
        except KafkaException as error:
            raise BrokerError(f"cannot read the topic {topic}: {error.args[0].str()}") from None
        self.trimmed |= low > 0
        self.starts_late |= start > 0
        self._ends[topic, partition] = end
        if start < end:
            self._behind.add((topic, partition))
        return TopicPartition(topic, partition, OFFSET_BEGINNING if start == low else start)

    def _accept(self, message: Any) -> Record | None:
        place = (message.topic(), message.partition())
        if error := message.error():
            if error.code() == KafkaError._PARTITION_EOF:
                self._behind.discard(place)
                return None
            if error.code() == KafkaError._AUTO_OFFSET_RESET:
                raise BrokerError(f"retention removed records of {place[0]} before they were read")
            raise BrokerError(f"cannot read from Kafka at {self._broker}: {error.str()}")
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
        if not self.reachable and time.monotonic() - self._reached > self._patience:
            raise BrokerError(f"Kafka at {self._broker} has not answered for {self._patience:g} s")
