"""The steps on which exactly-once output rests, each shown on the real broker."""

import asyncio
from dataclasses import replace

import aiokafka
import numpy as np
import pytest
from confluent_kafka import KafkaError, KafkaException

from benchmarks.pipeline_rig import Progress, refusing_records
from lswlib.core import packing
from tests.pipeline.support import values, write
from tests.support import wait_until
from workers.defaults import WorkerSettings
from workers.kafka.topics import state_topic
from workers.pipeline.aiokafka_settings import client_settings
from workers.pipeline.checkpoint import Position, SavedWell
from workers.pipeline.outbox import Output
from workers.pipeline.transactions import TransactionalWriter
from workers.process.exits import Cause, WorkerExit


def at(offset, wells=1):
    return Position(offset, "topic-id", 3, 3, wells, commits=offset, newest_ms=0)


def state(number):
    return SavedWell(True, "model", number, number, {"buffer": np.array([number])})


@pytest.fixture
def claim(context, stages):
    def claim():
        writer = TransactionalWriter(
            context, stages["transform"], context.connection.topics.raw[0], 0, lambda: True
        )
        return writer, *writer.claim()

    return claim


@pytest.fixture
def output(connection):
    return lambda value: Output(connection.topics.coefficients, b"well", value)


def test_output_state_and_offset_commit_together(connection, claim, output):
    writer, position, wells = claim()
    assert (position, wells) == (None, {})
    writer.commit([output(b"one")], {"well": state(1)}, at(7))

    _, position, wells = claim()
    assert (position, wells["well"].taken) == (at(7), 1)
    assert values(connection, connection.topics.coefficients) == [b"one"]


def test_an_owner_that_dies_just_before_its_commit_leaves_no_trace(connection, claim, output):
    writer, *_ = claim()
    writer.commit([output(b"kept")], {"well": state(1)}, at(1))

    def die_at_the_commit(call):
        assert writer._producer.flush(30) == 0
        raise SystemExit

    writer._patiently = die_at_the_commit
    with pytest.raises(SystemExit):
        writer.commit([output(b"undone")], {"well": state(2)}, at(2))
    assert Progress(connection).transaction_stays_open(0.3)

    successor, position, wells = claim()
    assert (position, wells["well"].taken) == (at(1), 1)
    successor.commit([output(b"next")], {}, at(2))
    wait_until(lambda: len(values(connection, connection.topics.coefficients)) > 1, "the commit")
    assert values(connection, connection.topics.coefficients) == [b"kept", b"next"]


def test_a_new_owner_fences_the_old_one(connection, claim, output):
    zombie, *_ = claim()
    owner, *_ = claim()
    with pytest.raises(KafkaException) as fenced:
        zombie.commit([output(b"zombie")], {"well": state(9)}, at(9))
    assert fenced.value.args[0].code() == KafkaError._FENCED
    assert zombie.refusal(fenced.value.args[0]) is None

    owner.commit([output(b"owner")], {"well": state(1)}, at(1))
    assert claim()[1] == at(1)
    assert values(connection, connection.topics.coefficients) == [b"owner"]


def test_a_send_that_the_broker_rejects_undoes_its_transaction(connection, claim, output):
    writer, *_ = claim()
    committed = 0
    with refusing_records(connection, connection.topics.coefficients):
        with pytest.raises(KafkaException) as error:
            for committed in range(500):  # the new limit takes a moment to reach the partition
                writer.commit([output(bytes(999))], {"well": state(committed)}, at(committed + 1))
        assert connection.topics.coefficients in writer.refusal(error.value.args[0])
    assert claim()[1] == (at(committed) if committed else None)
    assert len(values(connection, connection.topics.coefficients)) == committed


def test_a_takeover_finds_a_well_that_was_saved_long_ago(claim):
    writer, *_ = claim()
    writer.commit([], {"idle": state(1), "forgotten": state(1)}, at(1, wells=2))
    for number in range(2, 20):
        writer.commit([], {"busy": state(number), "forgotten": None}, at(number, wells=2))
    wells = claim()[2]
    assert {name: saved.taken for name, saved in wells.items()} == {"idle": 1, "busy": 19}


