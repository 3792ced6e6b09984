"""A worker that cannot go on says why and what to do, and the remedy works."""

import socket
from pathlib import Path

import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import NewPartitions

from benchmarks import pipeline_rig as rigs
from lswlib.kafka.connection import Connection
from lswlib.kafka.lookups import count_partitions
from lswlib.kafka.reading import Reader
from tests.pipeline.support import drain, last_words, rejects, send, write
from tests.support import wait_until
from workers.kafka.metadata import settings_of
from workers.kafka.topics import create_topics, state_topic
from workers.pipeline.topic_checks import require_safe_cleanup
from workers.process.exits import Cause, WorkerExit
from workers.process.watchdog import TICK_SECONDS, Activity, Watchdog

WELL = rigs.spread_wells(1, 3)[0]


@pytest.fixture
def blocks(connection, small_well):
    rigs.put_in_force(connection, small_well.model, [WELL])
    return list(rigs.cut(small_well.recording, 1000))


def test_input_deleted_unread(connection, start_worker, small_well, blocks):
    send(connection, WELL, blocks[:2])
    worker = start_worker()
    drain(connection)
    assert worker.stop() == 0
    send(connection, WELL, blocks[2:])
    admin = connection.admin()
    for result in admin.delete_records([TopicPartition(connection.topics.raw[0], 0, 4)]).values():
        result.result()

    failure = last_words(start_worker())
    assert failure["cause"] == "input_lost"
    assert "offsets 2 to 4" in failure["detail"] and "--skip-lost-input" in failure["detail"]
    start_worker("--skip-lost-input")
    drain(connection)
    assert rigs.published(connection) == rigs.offline(
        WELL, blocks[:2] + blocks[4:], small_well.model
    )


def test_skipping_lost_input_never_reads_a_record_twice(
    connection, start_worker, small_well, blocks
):
    """A topic that is restored from a copy has a new id, but records that were read."""
    send(connection, WELL, blocks[:4])
    worker = start_worker("--quiet-after=600")
    drain(connection)
    assert worker.stop() == 0
    topic, admin = connection.topics.probabilities, connection.admin()
    with Reader(connection, topic) as reader:
        copy = list(reader)
    admin.delete_topics([topic])[topic].result()
    wait_until(lambda: topic not in admin.list_topics().topics, "the topic to go")
    create_topics(connection)
    for record in copy:
        write(connection, topic, record.key, record.value, timestamp=record.timestamp_ms)
    send(connection, WELL, blocks[4:])

    assert last_words(start_worker("--stage=segment"))["cause"] == "input_lost"
    start_worker("--skip-lost-input")
    drain(connection)
    assert rigs.published(connection) == rigs.offline(WELL, blocks, small_well.model)
    assert not rejects(connection)


def test_a_cleanup_policy_that_loses_data(context, connection, start_worker):
    def check():
        require_safe_cleanup(connection, context.admin, context.shapes)

    def configure(topic, name, value):
        rigs.configure(context.admin, topic, name, value)
        wait_until(lambda: settings_of(context.admin, topic)[name] == value, "the new setting")

    state = state_topic(connection, "classify")
    configure(state, "cleanup.policy", "compact,delete")
    failure = last_words(start_worker())
    assert failure["cause"] == "topic_settings"
    assert f"cleanup.policy of {state} is compact,delete" in failure["detail"]
    configure(state, "retention.ms", "-1")
    check()
    configure(connection.topics.raw[0], "cleanup.policy", "compact")
    with pytest.raises(WorkerExit, match="only each well's last record"):
        check()


def test_a_changed_partition_count(connection, start_worker):
    worker = start_worker("--stage=transform")
    worker.wait_ready()
    admin = connection.admin()
    for result in admin.create_partitions([NewPartitions(connection.topics.raw[0], 4)]).values():
        result.result()

    failure = last_words(worker)
    assert failure["cause"] == "partitions_changed"
    assert "from 3 to 4" in failure["detail"]
    assert last_words(start_worker("--stage=transform"))["cause"] == "partitions_changed"
    start_worker("--stage=transform", "--accept-partitions").wait_ready()


def test_partitions_added_to_a_state_topic(connection, start_worker, small_well):
    def grow(topic):
        admin.create_partitions([NewPartitions(topic, 4)])[topic].result()
        wait_until(lambda: count_partitions(admin, topic) == 4, "the new partition")

    admin, well = connection.admin(), rigs.spread_wells(4, 4)[3]
    grow(connection.topics.raw[0])  # so this well's state lies in another's partition, at first
    rigs.put_in_force(connection, small_well.model, [well])
    blocks = list(rigs.cut(small_well.recording, 1000))
    send(connection, well, blocks[:4])
    worker = start_worker("--quiet-after=600")
    drain(connection)
    assert worker.stop() == 0
    grow(state_topic(connection, "transform"))
    send(connection, well, blocks[4:])

    assert last_words(start_worker("--stage=transform"))["cause"] == "partitions_changed"
    start_worker("--accept-partitions")
    drain(connection)
    assert rigs.published(connection) == rigs.offline(well, blocks, small_well.model)


def test_a_topic_that_keeps_refusing_records(connection, start_worker, small_well, blocks):
    with rigs.refusing_records(connection, connection.topics.coherence):
        send(connection, WELL, blocks)
        failure = last_words(start_worker())
    assert failure["cause"] == "refused"
    assert connection.topics.coherence in failure["detail"]
    start_worker()
    drain(connection)
    assert rigs.published(connection) == rigs.offline(WELL, blocks, small_well.model)


def test_a_fatal_group_error(connection, start_worker):
    rival = connection.consumer(
        **{"group.id": f"{connection.prefix}.workers"} | {"partition.assignment.strategy": "range"}
    )
    rival.subscribe([connection.topics.stripes])
    try:
        rigs.wait_for(lambda: rival.poll(0.1) or rival.assignment(), "the rival to join")
        failure = last_words(start_worker())
    finally:
        rival.close()
    assert failure["cause"] == "group"
    assert "InconsistentGroupProtocol" in failure["detail"]


def test_a_bad_start(bare_connection, start_worker):
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        port = taken.getsockname()[1]
        no_broker = start_worker(connection=Connection(f"127.0.0.1:{port}"))
        no_port = start_worker(f"--http-port={port}")
        no_topics = start_worker("--stall-timeout=5")
        assert f"cannot reach Kafka at 127.0.0.1:{port}" in last_words(no_broker)["detail"]
        assert "--http-port" in last_words(no_port)["detail"]
        assert "stripewatch topics create" in last_words(no_topics)["detail"]


def test_the_watchdog_names_what_stalled_and_prefers_an_outage():
    watchdog = Watchdog(stall_timeout=10 * TICK_SECONDS)
    busy, stuck = watchdog.watch(Activity("busy task")), watchdog.watch(Activity("stuck task"))
    for _ in range(11):
        assert watchdog.failure is None
        busy.advance()
        watchdog.tick()
    assert watchdog.failure.cause is Cause.STALLED
    assert str(watchdog.failure).startswith("stuck task made no progress")

    watchdog = Watchdog(stall_timeout=10 * TICK_SECONDS)
    watchdog.watch(stuck)
    watchdog.watch(Activity("Kafka", Cause.BROKER, silence=8 * TICK_SECONDS))
    watchdog.tick()
    assert watchdog.failure.cause is Cause.BROKER


def test_the_manual_says_what_to_do_for_every_exit():
    manual = (Path(__file__).parents[2] / "docs" / "operations.md").read_text()
    assert [cause for cause in Cause if f"| `{cause.name.lower()}` |" not in manual] == []
