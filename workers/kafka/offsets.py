"""Exact positions in one partition."""

from typing import NamedTuple

from confluent_kafka import KafkaException, TopicPartition
from confluent_kafka.admin import AdminClient

from lswlib.kafka import lookups
from lswlib.kafka.connection import Connection


class GroupOffset(NamedTuple):
    offset: int
    metadata: str


def first_offset(admin: AdminClient, topic: str, partition: int) -> int:
    return lookups.first_offsets(admin, [(topic, partition)])[topic, partition]


def end_offset(admin: AdminClient, topic: str, partition: int) -> int:
    """The offset after the last record, even if an open transaction lies before that."""
    return lookups.end_offsets(admin, [(topic, partition)])[topic, partition]


def offset_since(admin: AdminClient, topic: str, partition: int, time_ms: int) -> int:
    """The offset of the first record stamped `time_ms` or later, or else the end."""
    end = end_offset(admin, topic, partition)  # first, so that no record falls between the two
    return lookups.offsets_since(admin, [(topic, partition)], time_ms).get((topic, partition), end)


def group_offset(connection: Connection, group: str, topic: str, partition: int) -> GroupOffset:
    """What a group has committed: offset 0 if nothing."""

    def ask() -> GroupOffset:
        place = TopicPartition(topic, partition)
        [found] = consumer.committed([place], timeout=lookups.REQUEST_SECONDS)
        if found.error:
            raise KafkaException(found.error)
        try:
            return GroupOffset(max(found.offset, 0), found.metadata or "")
        except UnicodeDecodeError:
            return GroupOffset(max(found.offset, 0), "")

    # The admin client could ask too, but librdkafka 2.16 crashes in it if the broker restarts.
    consumer = connection.consumer(**{"group.id": group})
    try:
        return lookups.patiently(f"look up the offsets of the group {group}", ask)
    finally:
        consumer.close()
