"""The audit, on what a real worker published and on tampered copies of it."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner

import lswlib
from lswlib.core import packing
from lswlib.core.errors import InputError
from lswlib.data.blocks import Stripe
from lswlib.kafka.reading import partition_of
from lswlib.messages.events import decode_event, encode_event
from tests.downstream.support import START_NS, assign, cut, delete_before, publish_all, read, write
from tests.released import released_model, well
from tests.support.kafka import PARTITIONS
from workers.audit import audit
from workers.cli import main
from workers.kafka import offsets
from workers.kafka.topics import topic_names

SECOND = 10**9


@pytest.fixture(scope="module")
def originals(run):
    topics = run.connection.topics
    names = {"raw": topics.raw[0], "probabilities": topics.probabilities, "stripes": topics.stripes}
    return {name: read(run.connection, topic) for name, topic in names.items()}


@pytest.fixture
def copy(run, originals, models, connection):
    """Copies the run's topics, passing any of them through an edit."""

    def copy(**edits):
        assign(connection, run.well, *models)
        for name, records in originals.items():
            edited = edits.get(name, list)(list(records))
            triples = [(record.key, record.value, record.headers) for record in edited]
            write(connection, f"{connection.prefix}.{name}", triples)
        return connection

    return copy


@pytest.fixture(scope="module")
def forgetful_run(scratch):
    """Like `run`, with version 1 models, whose memory is a small part of the stream."""
    first, second = released_model(), released_model().with_sensitivity(0.6)
    blocks = cut(well.striped(24_000)[0], 0, 24_000, last=True)
    steps = [(block, first if n < 32 else second) for n, block in enumerate(blocks) if n != 48]
    results = publish_all(scratch, "forgetful", steps)
    return SimpleNamespace(connection=scratch, well="forgetful", results=results)


def changed(record, **changes):
    well, stripe = decode_event(record.headers, record.value)
    headers, value = encode_event(well, replace(stripe, **changes))
    return replace(record, value=value, headers=headers)


def event_id(record):
    return dict(record.headers)["ce_id"].decode()


def named(report):
    return [(finding["problem"], finding["id"], finding["offset"]) for finding in report.findings]


def invoke(connection, *arguments):
    return CliRunner().invoke(main, ["audit", *arguments], env=connection.environment())


def test_it_passes_across_a_model_change_a_reject_a_repeat_and_a_quiet_flush(run, models):
    report = audit(run.connection, run.well)
    events = sum(isinstance(result, Stripe) for result in run.results)
    assert report.matches, str(report)
    assert report.stripes.records == events >= 12
    assert report.probabilities.records == len(run.results) - events
    assert (report.probabilities.start_sample, report.probabilities.end_sample) == (0, 24_000)
    assert report.models == [model.id for model in models]
    assert report.raw == {"replayed": 95, "rejected": 1, "dropped": 1}


@pytest.mark.parametrize(("start", "end"), [(2.3, None), (None, 5), (3.9, 6.2), (8.99, 9.01)])
def test_it_checks_all_of_a_period_without_replaying_the_whole_stream(forgetful_run, start, end):
    run = forgetful_run
    from_ns, to_ns = (seconds and START_NS + round(seconds * SECOND) for seconds in (start, end))
    report = audit(run.connection, run.well, from_ns=from_ns, to_ns=to_ns)
    first, stop = (start or 0) * 2000, (end or 12) * 2000
    inside = [
        result
        for result in run.results
        if isinstance(result, Stripe) and first <= result.start_sample < stop
    ]
    assert report.matches, str(report)
    assert first - 500 < report.probabilities.start_sample <= first
    assert stop <= report.probabilities.end_sample < stop + 500
    assert len(inside) <= report.stripes.records <= len(inside) + 2
    assert report.raw["replayed"] < 95


