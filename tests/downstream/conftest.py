"""One eventful run of a real worker, which many tests then read."""

from types import SimpleNamespace

import pytest

import lswlib
from lswlib.data.blocks import ProbabilityBlock, Reason, Unknown
from lswlib.messages.blocks import decode_block
from tests.downstream.support import (
    QUIET,
    assign,
    cut,
    fresh_topics,
    offline,
    publish_raw,
    read,
    write,
)
from tests.support import wait_until
from workers.process.launch import WorkerProcess

WELL = "A-12"


@pytest.fixture(scope="session")
def recording():
    return lswlib.simulate_well(12, 64, seed=3)[0]


@pytest.fixture(scope="session")
def models(small_well):
    return small_well.model, small_well.model.with_sensitivity(0.6)


@pytest.fixture(scope="session")
def scratch(broker):
    """Topics for the tests that can keep apart by using wells of their own."""
    with fresh_topics(broker) as connection:
        yield connection


@pytest.fixture(scope="session")
def run(broker, recording, models, tmp_path_factory):
    """A model change at sample 8,000; a rejected block, so a gap, at 12,000; a repeated block; a
    quiet spell at 18,000; and the end at 24,000. `results` is what the same gives offline."""
    first, second = models
    parts = [
        (cut(recording, 0, 8000), first),
        (cut(recording, 8000, 12_000) + cut(recording, 12_250, 18_000), second),
        (cut(recording, 17_750, 24_000, last=True), second),
    ]
    with fresh_topics(broker) as connection:
        topics = connection.topics

        def blocks():
            records = read(connection, topics.probabilities, WELL)
            return [decode_block(record.value, WELL, ProbabilityBlock) for record in records]

        def ends(reason):
            return {
                b.span.end_sample for b in blocks() if isinstance(b, Unknown) and b.reason is reason
            }

        assign(connection, WELL, first)
        publish_raw(connection, WELL, parts[0][0])
        log = tmp_path_factory.mktemp("run") / "worker.log"
        worker = WorkerProcess(connection, "--quiet-after", "3", log=log)
        try:
            wait_until(lambda: _samples_taken(worker) == 8000, "the first part", 180)
            assign(connection, WELL, second)
            publish_raw(connection, WELL, parts[1][0][:16])
            write(connection, topics.raw[0], [(WELL.encode(), b"\xc1 not msgpack", None)])
            publish_raw(connection, WELL, parts[1][0][16:])
            wait_until(lambda: 18_000 in ends(Reason.QUIET), "the quiet flush")
            publish_raw(connection, WELL, parts[2][0])
            wait_until(lambda: 24_000 in ends(Reason.END_OF_STREAM), "the end")
            quiet = ends(Reason.QUIET)  # a slow machine adds to them
            results = offline(
                [
                    step
                    for raw, model in parts
                    for block in raw
                    for step in [(block, model), *[QUIET] * (block.span.end_sample in quiet)]
                ]
            )
            events = sum(isinstance(result, lswlib.Stripe) for result in results)
            wait_until(lambda: len(read(connection, topics.stripes)) == events, "the events")
        finally:
            worker.stop()
        yield SimpleNamespace(connection=connection, well=WELL, results=results)


def _samples_taken(worker):
    lines = (worker.get("/metrics") or "").splitlines()
    taken = [line for line in lines if '_samples_total{stage="transform"' in line]
    return sum(float(line.split()[-1]) for line in taken)
