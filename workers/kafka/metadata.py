"""The identity and partition count of topics."""

from collections.abc import Iterable
from typing import NamedTuple

from confluent_kafka import KafkaError, KafkaException, TopicCollection
from confluent_kafka.admin import AdminClient


class Shape(NamedTuple):
    id: str  # Kafka gives a topic that is deleted and made again a new one
    partitions: int


Shapes = dict[str, Shape]


def describe(admin: AdminClient, topics: Iterable[str]) -> Shapes:
    """The shapes of those of `topics` that exist."""
    shapes = {}
    results = admin.describe_topics(TopicCollection(list(topics)), request_timeout=10)
    for name, result in results.items():
        try:
            found = result.result()
            shapes[name] = Shape(str(found.topic_id), len(found.partitions))
        except KafkaException as error:
            if error.args[0].code() != KafkaError.UNKNOWN_TOPIC_OR_PART:
                raise
    return shapes
