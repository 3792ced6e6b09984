"""A well that goes from a version 1 model to a version 2 one, and then changes its noise."""

import json
from types import SimpleNamespace

import numpy as np
import pytest

import lswlib
from lswlib.kafka.reading import Reader
from lswlib.messages.events import decode_event
from tests.downstream.support import (
    START_NS,
    assign,
    cut,
    delete_before,
    fresh_topics,
    publish_raw,
    read,
)
from tests.released import released_model, schemas, well
from tests.support import wait_until
from tests.support.schemas import as_json, violations
from workers.audit import audit
from workers.process.launch import WorkerProcess

WELL, BLOCK, PIECE = "A-12", 1000, 8000
UPGRADE, FAN, SHUT_IN, END = PIECE, 3 * PIECE, 19 * PIECE, 22 * PIECE
STRIPES = range(UPGRADE + 4000, END, PIECE)  # their starts
LATER_FIELDS = {"strength_db", "became_background"}


def samples():
    """A fan starts and stays on. Much later, the channels' own noise falls to a third."""
    pieces = [well.striped(UPGRADE)[0].data]
    for start in range(UPGRADE, END, PIECE):
        data = well.quiet(PIECE, seed=start).data // (3 if start >= SHUT_IN else 1)
        data += well.noise(start + 1, PIECE, 1) // 4 * (start >= FAN)
        if start != FAN:
            data[4000:4300] += 2 * well.noise(start + 2, 300, 1)
        pieces.append(data)
    return lswlib.Recording(np.concatenate(pieces), well.SAMPLE_RATE)


@pytest.fixture(scope="module")
def life(broker, tmp_path_factory):
    old, new = released_model(), lswlib.train([well.quiet()], horizon=3)
    blocks = cut(samples(), 0, END, BLOCK, last=True)
    with fresh_topics(broker) as connection:
        topics = connection.topics

        def judged_to():
            with Reader(connection, topics.probabilities, last=8) as reader:
                return max((as_json(record.value)["end_sample"] for record in reader), default=0)

        assign(connection, WELL, old)
        publish_raw(connection, WELL, blocks[: UPGRADE // BLOCK])
        log = tmp_path_factory.mktemp("life") / "worker.log"
        worker = WorkerProcess(connection, "--quiet-after", "3600", log=log)
        try:
            wait_until(lambda: judged_to() > UPGRADE - BLOCK, "the first part", 180)
            assign(connection, WELL, new)
            for start in range(UPGRADE, END, PIECE):  # all at once would overfill the producer
                publish_raw(connection, WELL, blocks[start // BLOCK :][: PIECE // BLOCK])
            wait_until(lambda: judged_to() == END, "the end", 180)
            whole = audit(connection, WELL, wait=60)  # which waits for the last events
        finally:
            worker.stop()
        records = read(connection, topics.stripes)
        events = [decode_event(record.headers, record.value)[1] for record in records]
        yield SimpleNamespace(
            connection=connection, old=old, new=new, whole=whole, records=records, events=events
        )


def test_it_passes_its_audit_from_the_start(life):
    assert life.whole.matches, str(life.whole)
    assert life.whole.models == [life.old.id, life.new.id]
    assert (life.whole.probabilities.start_sample, life.whole.probabilities.end_sample) == (0, END)
    assert life.whole.stripes.records == len(life.events)


@pytest.mark.parametrize("begins", [UPGRADE - 2000, FAN - 3000, FAN + 2500, FAN + 9000])
def test_it_passes_its_audit_from_the_middle(life, begins):
    """The replay `begins` under the old model, before the fan, in its hold, or after that."""
    first = begins + 2 * life.new.memory
    report = audit(life.connection, WELL, from_ns=START_NS + first * 500_000)
    assert report.matches, str(report)
    assert report.raw["replayed"] <= (END - begins) // BLOCK + 2 < END // BLOCK
    assert report.probabilities.start_sample <= first < END - PIECE
    assert report.probabilities.end_sample == END
    assert report.stripes.records >= sum(e.start_sample >= first for e in life.events) >= 2


def test_the_fan_is_one_event_that_becomes_background_and_stripes_are_still_found(life):
    closed = [e for e in life.events if e.closed_by and e.model_id == life.new.id]
    [fan] = [event for event in closed if event.became_background]
    assert fan.closed_by == "ended"
    assert fan.start_sample == pytest.approx(FAN, abs=100)
    assert 6000 <= fan.end_sample - fan.start_sample < 6000 + 4096
    starts = [event.start_sample for event in closed if event is not fan]
    assert starts == pytest.approx([start for start in STRIPES if start != FAN + 4000], abs=100)
    assert min(event.strength_db for event in closed) > 1


def test_only_version_2_events_have_the_later_fields(life):
    seen = set()
    for record in life.records:
        body = json.loads(record.value)
        assert body.keys() & LATER_FIELDS == (
            LATER_FIELDS if body["model_id"] == life.new.id else set()
        )
        assert violations(body, "stripe-event.schema.json") == []
        assert schemas.event_violations(record.headers, record.value) == []
        seen.add(body["model_id"])
    assert seen == {life.old.id, life.new.id}


def test_blocks_and_models_of_both_versions_pass_the_first_releases_schemas(life):
    connection, horizons = life.connection, set()
    for record in read(connection, connection.topics.probabilities):
        assert schemas.block_violations(record.value) == []
        if (block := as_json(record.value))["type"] == "probabilities":
            horizons.add((block["model_id"], block.get("horizon"), "strength_db" in block))
    assert horizons == {(life.old.id, None, False), (life.new.id, 6000, True)}

    records = read(connection, connection.topics.models)
    models = [as_json(record.value) for record in records if record.key.startswith(b"model/")]
    assert [model.get("model_version") for model in models] == [None, 2]
    assert [schemas.violations(model, "model") for model in models] == [[], []]


def test_it_passes_its_audit_after_retention(life):
    """Last, since it deletes raw records."""
    connection, oldest = life.connection, FAN + 2 * BLOCK
    delete_before(connection, read(connection, connection.topics.raw[0])[oldest // BLOCK])
    report = audit(connection, WELL)
    assert report.matches, str(report)
    assert 0 <= report.probabilities.start_sample - oldest - life.new.memory <= BLOCK
    assert report.probabilities.end_sample == END
