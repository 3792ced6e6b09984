"""The identity, partition count and settings of topics."""

import functools
from collections.abc import Collection
from typing import NamedTuple

import confluent_kafka
from confluent_kafka import KafkaError, KafkaException, TopicCollection
from confluent_kafka.admin import AdminClient, ConfigResource

from lswlib.kafka import lookups

# describe_topics never frees the Uuid that it makes for each topic. It finds the class by this
# name on every call, so a cache has it leak only references to one object.
vars(confluent_kafka)["Uuid"] = functools.lru_cache(4096)(confluent_kafka.Uuid)


class Shape(NamedTuple):
    id: str  # Kafka gives a topic that is deleted and made again a new one
    partitions: int


Shapes = dict[str, Shape]


def describe(admin: AdminClient, topics: Collection[str]) -> Shapes:
    """The shapes of those of `topics` that exist, or a `KafkaException`."""
    shapes = {}
    request = TopicCollection(list(topics))
    for name, result in admin.describe_topics(
        request, request_timeout=lookups.REQUEST_SECONDS
    ).items():
        try:
            found = result.result()
        except KafkaException as error:
            if error.args[0].code() != KafkaError.UNKNOWN_TOPIC_OR_PART:
                raise
            continue
        if not found.partitions:
            raise lookups.no_answer()
        shapes[name] = Shape(str(found.topic_id), len(found.partitions))
    return shapes


def shape_of(admin: AdminClient, topic: str) -> Shape:
    """The shape of a topic that is known to exist, though a broker may not have heard of it yet."""

    def ask() -> Shape:
        if shape := describe(admin, [topic]).get(topic):
            return shape
        raise KafkaException(KafkaError(KafkaError.UNKNOWN_TOPIC_OR_PART))

    return lookups.patiently(f"look up the topic {topic}", ask)


def settings_of(admin: AdminClient, topic: str) -> dict[str, str | None]:
    def ask() -> dict[str, str | None]:
        resource = ConfigResource(ConfigResource.Type.TOPIC, topic)
        answers = admin.describe_configs([resource], request_timeout=lookups.REQUEST_SECONDS)
        return {name: entry.value for name, entry in answers[resource].result().items()}

    return lookups.patiently(f"look up the settings of {topic}", ask)
