"""A pipeline of the release, stopped in mid-stripe, and how to put it back on a broker.

The snapshot holds each topic's settings and records. It leaves out what the tests can supply: the
raw records' samples, the models' bytes, and records that the next stage had already read. Each
stage but the first has a record that it has yet to read.
"""

import contextlib
import json
import lzma
import os
import re
import subprocess
import sys
import urllib.request
from functools import cache

import msgpack
import numpy as np
from confluent_kafka import TopicCollection, TopicPartition
from confluent_kafka.admin import NewTopic

import lswlib
from tests.released import RELEASE, released_model, well
from tests.released.interface import json_keys
from tests.released.outputs import cut, digest
from tests.support import wait_until

WELLS = {"north": "stream", "south": "window"}
STOPPED_AT, END = 4224, 5056  # both inside a stripe


@cache
def snapshot():
    return msgpack.unpackb(lzma.decompress((RELEASE / "pipeline.msgpack.xz").read_bytes()))


def restore(connection):
    """Make the release's topics, and only those, with the snapshot's records in them."""
    prefix, topics = connection.prefix, snapshot()["topics"]
    admin, producer = connection.admin(), connection.producer()
    new = [NewTopic(f"{prefix}.{name}", 1, 1, config=topics[name]["config"]) for name in topics]
    for created in admin.create_topics(new).values():
        created.result()
    for name in topics:
        wait_until(lambda name=name: _has_leader(producer, f"{prefix}.{name}"), f"the topic {name}")
    samples = well.recording().data
    for name, topic in topics.items():
        for key, value, headers in topic["records"]:
            if name == "raw":
                value = _with_samples(value, samples)
            elif name == "models":
                value = value or _model_bytes(key)
            elif name.startswith("state."):
                key, value = _moved(admin, prefix, key, value)
            producer.produce(f"{prefix}.{name}", value, key, headers=list(map(tuple, headers)))
    assert producer.flush(60) == 0


def feed(connection, start, end, size=256):
    recording = well.recording()
    with lswlib.RawProducer(connection) as producer:
        for block in cut(recording, size, start, end):
            last = block.span.end_sample == END
            for name in WELLS:
                producer.send_block(name, lswlib.RawBlock(block.span, block.data, last))


def records(connection, topic):
    """The committed records of a topic of one partition."""
    settings = {"group.id": f"{connection.prefix}.test", "enable.partition.eof": True}
    with contextlib.closing(connection.consumer(**settings)) as consumer:
        consumer.assign([TopicPartition(f"{connection.prefix}.{topic}", 0, 0)])
        found = []
        while not (record := consumer.poll(60)).error():
            found.append(record)
        return found


def wait_for_the_end(connection):
    def ended():
        events = [json.loads(record.value()) for record in records(connection, "stripes")]
        return {e["well"] for e in events if e["closed_by"] == "end_of_stream"} == set(WELLS)

    wait_until(ended, "each well's last stripe to close", timeout=240)


def published(connection):
    """Each well's events, byte for byte, and its probabilities, however they are cut."""
    events, blocks = records(connection, "stripes"), records(connection, "probabilities")
    found = {}
    for name in WELLS:
        own = [msgpack.unpackb(r.value()) for r in blocks if r.key() == name.encode()]
        judged = [block for block in own if block["type"] == "probabilities"]
        found[name] = {
            "events": [
                [{key: text.decode() for key, text in r.headers()}, r.value().decode()]
                for r in events
                if r.key() == name.encode()
            ],
            "unknown": [
                [b["start_sample"], b["end_sample"], b["reason"]] for b in own if "reason" in b
            ],
            "judged": digest(
                np.concatenate([np.arange(b["start_sample"], b["end_sample"]) for b in judged])
            ),
            **{
                field: digest(np.concatenate([_array(block[field]) for block in judged]))
                for field in ("probability", "kind_probability", "evidence")
            },
        }
    return found


def stripewatch(connection, *arguments):
    """Run a command as a user would, and return what it printed."""
    with _started(connection, *arguments) as process:
        output = process.stdout.read()
        assert process.wait() == 0, output
        return output


def worker_routes(worker):
    """The worker's routes that answer, and the names of its metrics."""
    routes = [route for route in ("/healthz", "/readyz", "/metrics") if worker.get(route)]
    return {*routes, *re.findall(r"^# TYPE (stripewatch_.*)", worker.get("/metrics"), re.M)}


@contextlib.contextmanager
def view(connection):
    """Serve the view. Gives a function that lists its routes that answer, with their JSON keys."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def routes():
        with direct.open(f"{url}/", timeout=30) as page:
            found = {f"/ {page.headers.get_content_type()}"}
        for route in ("/api/wells", "/api/well?name=north"):
            with contextlib.suppress(OSError), direct.open(url + route, timeout=30) as answer:
                found |= json_keys(json.load(answer), f"{route} ")
        return found

    with _started(connection, "view", "--port", "0") as process:
        [url] = re.findall(r"http://\S+(?=/ )", process.stdout.readline())
        yield routes


@contextlib.contextmanager
def _started(connection, *arguments):
    command = [sys.executable, "-m", "workers", *map(str, arguments)]
    environment = os.environ | connection.environment()
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def _has_leader(client, topic):
    partitions = client.list_topics(topic, timeout=30).topics[topic].partitions
    return partitions and partitions[0].leader >= 0


def _array(fields):
    return np.frombuffer(fields["data"], fields["dtype"]).reshape(fields["shape"])


def _with_samples(value, samples):
    block = msgpack.unpackb(value)
    own = samples[block["start_sample"] :][: block["samples"]["shape"][0]]
    block["samples"]["data"] = own.astype("<i2").tobytes()
    return msgpack.packb(block)


def _model_bytes(key):
    [method] = [m for m in WELLS.values() if key == f"model/{released_model(m).id}".encode()]
    return (RELEASE / f"{method}.model").read_bytes()


def _moved(admin, prefix, key, value):
    """A state record for this broker's topics, which have other names and ids."""
    topic, _, *name = f"{prefix}.{key.decode()}".split("/")
    if not name:  # a position
        described = admin.describe_topics(TopicCollection([topic]))[topic].result()
        value = msgpack.packb(msgpack.unpackb(value) | {"topic_id": str(described.topic_id)})
    return f"{prefix}.".encode() + key, value
