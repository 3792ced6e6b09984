"""The trainer beside a real worker, with nobody's help."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import lswlib
from lswlib.data.blocks import RawBlock, Reason
from lswlib.messages import models as codec
from lswlib.messages.events import decode_event
from lswlib.messages.models import Assignment, Author, Origin
from lswlib.messages.summaries import decode_summary
from tests.downstream.support import START_NS, assign, cut, fresh_topics, publish_raw, read
from tests.pipeline.support import stripewatch
from tests.released import released_model
from tests.support import wait_until
from workers.audit import audit
from workers.kafka.model_store import ModelStore
from workers.process.launch import TrainerProcess, WorkerProcess
from workers.trainer.backlog import WaitingWell
from workers.trainer.excerpt import read_excerpt

RATE = 2000


@pytest.fixture(scope="module")
def field(broker, tmp_path_factory):
    """A trainer with default settings, and a worker that waits while the tests wait for it."""
    logs = tmp_path_factory.mktemp("field")
    with fresh_topics(broker) as connection:
        worker = WorkerProcess(connection, "--quiet-after", "3600", log=logs / "worker.log")
        trainer = TrainerProcess(connection, log=logs / "trainer.log")
        try:
            trainer.wait_ready()
            yield SimpleNamespace(
                connection=connection, trainer=trainer, store=ModelStore(connection)
            )
        finally:
            worker.stop(grace=0)
            assert trainer.stop() == 0


def simulated(seconds, channels, first_second=0, seed=1):
    """Blocks of a second each, and the starts and ends of their stripes."""
    recording, stripes = lswlib.simulate_well(seconds, channels, seed=seed)
    shift = first_second * RATE
    clock = replace(recording.span, start_time_ns=START_NS)
    blocks = [
        RawBlock(
            clock.at(shift + start, shift + start + RATE), recording.data[start : start + RATE]
        )
        for start in range(0, seconds * RATE, RATE)
    ]
    return blocks, [(shift + s.start_sample, shift + s.end_sample) for s in stripes]


def logged(trainer, event, well):
    return [each for each in trainer.events(event) if each["well"] == well]


def test_a_new_well_and_then_a_changed_one_are_judged_and_pass_their_audit(field):
    connection, well = field.connection, "A-12"
    narrow, first_stripes = simulated(65, 32)
    wide, later_stripes = simulated(65, 48, first_second=65, seed=2)
    wide[-1] = replace(wide[-1], last=True)
    for count, blocks in enumerate((narrow, wide), 1):
        publish_raw(connection, well, blocks[:40])
        wait_until(
            lambda n=count: len(logged(field.trainer, "assigned", well)) == n, "a model", 240
        )
        publish_raw(connection, well, blocks[40:])

    def summaries():
        return [
            decode_summary(r.value)[1] for r in read(connection, connection.topics.summaries, well)
        ]

    wait_until(lambda: summaries()[-1].span.end_sample == 130 * RATE, "the last summary")
    assert [(s.span.end_sample / RATE, s.span.channels) for s in summaries()] == [
        (60, 32),
        (65, 32),
        (120, 48),
        (130, 48),
    ]
    assert summaries()[0].unknown[Reason.NO_MODEL] == 40 * RATE * 32
    assert summaries()[2].unknown[Reason.WRONG_MODEL] == 40 * RATE * 48
    found = [
        decode_event(r.headers, r.value)[1]
        for r in read(connection, connection.topics.stripes, well)
    ]
    due = [s for s in first_stripes + later_stripes if s[0] / RATE % 65 > 45]
    hits = sum(
        any(s.start_sample < end and start < s.end_sample for s in found) for start, end in due
    )
    assert hits >= 0.9 * len(due) > 15
    report = audit(connection, well)
    assert report.matches, str(report)
    assert (report.summaries.records, len(report.models)) == (4, 2)

    listed = json.loads(stripewatch(connection, "model", "list", "--json").stdout)
    [made] = [each for model in listed for each in model["assignments"] if each["well"] == well]
    assert (made["by"], made["why"]) == (
        "trainer",
        "the data has 48 channels, but the model is for 32",
    )
    assert (made["samples"]["start_sample"], made["samples"]["end_sample"]) == (
        65 * RATE,
        95 * RATE,
    )
    table = stripewatch(connection, "model", "list").stdout
    assert f"{made['why']}  samples 130000 to 190000, 2025-03-01T06:01:05" in table
    assert len(logged(field.trainer, "training", well)) == 2


def test_what_cannot_be_trained_on_is_logged_counted_and_tried_again(field):
    connection, trainer, blocks = field.connection, field.trainer, simulated(80, 16)[0]
    publish_raw(connection, "brief", blocks[:2])
    publish_raw(connection, "flat", [replace(b, data=np.zeros_like(b.data)) for b in blocks[:40]])
    assign(connection, "chosen", released_model())
    publish_raw(connection, "chosen", blocks[:40])
    for well, cause in (("flat", "constant"), ("chosen", "pinned"), ("brief", "too_short")):
        [event] = wait_until(lambda well=well: logged(trainer, "postponed", well), "the cause")
        assert event["cause"] == cause
        metrics = trainer.get("/metrics")
        assert f'trainer_postponements_total{{cause="{cause}",well="{well}"}} 1.0' in metrics
        assert f'trainer_waiting_wells{{cause="{cause}"}} 1.0' in metrics
    assert field.store.assigned("chosen") == released_model().id
    assert trainer.get("/healthz")

    publish_raw(connection, "flat", blocks[40:])
    assert stripewatch(connection, "model", "unpin", "--well", "chosen").exit_code == 0
    for well in ("flat", "chosen"):
        wait_until(lambda well=well: logged(trainer, "assigned", well), "the retry", 180)
    assert field.store.assignment("flat").origin.samples.start_sample == 40 * RATE

    assert (
        stripewatch(
            connection, "model", "rollback", "--well", "chosen", "--why", "a trial"
        ).exit_code
        == 0
    )
    publish_raw(connection, "chosen", blocks[40:])
    wait_until(lambda: len(logged(trainer, "postponed", "chosen")) == 2, "the trainer to give way")
    rolled_back = field.store.assignment("chosen")
    assert (rolled_back.model_id, rolled_back.origin.why) == (released_model().id, "a trial")


def test_a_killed_trainer_and_two_at_once_leave_one_assignment(connection, start_worker, tmp_path):
    def start(name):
        options = ["--seconds", "10", "--horizon", "5", "--use-channels", "4:"]
        trainers.append(TrainerProcess(connection, *options, log=tmp_path / name))
        return trainers[-1]

    trainers = []
    start_worker()
    publish_raw(connection, "A", simulated(10, 32)[0])
    try:
        killed = start("killed")
        wait_until(lambda: killed.events("training"), "the training to start", 180)
        killed.stop(grace=0)
        rivals = start("one"), start("other")
        for rival in rivals:
            rival.wait_ready()
            wait_until(
                lambda rival=rival: 'waiting_wells{cause="none"} 0.0' in rival.get("/metrics"),
                "the well to be done",
                180,
            )
    finally:
        for trainer in trainers:
            trainer.stop(grace=0)
    assignment = ModelStore(connection).assignment("A")
    assert (assignment.origin.by, assignment.history) == (Author.TRAINER, ())
    announced = {event["model_id"] for trainer in trainers for event in trainer.events("assigned")}
    assert announced <= {assignment.model_id}
    shown = stripewatch(connection, "model", "show", "--well", "A").stdout
    assert "channels used 4:32" in shown
    assert "horizon samples 10000" in shown
    assert "scale 1, " in shown


def test_a_trainer_that_loses_a_race_changes_nothing(connection):
    one, two, three = (released_model().with_sensitivity(level).id for level in (0.3, 0.4, 0.6))
    store, trained = ModelStore(connection), Origin(Author.TRAINER, why="a test")
    for level in (0.3, 0.4, 0.6):
        store.publish(released_model().with_sensitivity(level))

    def propose(seen, model_id):
        return store.propose(Assignment.following(seen, "A", model_id, trained))

    def in_force():
        """To a new reader, and to one that takes the last record."""
        last = read(connection, connection.topics.models)[-1].value
        return ModelStore(connection).assigned("A"), codec.decode_assignment(last, "A").model_id

    assert propose(None, one)
    seen = store.assignment("A")
    assert not propose(None, two)
    assert in_force() == (one, one)
    store.assign("A", one)  # a person confirms it while the trainer trains
    assert not propose(seen, two)
    assert in_force() == (one, one)
    assert store.assignment("A").origin.by is Author.PERSON
    assert propose(store.unpin("A"), three)
    assert store.assignment("A").history == (one,)


def test_an_excerpt_is_the_latest_samples_without_repeats_or_what_came_before_a_restart(
    scratch, recording
):
    before = cut(recording, 0, 9000, 20)
    after = cut(recording, 0, 8000, 20, start_ns=START_NS + 10**11)
    stream = [*before, *after[:200], *after[190:300], *after[310:]]
    publish_raw(scratch, "excerpt", stream)
    for wanted, first in ((6000, 1000), (10_000, 0)):
        well = WaitingWell("excerpt", after[349].span, wanted, 0.0, samples=20)
        with read_excerpt(scratch, well) as excerpt:
            data = np.concatenate([block.data for block in excerpt.blocks()])
            assert excerpt.span.start_time_ns == after[first // 20].span.start_time_ns
        assert np.array_equal(data, recording.data[np.r_[first:6000, 6200:7000]])
