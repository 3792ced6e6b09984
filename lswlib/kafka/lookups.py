"""Asking Kafka about topics and offsets, and accepting nothing less than an answer.

When a request times out, librdkafka may report no error and leave a placeholder for the result.
"""

import time
from collections.abc import Callable, Collection
from typing import Any, TypeVar

from confluent_kafka import IsolationLevel, KafkaError, KafkaException, TopicPartition
from confluent_kafka.admin import AdminClient, OffsetSpec

from lswlib.core.errors import BrokerError

REQUEST_SECONDS = 5.0
#: Long enough for Kafka to replace a frozen leader, and for the client to hear of it.
PATIENCE_SECONDS = 30.0
_PAUSE_SECONDS = 0.1
_NONE_SO_LATE = -1
_DENIALS = {
    KafkaError.TOPIC_AUTHORIZATION_FAILED,
    KafkaError.GROUP_AUTHORIZATION_FAILED,
    KafkaError.CLUSTER_AUTHORIZATION_FAILED,
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED,
    KafkaError._AUTHENTICATION,
}

Place = tuple[str, int]  # a topic and a partition
Answer = TypeVar("Answer")


class Denied(BrokerError):
    """Kafka's ACLs forbid something, so asking again will not help."""


def failure(what: str, error: KafkaError) -> BrokerError:
    kind = Denied if error.code() in _DENIALS else BrokerError
    return kind(f"cannot {what}: {error.str()}")


def no_answer() -> KafkaException:
    return KafkaException(KafkaError(KafkaError._TIMED_OUT, "Kafka did not answer"))


def patiently(what: str, ask: Callable[[], Answer]) -> Answer:
    """Ask until there is an answer. A change of leader has too many error codes to list."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            return ask()
        except KafkaException as error:
            failed = failure(what, error.args[0])
        if isinstance(failed, Denied) or time.monotonic() > deadline:
            raise failed
        time.sleep(_PAUSE_SECONDS)


def count_partitions(client: Any, topic: str) -> int:
    """Ask any confluent-kafka client how many partitions a topic has."""

    def ask() -> int:
        found = client.list_topics(topic, timeout=REQUEST_SECONDS).topics.get(topic)
        if found and found.error and found.error.code() == KafkaError.UNKNOWN_TOPIC_OR_PART:
            raise BrokerError(
                f"the topic {topic} does not exist: "
                "check --prefix, or run `stripewatch topics create`"
            )
        if found and found.error:
            raise KafkaException(found.error)
        if not (found and found.partitions):
            raise no_answer()
        return len(found.partitions)

    return patiently(f"look up the topic {topic}", ask)


def first_offsets(admin: AdminClient, places: Collection[Place]) -> dict[Place, int]:
    return _offsets(admin, places, OffsetSpec.earliest())


def end_offsets(admin: AdminClient, places: Collection[Place]) -> dict[Place, int]:
    """The high watermarks: past the last record, even if an open transaction lies before it."""
    return _offsets(admin, places, OffsetSpec.latest())


def stable_offsets(admin: AdminClient, places: Collection[Place]) -> dict[Place, int]:
    """The last stable offsets: as far as a reader of committed records can go now."""
    return _offsets(admin, places, OffsetSpec.latest(), IsolationLevel.READ_COMMITTED)


def offsets_since(admin: AdminClient, places: Collection[Place], time_ms: int) -> dict[Place, int]:
    """The first record whose timestamp is `time_ms` or later, in each place that has one."""
    which = OffsetSpec.for_timestamp(max(time_ms, 0))
    found = _offsets(admin, places, which, least=_NONE_SO_LATE)
    return {place: offset for place, offset in found.items() if offset != _NONE_SO_LATE}


def _offsets(
    admin: AdminClient,
    places: Collection[Place],
    which: Any,
    isolation: IsolationLevel = IsolationLevel.READ_UNCOMMITTED,
    least: int = 0,
) -> dict[Place, int]:
    def ask() -> dict[Place, int]:
        request = {TopicPartition(*place): which for place in places}
        try:
            results = admin.list_offsets(
                request, isolation_level=isolation, request_timeout=REQUEST_SECONDS
            )
            found = {(at.topic, at.partition): end.result().offset for at, end in results.items()}
            if len(found) < len(request) or min(found.values()) < least:
                raise no_answer()
        except KafkaException:
            for topic in topics:
                admin.list_topics(topic, timeout=REQUEST_SECONDS)  # finds the new leaders
            raise
        return found

    topics = sorted({topic for topic, _ in places})
    return patiently(f"look up the offsets of {', '.join(topics)}", ask) if places else {}
