"""Reading and writing topics as an outsider would, and the offline twin of the pipeline."""

import contextlib
import uuid
from dataclasses import replace

from confluent_kafka import TopicPartition

from lswlib.data.blocks import RawBlock, Reason, Stripe
from lswlib.fibre.stages.chain import Chain
from lswlib.fibre.stages.summarise import Summarise, by_block
from lswlib.kafka.connection import Connection
from lswlib.kafka.reading import Reader
from lswlib.messages.blocks import encode_block, encode_raw
from lswlib.messages.events import encode_event
from lswlib.messages.summaries import encode_summary
from tests.support.kafka import PARTITIONS
from workers.kafka.model_store import ModelStore
from workers.kafka.topics import create_topics, topic_names

START_NS = 1_740_808_800 * 10**9  # 2025-03-01T06:00:00Z
QUIET = "quiet"


@contextlib.contextmanager
def fresh_topics(broker):
    connection = Connection(broker, prefix=f"test-{uuid.uuid4().hex[:8]}")
    create_topics(connection, PARTITIONS)
    yield connection
    admin = connection.admin()
    for result in admin.delete_topics(topic_names(connection), request_timeout=60).values():
        result.result()


def cut(recording, start, end, size=250, *, start_ns=START_NS, last=False):
    """Raw blocks of some of a recording's samples."""
    clock = replace(recording.span, start_time_ns=start_ns)
    return [
        RawBlock(clock.at(first, stop), recording.data[first:stop], last and stop == end)
        for first in range(start, end, size)
        for stop in [min(first + size, end)]
    ]


def read(connection, topic, well=None):
    with Reader(connection, topic, well=well) as reader:
        return list(reader)


def write(connection, topic, records, **placement):
    """Publish (key, value, headers) triples."""
    producer = connection.producer()
    producer.list_topics(topic, timeout=30)
    for key, value, headers in records:
        producer.produce(topic, value, key, headers=headers, **placement)
    assert producer.flush(60) == 0


def delete_before(connection, record):
    """What retention does."""
    admin = connection.admin()
    place = TopicPartition(record.topic, record.partition, record.offset)
    [deletion] = admin.delete_records([place], request_timeout=60).values()
    deletion.result(60)


def offline(steps):
    """The results of a list of (raw block, model or None) pairs, with QUIET for each flush."""
    models = {step[1].id: step[1] for step in steps if step is not QUIET and step[1]}
    chain, results = Chain(models.__getitem__), []
    for step in steps:
        if step is QUIET:
            results += chain.flush(Reason.QUIET)
        else:
            results += chain.push(step[0], step[1] and step[1].id)
    return results


def publish_results(connection, well, results):
    key, topics = well.encode(), connection.topics
    blocks = [(key, encode_block(well, r), None) for r in results if not isinstance(r, Stripe)]
    events = [(key, *encode_event(well, r)[::-1]) for r in results if isinstance(r, Stripe)]
    write(connection, topics.probabilities, blocks)
    write(connection, topics.stripes, events)


def summarised(results):
    stage = Summarise()
    return [summary for pair in by_block(results) for summary in stage.push(*pair)]


def publish_summaries(connection, well, summaries):
    records = [(well.encode(), *encode_summary(well, summary)[::-1]) for summary in summaries]
    write(connection, connection.topics.summaries, records)


def publish_raw(connection, well, blocks):
    records = [(well.encode(), encode_raw(well, block), None) for block in blocks]
    write(connection, connection.topics.raw[0], records)


def assign(connection, well, *models):
    registry = ModelStore(connection)
    for model in models:
        registry.publish(model)
        registry.assign(well, model.id)


def publish_all(connection, well, steps):
    """Fill the topics as the workers would have, which takes far less time."""
    pairs = [step for step in steps if step is not QUIET]
    assign(connection, well, *dict.fromkeys(model for _, model in pairs if model))
    publish_raw(connection, well, [block for block, _ in pairs])
    results = offline(steps)
    publish_results(connection, well, results)
    publish_summaries(connection, well, summarised(results))
    return results
