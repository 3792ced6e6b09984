"""What a real worker publishes fits `schemas/`, for a reader that has none of our code."""

import json
import uuid

import pytest
import yaml
from cloudevents.core.bindings.kafka import KafkaMessage, from_binary_event
from confluent_kafka import Consumer

from lswlib.data.blocks import Stripe
from tests.downstream.support import read
from tests.support import wait_until
from tests.support.schemas import SCHEMAS, as_json, violations
from workers.defaults import STAGES
from workers.kafka.topics import create_topics

API = yaml.safe_load((SCHEMAS / "asyncapi.yaml").read_text())


def topics_of(channel, connection):
    address = channel["address"].replace("das", connection.prefix, 1)
    return {address.format(stage=stage) for stage in STAGES}


def test_the_asyncapi_document_has_every_topic_and_its_cleanup_policy(run):
    documented = {
        topic: channel["bindings"]["kafka"]["topicConfiguration"]["cleanup.policy"]
        for channel in API["channels"].values()
        for topic in topics_of(channel, run.connection)
    }
    topics = [outcome.topic for outcome in create_topics(run.connection)]
    assert documented == {topic.name: [topic.config["cleanup.policy"]] for topic in topics}


@pytest.mark.parametrize("name", API["channels"])
def test_every_record_is_one_of_its_topics_messages_and_each_of_those_occurs(run, name):
    channel = API["channels"][name]
    files = {API["components"]["messages"][key]["payload"]["$ref"] for key in channel["messages"]}
    seen = set()
    for record in read(run.connection, sorted(topics_of(channel, run.connection))):
        if record.value is None and name == "state":
            continue  # a tombstone
        if not record.value.startswith(b"\xc1"):  # the one that was sent to be rejected
            document = as_json(record.value)
            complaints = {file: violations(document, file) for file in files}
            assert not all(complaints.values()), complaints
            seen |= {file for file in files if not complaints[file]}
    assert seen == files


def test_a_plain_consumer_reads_cloudevents_in_pairs(run):
    expected = [result for result in run.results if isinstance(result, Stripe)]
    consumer = Consumer(
        {
            "bootstrap.servers": run.connection.broker,
            "group.id": f"platform-{uuid.uuid4()}",
            "auto.offset.reset": "earliest",
            "isolation.level": "read_committed",
        }
    )
    consumer.subscribe([run.connection.topics.stripes])
    messages = []

    def all_read():
        messages.extend(consumer.consume(100, timeout=0.2))
        return len(messages) >= len(expected)

    wait_until(all_read, "the events")
    consumer.close()

    events = []
    for message, stripe in zip(messages, expected, strict=True):
        headers = dict(message.headers())
        event = from_binary_event(KafkaMessage(headers, message.key(), message.value()))
        texts = {name: value.decode() for name, value in headers.items()}
        data = event.get_data()
        assert data == json.loads(message.value())
        assert violations(data, "stripe-event.schema.json") == []
        assert violations(texts, "stripe-event-headers.schema.json") == []
        assert (data["start_sample"], data["end_time"]) == (stripe.start_sample, stripe.end_time)
        assert event.get_time().timestamp() == pytest.approx(1_740_808_806, abs=6)
        events.append(event)
    assert len({event.get_id() for event in events}) == len(events)
    for opened, closed in zip(events[::2], events[1::2], strict=True):
        assert (opened.get_type()[-7:], closed.get_type()[-7:]) == (".opened", ".closed")
        assert opened.get_subject() == closed.get_subject() == closed.get_data()["stripe_id"]
