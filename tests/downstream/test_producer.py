"""Publishing samples: with the helper, and from the docs alone."""

import os
import re
import subprocess
import sys
import time
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from confluent_kafka.admin import NewTopic
from numpy.testing import assert_array_equal

import lswlib
from lswlib import RawProducer
from lswlib.data.blocks import ProbabilityBlock
from lswlib.messages.blocks import decode_block
from tests.downstream.support import START_NS, assign, read
from tests.support import wait_until

START = np.datetime64(START_NS, "ns")
DOCS = Path(__file__).parents[2] / "docs" / "topics.md"


def sent(connection, well):
    return [lswlib.decode_raw(r.value, well) for r in read(connection, connection.topics.raw, well)]


def test_a_large_array_is_split_to_fit_kafkas_default_limit(scratch):
    data = np.random.default_rng(0).standard_normal((1500, 500)).astype(np.float32)
    with RawProducer(scratch) as producer:
        producer.send("large", data, sample_rate=3217.8, start_time=START, last=True)
    blocks = sent(scratch, "large")
    assert max(len(r.value) for r in read(scratch, scratch.topics.raw, "large")) < 10**6
    assert_array_equal(np.vstack([block.data for block in blocks]), data)
    assert [block.last for block in blocks] == [False, False, False, True]
    assert all(a.span.end_sample == b.span.start_sample for a, b in pairwise(blocks))
    assert blocks[-1].span.start_time_ns == blocks[0].span.time_of(blocks[-1].span.start_sample)


def test_arrays_follow_each_other_without_drift_and_a_later_time_leaves_a_gap(scratch):
    with RawProducer(scratch) as producer:
        for _ in range(301):
            producer.send("steady", np.zeros((1, 4), np.int16), sample_rate=3000)
        for seconds in (0, 1, 3):
            moment = START + np.timedelta64(seconds, "s")
            producer.send("gappy", np.zeros((100, 4)), sample_rate=100, start_time=moment)
    first, *_, last = (block.span for block in sent(scratch, "steady"))
    assert abs(first.start_time_ns - time.time_ns()) < 120e9
    assert (last.start_sample, last.start_time_ns - first.start_time_ns) == (300, 10**8)
    assert [block.span.start_sample for block in sent(scratch, "gappy")] == [0, 100, 300]


def test_mistakes_are_named(scratch):
    with pytest.raises(lswlib.BrokerError, match=r"mistyped\.raw does not exist"):
        RawProducer(replace(scratch, prefix="mistyped"))
    with RawProducer(scratch) as producer:
        with pytest.raises(lswlib.InputError, match="2-D array"):
            producer.send("wrong", np.zeros(5), sample_rate=100)
        with pytest.raises(lswlib.InputError, match="cannot name a well"):
            producer.send("", np.zeros((5, 4)), sample_rate=100)
    assert sent(scratch, "wrong") == []


def test_a_block_that_the_broker_refuses_is_an_error(scratch):
    admin, topic = scratch.admin(), f"{scratch.prefix}.small"
    admin.create_topics([NewTopic(topic, 1, config={"max.message.bytes": "1000"})])[topic].result(
        60
    )
    wait_until(lambda: topic in admin.list_topics(timeout=30).topics, "the topic")
    producer = RawProducer(scratch, topic=topic)
    producer.send("refused", np.ones((100, 64)), sample_rate=100)
    with pytest.raises(lswlib.BrokerError, match="too large"):
        producer.flush()
    admin.delete_topics([topic])[topic].result(60)


def test_the_worker_judges_a_block_built_from_the_docs_with_only_msgpack(
    connection, start_worker, models
):
    examples = re.findall(r"```python\n(.*?)```", DOCS.read_text(), re.DOTALL)
    [recipe] = [code for code in examples if "msgpack.packb" in code]
    assert not re.search("lswlib|numpy", recipe)
    assign(connection, "B-7", models[0])
    start_worker()
    environment = os.environ | connection.environment()
    subprocess.run([sys.executable, "-c", recipe], env=environment, check=True)

    def judged():
        records = read(connection, connection.topics.probabilities)
        blocks = [decode_block(record.value, "B-7", ProbabilityBlock) for record in records]
        return [block for block in blocks if isinstance(block, ProbabilityBlock)]

    assert wait_until(judged, "a probability block", 180)[0].model_id == models[0].id
    assert read(connection, connection.topics.rejected) == []
