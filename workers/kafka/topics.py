"""The topics that a pipeline needs: creating them, and noticing where they differ."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient, ClusterMetadata, NewTopic, TopicMetadata

from lswlib.core.errors import InputError
from lswlib.kafka import lookups
from lswlib.kafka.connection import MAX_BATCH_BYTES, Connection
from workers.defaults import OUTPUT_RETENTION_HOURS, PARTITIONS, RETENTION_HOURS, STAGES
from workers.kafka.metadata import settings_of

_TIMEOUT = 60.0
_HOUR_MS = 3_600_000
_BAD_SETTING = {KafkaError.POLICY_VIOLATION, KafkaError.INVALID_CONFIG, KafkaError.INVALID_REQUEST}
# Managed clusters limit these settings, and a pipeline can do without. Each has the values to try
# next (Confluent Cloud's limits), before the cluster's own default, and what that costs.
_FALLBACKS = {
    "segment.bytes": ([str(50 * 2**20)], "a takeover may have more to read"),
    "max.message.bytes": ([str(8 * 2**20)], "larger records and models will be refused"),
    "min.compaction.lag.ms": ([], "a corrupt record can displace the good one under its key"),
    "min.insync.replicas": ([], "the cluster decides how many copies a write waits for"),
}


@dataclass(frozen=True)
class Topic:
    name: str
    partitions: int
    replication: int
    config: dict[str, str]
    fallbacks: dict[str, str] = field(
        default_factory=dict
    )  # a note on each setting that was refused


@dataclass(frozen=True)
class Outcome:
    """What `create_topics` did about one topic. `drift` says how an existing one differs."""

    topic: Topic
    created: bool
    drift: list[str]


def state_topic(connection: Connection, stage: str) -> str:
    return f"{connection.prefix}.state.{stage}"


def compacted_topics(connection: Connection) -> set[str]:
    plan = _plan(connection, 1, 1, 1, 1)
    return {topic.name for topic in plan if topic.config["cleanup.policy"] == "compact"}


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
    cluster = lookups.patiently("list the topics", lambda: _cluster(admin))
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
        Outcome(created[topic.name], True, [])
        if topic.name in created
        else Outcome(topic, False, list(_drift(admin, topic, existing[topic.name])))
        for topic in plan
    ]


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


def _cluster(admin: AdminClient) -> ClusterMetadata:
    cluster = admin.list_topics(timeout=lookups.REQUEST_SECONDS)
    if not cluster.brokers:
        raise lookups.no_answer()
    return cluster


def _create(admin: AdminClient, topics: list[Topic]) -> dict[str, Topic]:
    """The topics that were made, with the settings that the cluster accepted."""
    created = {}
    while topics:
        requests = [NewTopic(t.name, t.partitions, t.replication, config=t.config) for t in topics]
        results, refused = admin.create_topics(requests, request_timeout=_TIMEOUT), []
        for topic in topics:
            try:
                results[topic.name].result()
                created[topic.name] = topic
            except KafkaException as error:
                if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:  # another was first
                    refused.append(_fall_back(topic, error.args[0]))
        topics = refused
    return created


def _fall_back(topic: Topic, error: KafkaError) -> Topic:
    """The topic with the next value of the setting that `error` names, or else of all that can."""
    named = [name for name in topic.config if name in error.str()] or list(topic.config)
    yielding = [name for name in named if name in _FALLBACKS]
    if error.code() not in _BAD_SETTING or not yielding:
        raise lookups.failure(f"create the topic {topic.name}", error)
    config, notes = dict(topic.config), dict(topic.fallbacks)
    for name in yielding:
        (values, cost), refused = _FALLBACKS[name], config.pop(name)
        if untried := values[values.index(refused) + 1 :] if refused in values else values:
            config[name] = untried[0]
        now = config.get(name, "the cluster's default")
        notes[name] = f"{name} is {now}, because the cluster refused {refused}: {cost}"
    return replace(topic, config=config, fallbacks=notes)


def _await_leaders(admin: AdminClient, topics: list[Topic]) -> dict[str, TopicMetadata]:
    def ask() -> dict[str, TopicMetadata]:
        present = _cluster(admin).topics
        for topic in topics:
            partitions = present[topic.name].partitions if topic.name in present else {}
            if not partitions or any(partition.leader < 0 for partition in partitions.values()):
                trouble = f"{topic.name} has no leader"
                raise KafkaException(KafkaError(KafkaError.LEADER_NOT_AVAILABLE, trouble))
        return present

    present = lookups.patiently("use the topics", ask)
    # Kafka names a new partition's leader a moment before that broker knows.
    lookups.end_offsets(admin, [(t.name, n) for t in topics for n in present[t.name].partitions])
    return present


def _drift(admin: AdminClient, topic: Topic, actual: TopicMetadata) -> Iterator[str]:
    found = settings_of(admin, topic.name) | {
        "partitions": str(len(actual.partitions)),
        "replication": str(len(actual.partitions[0].replicas)),
    }
    wanted = {"partitions": topic.partitions, "replication": topic.replication} | topic.config
    for name, value in wanted.items():
        fallbacks = _FALLBACKS[name][0] if name in _FALLBACKS else []
        if found.get(name) not in (str(value), *fallbacks):
            yield f"{name} is {found.get(name)}, not {value}"