def test_a_takeover_applies_the_patches_and_writes_on_after_them(connection, claim):
    history = np.random.default_rng(1).random(20_000)

    def commit(writer, number, **options):
        history[number] = number
        saved = replace(state(number), stage={"history": history.copy()})
        return writer.commit([], {"well": saved}, at(number), **options)

    writer, *_ = claim()
    snapshot, *patches = (commit(writer, number) for number in range(1, 16))
    assert max(patches) < snapshot / 100
    for number, whole in ((16, False), (17, True), (18, False)):
        writer, _, wells = claim()
        assert np.array_equal(wells["well"].stage["history"], history)
        assert (commit(writer, number, whole=whole) > snapshot / 2) == whole

    last = f"{connection.topics.raw[0]}/0/well\t1".encode()
    write(connection, state_topic(connection, "transform"), last, None, partition=0)
    with pytest.raises(WorkerExit, match="only part"):
        claim()


@pytest.mark.parametrize("key", ["", "/well"])
def test_state_that_is_partly_lost_stops_the_worker(connection, claim, key):
    claim()[0].commit([], {"well": state(1)}, at(3))
    key = f"{connection.topics.raw[0]}/0{key}".encode()
    write(connection, state_topic(connection, "transform"), key, None, partition=0)
    with pytest.raises(WorkerExit, match="only part") as error:
        claim()
    assert error.value.cause is Cause.STATE_LOST


def share(context, partition, offset, metadata=""):
    """Set the group's offset, as a worker does after a commit."""
    place = aiokafka.TopicPartition(context.connection.topics.raw[0], partition)

    async def commit():
        settings = client_settings(context.connection)
        async with aiokafka.AIOKafkaConsumer(
            **settings, group_id=context.group, enable_auto_commit=False
        ) as consumer:
            consumer.assign([place])
            await consumer.commit({place: (offset, metadata)})

    asyncio.run(commit())


def test_state_that_is_all_lost_is_not_taken_for_a_fresh_start(context, claim):
    share(context, 0, 3)
    with pytest.raises(WorkerExit, match="read up to offset 3") as error:
        claim()
    assert error.value.cause is Cause.STATE_LOST


def test_state_from_an_old_backup_is_refused_but_a_reset_group_is_not(context, claim):
    claim()[0].commit([], {"well": state(1)}, at(3))
    share(context, 0, 99)
    assert claim()[1] == at(3)
    share(context, 0, 4, at(4).metadata)
    with pytest.raises(WorkerExit, match="only older state") as error:
        claim()
    assert error.value.cause is Cause.STATE_LOST


def test_state_follows_when_its_topic_gains_partitions(context, connection, stages):
    topic, raw = state_topic(connection, "transform"), connection.topics.raw[0]

    def claim(partitions, **settings):
        shapes = context.shapes | {topic: context.shapes[topic]._replace(partitions=partitions)}
        seen = replace(context, shapes=shapes, settings=WorkerSettings(**settings))
        writer = TransactionalWriter(seen, stages["transform"], raw, 2, lambda: True)
        return writer, *writer.claim()

    claim(partitions=2)[0].commit([], {"well": state(1)}, at(3))
    share(context, 2, 3)
    with pytest.raises(WorkerExit, match=topic) as error:
        claim(partitions=3)
    assert error.value.cause is Cause.PARTITIONS_CHANGED
    for accepted in (True, False):
        _, position, wells = claim(partitions=3, accept_partitions=accepted)
        assert (position, wells["well"].taken) == (at(3), 1)


def test_state_from_a_later_release_stops_the_worker(connection, claim):
    key = f"{connection.topics.raw[0]}/0".encode()
    later = packing.pack({"version": 2})
    write(connection, state_topic(connection, "transform"), key, later, partition=0)
    with pytest.raises(WorkerExit, match="format version 2") as error:
        claim()
    assert error.value.cause is Cause.STATE_UNREADABLE