def test_it_disturbs_neither_topics_nor_groups(run):
    admin = run.connection.admin()

    def state():
        topics = admin.list_topics(timeout=30).topics
        groups = admin.list_consumer_groups(request_timeout=30).result().valid
        ends = [
            offsets.end_offset(admin, topic, partition)
            for topic in topic_names(run.connection)
            for partition in topics[topic].partitions
        ]
        names = [*topics, *(group.group_id for group in groups)]
        return ends, {name for name in names if name.startswith(run.connection.prefix)}

    before = state()
    audit(run.connection, run.well)
    assert state() == before


def test_it_names_a_forged_an_altered_and_a_missing_event(run, originals, copy):
    events = originals["stripes"]
    forged = changed(events[1], start_sample=10**6, end_sample=10**6 + 9)
    altered = changed(events[3], end_channel=1, start_channel=0, peak_probability=0.51)
    tampered = [*events[:3], altered, *events[4:6], *events[7:], forged]
    report = audit(copy(stripes=lambda _: tampered), run.well)
    assert named(report) == [
        ("altered", event_id(events[3]), 3),
        ("missing", event_id(events[6]), None),
        ("extra", event_id(forged), len(events) - 1),
    ]
    assert "peak_probability is 0.51, not " in report.findings[0]["detail"]
    assert not report.matches


def test_it_names_events_that_are_repeated_moved_misplaced_or_garbled(run, originals, copy):
    events = originals["stripes"]
    garbled = replace(events[0], value=b"{\x1b[2J", headers=[("ce_id", b"\x1b[2J")])
    retyped = replace(events[5], headers=[*events[5].headers[:3], *events[5].headers[4:]])
    tampered = [*events[1:3], events[2], *events[3:5], retyped, *events[6:], events[0], garbled]
    connection = copy(stripes=lambda _: tampered)
    elsewhere = (partition_of(run.well, PARTITIONS) + 1) % PARTITIONS
    keyless = (None, events[4].value, events[4].headers)
    write(connection, connection.topics.stripes, [keyless], partition=elsewhere)
    report = audit(connection, run.well)
    assert sorted(named(report)) == sorted(
        [
            ("altered", event_id(events[1]), 0),  # it now comes before the one that it follows
            ("extra", event_id(events[2]), 2),
            ("altered", event_id(events[5]), 5),
            ("extra", "\x1b[2J", len(events) + 1),
            ("extra", event_id(events[4]), 0),
        ]
    )
    assert "\x1b" not in str(report)


def test_it_names_the_last_event_when_that_never_comes(run, originals, copy):
    report = audit(copy(stripes=lambda events: events[:-1]), run.well, wait=0.5)
    assert named(report) == [("missing", event_id(originals["stripes"][-1]), None)]


def test_it_names_missing_extra_and_altered_probability_blocks(run, copy):
    def tamper(records):
        document = packing.unpack(records[10].value, "a block")
        document["probability"] = np.nextafter(document["probability"], np.float32(0.25))
        records[10] = replace(records[10], value=packing.pack(document))
        return [*records[:20], *records[21:60], records[59], *records[60:]]

    report = audit(copy(probabilities=tamper), run.well)
    assert named(report) == [("altered", None, 10), ("missing", None, None), ("extra", None, 59)]
    assert report.findings[0]["detail"].startswith("probability differs in ")


def test_it_notices_raw_samples_that_are_not_the_ones_that_were_judged(run, copy):
    def tamper(records):
        document = packing.unpack(records[8].value, "a block")
        records[8] = replace(
            records[8], value=packing.pack(document | {"samples": document["samples"][:, ::-1]})
        )
        return records

    report = audit(copy(raw=tamper), run.well, wait=0.5)
    blocks = [finding for finding in report.findings if finding["record"] == "probability block"]
    assert blocks
    assert 1000 < blocks[0]["start_sample"] < 2250
    assert blocks[-1]["end_sample"] <= 8000  # the next model knows nothing of them


def test_a_period_leaves_out_what_is_wrong_elsewhere(run, originals, copy):
    early = originals["stripes"][1]
    connection = copy(stripes=lambda events: [*events, changed(early, model_id="forged")])
    after = decode_event(early.headers, early.value)[1].end_time_ns
    assert audit(connection, run.well, from_ns=after).matches
    assert not audit(connection, run.well, to_ns=after).matches


