"""The identity and partition count of each topic, which must not change under a worker."""

from collections.abc import Iterable
from typing import NamedTuple

from confluent_kafka import KafkaError, KafkaException, TopicCollection
from confluent_kafka.admin import AdminClient

from workers.pipeline.exits import Cause, WorkerExit


class Shape(NamedTuple):
    id: str  # Kafka gives a topic that is deleted and made again a new one
    partitions: int


Layout = dict[str, Shape]


def read_layout(admin: AdminClient, topics: Iterable[str]) -> Layout:
    """The shapes of those of `topics` that exist."""
    layout = {}
    results = admin.describe_topics(TopicCollection(list(topics)), request_timeout=10)
    for name, result in results.items():
        try:
            found = result.result()
            layout[name] = Shape(str(found.topic_id), len(found.partitions))
        except KafkaException as error:
            if error.args[0].code() != KafkaError.UNKNOWN_TOPIC_OR_PART:
                raise
    return layout


def require_same_partitions(topic: str, before: int, now: int) -> None:
    if before != now:
        raise WorkerExit(
            Cause.PARTITIONS_CHANGED,
            f"the partition count of {topic} changed from {before} to {now}",
        )


def require_unchanged(before: Layout, now: Layout) -> None:
    """A missing topic passes: a broker that is starting does not know them all yet."""
    for topic, shape in now.items():
        if shape.id != before[topic].id:
            raise WorkerExit(Cause.BROKER, f"the topic {topic} was deleted and made again")
        require_same_partitions(topic, before[topic].partitions, shape.partitions)
