"""Exact positions in one partition, and reading the committed records between two of them."""

import time
from collections.abc import Iterator
from typing import Any

from confluent_kafka import Consumer, IsolationLevel, KafkaError, KafkaException, TopicPartition
from confluent_kafka.admin import AdminClient, OffsetSpec

TIMEOUT = 30.0
SCANNING = {"enable.partition.eof": True, "queued.max.messages.kbytes": 2**12}


def first_offset(admin: AdminClient, topic: str, partition: int) -> int:
    return _offset(admin, TopicPartition(topic, partition), OffsetSpec.earliest())


def end_offset(admin: AdminClient, topic: str, partition: int) -> int:
    """The offset after the last record, even if an open transaction lies before that."""
    return _offset(admin, TopicPartition(topic, partition), OffsetSpec.latest())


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


def _offset(admin: AdminClient, place: TopicPartition, which: Any) -> int:
    [result] = admin.list_offsets(
        {place: which}, isolation_level=IsolationLevel.READ_UNCOMMITTED, request_timeout=TIMEOUT
    ).values()
    return int(result.result().offset)