def test_it_works_after_retention_and_still_notices_a_forgery(run, originals, copy):
    connection = copy()
    topics = connection.topics
    delete_before(connection, read(connection, topics.raw[0])[13])
    report = audit(connection, run.well)
    assert report.matches, str(report)
    assert 3250 < report.probabilities.start_sample <= 8000  # where the model changes
    assert 0 < report.stripes.records < len(originals["stripes"])
    assert "Retention" in str(report)

    delete_before(connection, read(connection, topics.probabilities)[40])
    delete_before(connection, read(connection, topics.stripes)[-3])
    report = audit(connection, run.well)
    assert report.matches, str(report)
    assert report.stripes.records == 3

    forged = changed(originals["stripes"][1], model_id="forged")
    write(connection, topics.stripes, [(forged.key, forged.value, forged.headers)])
    assert [found[:2] for found in named(audit(connection, run.well))] == [
        ("extra", event_id(forged))
    ]


def test_events_that_were_deleted_before_their_samples_are_missing(run, originals, copy):
    connection = copy()
    delete_before(connection, read(connection, connection.topics.stripes)[1])
    assert named(audit(connection, run.well)) == [
        ("missing", event_id(originals["stripes"][0]), None)
    ]


def test_it_shows_what_another_model_would_have_found(run, recording, models, tmp_path):
    deaf = lswlib.train([recording], min_strength_db=25)
    deaf.save(tmp_path / "deaf.model")
    arguments = ["--well", run.well, "--report", "-", "--model"]
    result = invoke(run.connection, *arguments, str(tmp_path / "deaf.model"))
    what_if = json.loads(result.stdout)["what_if"]
    closed = [r for r in run.results if isinstance(r, Stripe) and r.closed_by]
    assert result.exit_code == 0
    assert what_if["model_id"] == deaf.id
    assert what_if["lost"]
    assert len(what_if["stripes"]) < len(closed)
    assert f"Model {deaf.id} would have found" in result.stderr

    what_if = json.loads(invoke(run.connection, *arguments, models[1].id[:6]).stdout)["what_if"]
    late = [
        stripe["start_sample"] for stripe in what_if["stripes"] if stripe["start_sample"] > 9000
    ]
    assert late == [stripe.start_sample for stripe in closed if stripe.start_sample > 9000]


def test_the_command_writes_a_report_and_exits_by_the_verdict(run, copy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = invoke(run.connection, "--well", run.well, "--from", "2025-03-01T07:00:04+01:00")
    [path] = tmp_path.glob("audit-A-12-*.json")
    report = json.loads(path.read_text())
    assert result.exit_code == 0
    assert "MATCH" in result.output
    assert (report["match"], report["from"]) == (True, "2025-03-01T06:00:04.000000Z")

    result = invoke(
        copy(stripes=lambda events: events[1:]), "--well", run.well, "--report", "r.json"
    )
    report = json.loads((tmp_path / "r.json").read_text())
    assert result.exit_code == 1
    assert report["findings"][0]["id"] in result.output
    assert (report["match"], report["missing"]) == (False, 1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--well", "A-13"], "no raw samples of well 'A-13'"),
        (["--well", "A-12", "--from", "2030-01-01"], "in that period"),
        (["--well", "A-12", "--to", "2020-01-01"], "in that period"),
        (["--well", "A-12", "--from", "noon"], "'noon' is not a date"),
        (["--well", "A-12", "--from", "2025-03-02", "--to", "2025-03-01"], "ends before it starts"),
        (["--well", "A-12", "--model", "absent.model"], "absent.model: No such file"),
        (["--well", "A-12", "--prefix", "mistyped"], "mistyped.models does not exist"),
    ],
)
def test_no_verdict_is_not_a_match(run, arguments, cause):
    result = invoke(run.connection, *arguments, "--report", "-")
    assert result.exit_code == 2
    assert cause in result.stderr
    assert len(result.stderr.splitlines()) == 1


def test_a_name_that_no_well_can_have_is_refused(run):
    with pytest.raises(InputError, match="cannot name a well"):
        audit(run.connection, "")
