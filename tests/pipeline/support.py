"""Steps that the pipeline's tests share."""

import json

from click.testing import CliRunner

from benchmarks.pipeline_rig import Progress, wait_for
from lswlib.kafka.producer import RawProducer
from lswlib.kafka.reading import Reader
from workers.cli import main


def send(connection, well, blocks, **options):
    with RawProducer(connection, **options) as producer:
        for block in blocks:
            producer.send_block(well, block)


def write(connection, topic, key, value, **options):
    """One record, as any producer might write it."""
    producer = connection.producer()
    producer.list_topics(topic, timeout=30)
    producer.produce(topic, value, key, **options)
    assert producer.flush(30) == 0


def values(connection, topic):
    with Reader(connection, topic) as reader:
        return [record.value for record in reader]


def rejects(connection):
    return [json.loads(value) for value in values(connection, connection.topics.rejected)]


def drain(connection):
    wait_for(Progress(connection).drained, "the workers to commit all their input", timeout=120)


def last_words(worker):
    """Wait for a worker to give up, and return why it did."""
    assert worker.wait(120) == 1
    [failure] = worker.events("failed")
    assert "traceback" not in failure
    return failure


def stripewatch(connection, *arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), env=connection.environment())
