"""Exact positions in one partition, and reading the committed records between two of them."""

import time
from collections.abc import Iterator
from typing import Any

from confluent_kafka import Consumer, IsolationLevel, KafkaError, KafkaException, TopicPartition
from confluent_kafka.admin import AdminClient, OffsetSpec

TIMEOUT = 30.0
SCANNING = {"enable.partition.eof": True, "queued.max.messages.kbytes": 2**12}
_PASSING = {  # while a topic is being created, or its leader is changing
    KafkaError.FENCED_LEADER_EPOCH,
    KafkaError.LEADER_NOT_AVAILABLE,
    KafkaError.NOT_LEADER_FOR_PARTITION,
    KafkaError.OFFSET_NOT_AVAILABLE,
    KafkaError.UNKNOWN_TOPIC_OR_PART,
    KafkaError._TRANSPORT,
}


def first_offset(admin: AdminClient, topic: str, partition: int) -> int:
    return _offsets(admin, [TopicPartition(topic, partition)], OffsetSpec.earliest())[0]


def end_offset(admin: AdminClient, topic: str, partition: int) -> int:
    """The offset after the last record, even if an open transaction lies before that."""
    return _offsets(admin, [TopicPartition(topic, partition)], OffsetSpec.latest())[0]


def scan(consumer: Consumer, topic: str, partition: int, start: int, end: int) -> Iterator[Any]:
    """The committed records from `start` up to `end`, by a consumer set up for `SCANNING`.

    It waits for the outcome of any transaction that is open in that range.
    """
    consumer.assign([TopicPartition(topic, partition, start)])
    heard = time.monotonic()
    while start < end:
        message = consumer.poll(0.5)
        if message is None:
            if time.monotonic() - heard > TIMEOUT:
                raise KafkaException(KafkaError(KafkaError._TIMED_OUT, f"cannot read {topic}"))
            continue
        heard, error, offset = time.monotonic(), message.error(), message.offset() or 0
        if error is None:
            start = offset + 1
            if offset < end:
                yield message
        elif error.code() == KafkaError._PARTITION_EOF:
            start = offset
        else:
            raise KafkaException(error)


def await_leaders(admin: AdminClient, places: list[TopicPartition]) -> None:
    """Kafka names a new partition's leader a moment before that broker knows."""
    _offsets(admin, places, OffsetSpec.latest())


def _offsets(admin: AdminClient, places: list[TopicPartition], which: Any) -> list[int]:
    deadline = time.monotonic() + TIMEOUT
    while True:
        results = admin.list_offsets(
            dict.fromkeys(places, which),
            isolation_level=IsolationLevel.READ_UNCOMMITTED,
            request_timeout=TIMEOUT,
        )
        try:
            return [result.result().offset for result in results.values()]
        except KafkaException as error:
            if error.args[0].code() not in _PASSING or time.monotonic() > deadline:
                raise
        time.sleep(0.1)
        admin.list_topics(places[0].topic, timeout=TIMEOUT)  # refreshes what the client knows
