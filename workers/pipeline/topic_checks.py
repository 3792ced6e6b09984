"""What a worker requires of its topics."""

import logging

from confluent_kafka.admin import AdminClient

from lswlib.kafka.connection import Connection
from lswlib.kafka.lookups import Denied
from workers.kafka.metadata import Shapes, settings_of
from workers.kafka.topics import compacted_topics
from workers.process import logs
from workers.process.exits import Cause, WorkerExit


def require_safe_cleanup(connection: Connection, admin: AdminClient, shapes: Shapes) -> None:
    """Deletion would lose models and idle wells' state. Compaction would thin out a stream."""
    compacted, unchecked = compacted_topics(connection), []
    for topic in shapes:
        try:
            settings = settings_of(admin, topic)
        except Denied:
            unchecked.append(topic)
            continue
        policy = settings.get("cleanup.policy") or ""
        limits = {settings.get("retention.ms"), settings.get("retention.bytes")}
        if topic in compacted and "delete" in policy and limits != {"-1"}:
            wrong = "not compact, so Kafka will delete what it holds"
        elif topic not in compacted and "compact" in policy:
            wrong = "not delete, so Kafka will keep only each well's last record"
        else:
            continue
        raise WorkerExit(Cause.TOPIC_SETTINGS, f"cleanup.policy of {topic} is {policy}, {wrong}")
    if unchecked:
        remedy = "allow this user DescribeConfigs on them"
        logs.event("cleanup_policy_unchecked", logging.WARNING, topics=unchecked, remedy=remedy)


def require_same_partitions(topic: str, before: int, now: int) -> None:
    if before != now:
        raise WorkerExit(
            Cause.PARTITIONS_CHANGED,
            f"the partition count of {topic} changed from {before} to {now}",
        )


def require_unchanged(before: Shapes, now: Shapes) -> None:
    """A missing topic passes: a broker that is starting does not know them all yet."""
    for topic, shape in now.items():
        if shape.id != before[topic].id:
            raise WorkerExit(Cause.BROKER, f"the topic {topic} was deleted and made again")
        require_same_partitions(topic, before[topic].partitions, shape.partitions)
