"""What is asked of Kafka outside transactions."""

import gc
import sys
from concurrent.futures import Future

import pytest
from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient

from lswlib.kafka.reading import RangeReader
from tests.pipeline.support import stripewatch, write
from workers.kafka.metadata import describe
from workers.kafka.topics import topic_names


@pytest.mark.parametrize("code", [KafkaError.UNKNOWN_LEADER_EPOCH, KafkaError.KAFKA_STORAGE_ERROR])
def test_topics_create_outlasts_a_leader_that_is_not_ready(bare_connection, monkeypatch, code):
    """A broker gives such errors only for a moment, so one is put into its first reply."""
    list_offsets, errors = AdminClient.list_offsets, [KafkaException(KafkaError(code))]

    def not_ready_at_first(admin, request, **options):
        answers = dict(list_offsets(admin, request, **options))  # the client still uses its own
        if errors:
            place = next(iter(answers))
            answers[place] = Future()
            answers[place].set_exception(errors.pop())
        return answers

    monkeypatch.setattr(AdminClient, "list_offsets", not_ready_at_first)
    result = stripewatch(bare_connection, "topics", "create", "--partitions=1")
    assert (result.exit_code, errors) == (0, []), result.output


def test_describing_topics_leaks_nothing(connection):
    admin, names = connection.admin(), topic_names(connection)

    def objects_after(calls):
        for _ in range(calls):
            describe(admin, names)
        gc.collect()
        return sys.getallocatedblocks()

    before = objects_after(50)
    assert objects_after(200) - before < 200 * len(names) / 4


def test_a_range_waits_for_the_transaction_that_is_open_in_it(connection):
    topic, producer = connection.topics.rejected, connection.producer(**{"transactional.id": "t"})
    producer.init_transactions(60)
    producer.begin_transaction()
    producer.produce(topic, b"pending")
    assert producer.flush(30) == 0
    for value in (b"inside", b"beyond"):
        write(connection, topic, None, value)
    with RangeReader(connection, {(topic, 0): range(2)}) as reader:
        assert reader.poll(0.5) is None and not reader.caught_up
        producer.commit_transaction(30)
        assert [record.value for record in reader] == [b"pending", b"inside"]
