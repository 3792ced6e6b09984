"""The topics that a pipeline needs: creating them, and noticing where they differ."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from confluent_kafka import KafkaError, KafkaException, TopicPartition
from confluent_kafka.admin import AdminClient, ConfigResource, NewTopic, TopicMetadata

from lswlib.core.errors import BrokerError, InputError
from lswlib.kafka.connection import MAX_BATCH_BYTES, Connection
from workers.defaults import OUTPUT_RETENTION_HOURS, PARTITIONS, RETENTION_HOURS, STAGES
from workers.kafka import offsets

_TIMEOUT = 60.0
_HOUR_MS = 3_600_000


@dataclass(frozen=True)
class Topic:
    name: str
    partitions: int
    replication: int
    config: dict[str, str]


@dataclass(frozen=True)
class Outcome:
    """What `create_topics` did about one topic. `drift` says how an existing one differs."""

    topic: Topic
    created: bool
    drift: list[str]


def state_topic(connection: Connection, stage: str) -> str:
    return f"{connection.prefix}.state.{stage}"


def topic_names(connection: Connection) -> list[str]:
    return [topic.name for topic in _plan(connection, 1, 1, 1, 1)]


def create_topics(
    connection: Connection,
    partitions: int | None = None,
    *,
    replication: int | None = None,
    retention_hours: float = RETENTION_HOURS,
    output_retention_hours: float = OUTPUT_RETENTION_HOURS,
) -> list[Outcome]:
    """Create the topics that are missing, and report on the others without changing them.

    By default, partitions follow the topics that exist, and there are up to three replicas.
    """
    connection.check()
    admin = connection.admin()
    try:
        cluster = admin.list_topics(timeout=_TIMEOUT)
        present = cluster.topics
        keyed = (*connection.topics.raw, connection.topics.probabilities)
        counts = [len(present[name].partitions) for name in keyed if name in present]
        plan = _plan(
            connection,
            partitions or next(iter(counts), PARTITIONS),
            replication or min(3, len(cluster.brokers)),
            retention_hours,
            output_retention_hours,
        )
        created = _create(admin, [topic for topic in plan if topic.name not in present])
        existing = _await_leaders(admin, plan)
        return [
            Outcome(topic, True, [])
            if topic.name in created
            else Outcome(topic, False, list(_drift(admin, topic, existing[topic.name])))
            for topic in plan
        ]
    except KafkaException as error:
        raise BrokerError(f"cannot create the topics: {error.args[0].str()}") from None


def _plan(
    connection: Connection, partitions: int, replication: int, hours: float, output_hours: float
) -> list[Topic]:
    common = {
        "max.message.bytes": str(MAX_BATCH_BYTES),
        "min.insync.replicas": str(min(2, max(1, replication - 1))),
    }

    def expiring(hours: float) -> dict[str, str]:
        retention = {"retention.ms": str(max(1, round(hours * _HOUR_MS)))}
        return common | {"cleanup.policy": "delete"} | retention

    # Only closed segments are compacted, and a takeover may have to read the rest.
    compacted = common | {"cleanup.policy": "compact", "segment.bytes": str(2**25)}
    # Compaction keeps a key's last record, good or not. Holding it off keeps every good model.
    archive = compacted | {"min.compaction.lag.ms": str(100 * 365 * 24 * _HOUR_MS)}
    names = connection.topics
    wanted = [
        *((name, partitions, expiring(hours)) for name in names.raw),
        (names.coefficients, partitions, expiring(hours)),
        (names.coherence, partitions, expiring(hours)),
        (names.probabilities, partitions, expiring(output_hours)),
        (names.stripes, partitions, expiring(output_hours)),
        (names.summaries, partitions, expiring(output_hours)),
        (names.rejected, 1, expiring(output_hours)),
        (names.models, 1, archive),
        *((state_topic(connection, stage), partitions, compacted) for stage in STAGES),
    ]
    if len({name for name, *_ in wanted}) < len(wanted):
        raise InputError("a raw topic has the name of one of the pipeline's own topics")
    return [Topic(name, count, replication, config) for name, count, config in wanted]


def _create(admin: AdminClient, topics: list[Topic]) -> set[str]:
    requests = [NewTopic(t.name, t.partitions, t.replication, config=t.config) for t in topics]
    results = admin.create_topics(requests, request_timeout=_TIMEOUT) if requests else {}
    created = set()
    for name, result in results.items():
        try:
            result.result()
            created.add(name)
        except KafkaException as error:
            if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:  # another got there first
                raise
    return created


def _await_leaders(admin: AdminClient, topics: list[Topic]) -> dict[str, TopicMetadata]:
    deadline = time.monotonic() + _TIMEOUT
    while True:
        present = admin.list_topics(timeout=_TIMEOUT).topics
        waiting = [
            topic.name
            for topic in topics
            if topic.name not in present
            or any(partition.leader < 0 for partition in present[topic.name].partitions.values())
        ]
        if not waiting:
            places = [TopicPartition(t.name, n) for t in topics for n in present[t.name].partitions]
            offsets.await_leaders(admin, places)
            return present
        if time.monotonic() > deadline:
            raise BrokerError(f"the topic {waiting[0]} has no leader after {_TIMEOUT:g} s")
        time.sleep(0.05)


def _drift(admin: AdminClient, topic: Topic, actual: TopicMetadata) -> Iterator[str]:
    resource = ConfigResource(ConfigResource.Type.TOPIC, topic.name)
    config = admin.describe_configs([resource], request_timeout=_TIMEOUT)[resource].result()
    found = {name: entry.value for name, entry in config.items()} | {
        "partitions": len(actual.partitions),
        "replication": len(actual.partitions[0].replicas),
    }
    wanted = {"partitions": topic.partitions, "replication": topic.replication} | topic.config
    for name, value in wanted.items():
        if found.get(name) != value:
            yield f"{name} is {found.get(name)}, not {value}"
