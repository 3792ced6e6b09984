"""Summaries on Kafka: from real workers, through an upgrade, and under audit."""

from dataclasses import replace

import numpy as np
import pytest
from cloudevents.core.bindings.kafka import KafkaMessage, from_binary_event

import lswlib
from lswlib.data.blocks import Stripe
from lswlib.data.summary import Cut
from lswlib.messages.summaries import decode_summary
from tests.downstream.support import (
    START_NS,
    assign,
    cut,
    delete_before,
    offline,
    publish_raw,
    publish_results,
    publish_summaries,
    read,
    summarised,
)
from tests.released import pipeline, released_model, well
from tests.support import wait_until
from tests.support.schemas import violations
from workers.audit import audit
from workers.kafka.topics import create_topics

SECOND = 10**9
RATE = 20.0  # so that a minute is 1,200 samples


@pytest.fixture(scope="module")
def slow():
    """Five minutes and a bit, which begin at 06:00:30, and what the pipeline makes of them."""
    model = replace(released_model(), sample_rate=RATE)
    recording = lswlib.Recording(well.striped(6000)[0].data, RATE)
    blocks = cut(recording, 0, 6000, 100, start_ns=START_NS + 30 * SECOND, last=True)
    return model, blocks, offline([(block, model) for block in blocks])


def summaries_of(connection, name):
    records = read(connection, connection.topics.summaries, name)
    return [decode_summary(record.value)[1] for record in records]


def test_a_plain_consumer_gets_the_mask_clients_shares(run):
    records = read(run.connection, run.connection.topics.summaries)
    assert summaries_of(run.connection, run.well) == summarised(run.results)
    with lswlib.MaskClient(run.connection) as client:
        for record in records:
            headers = dict(record.headers)
            data = from_binary_event(KafkaMessage(headers, record.key, record.value)).get_data()
            texts = {name: value.decode() for name, value in headers.items()}
            assert violations(texts, "summary-headers.schema.json") == []
            mask = client.mask(run.well, data["start_sample"], data["end_sample"]).values
            for verdict in lswlib.Mask:
                assert data[f"{verdict.name.lower()}_share"] == np.mean(mask == verdict)
    assert (data["complete"], data["cut_short_by"]) == (False, "end_of_stream")
    assert audit(run.connection, run.well).summaries.records == len(records)


def test_a_killed_worker_loses_and_repeats_no_summary(connection, start_worker, slow):
    model, blocks, results = slow
    assign(connection, "A", model)
    publish_raw(connection, "A", blocks[:25])
    first = start_worker("--quiet-after", "3600", "--session-timeout", "6")
    wait_until(lambda: summaries_of(connection, "A"), "a summary", 180)
    publish_raw(connection, "A", blocks[25:40])
    first.stop(grace=0)
    publish_raw(connection, "A", blocks[40:])
    start_worker("--quiet-after", "3600")
    wait_until(lambda: summaries_of(connection, "A")[-1].cut_short_by, "the last summary", 180)
    assert summaries_of(connection, "A") == summarised(results)


def test_an_upgraded_pipeline_says_how_to_turn_summaries_on(bare_connection, start_worker):
    connection, middle = bare_connection, (pipeline.STOPPED_AT + pipeline.END) // 2
    pipeline.restore(connection)
    worker = start_worker("--quiet-after", "2")
    [notice] = wait_until(lambda: worker.events("summaries_off"), "the notice", 180)
    assert "stripewatch topics create" in notice["remedy"]
    pipeline.feed(connection, pipeline.STOPPED_AT, middle)
    name = next(iter(pipeline.WELLS))
    report = audit(connection, name, wait=120)
    assert report.matches, str(report)
    assert "No summary was checked" in str(report)

    created = [outcome.topic.name for outcome in create_topics(connection) if outcome.created]
    assert created == [connection.topics.summaries]
    wait_until(lambda: worker.events("summaries_on"), "the worker to see the topic")
    pipeline.feed(connection, middle, pipeline.END)
    publish_raw(connection, "no model", cut(well.quiet(500), 0, 500))
    for each, last in ((name, Cut.END_OF_STREAM), ("no model", Cut.QUIET)):
        wait_until(
            lambda each=each, last=last: (
                last in [s.cut_short_by for s in summaries_of(connection, each)]
            ),
            "the last summary",
        )
        summaries, report = summaries_of(connection, each), audit(connection, each)
        assert report.matches, str(report)
        assert report.summaries.records == len(summaries)
        assert summaries[0].first
    assert summaries_of(connection, name)[0].span.start_sample > pipeline.STOPPED_AT - 1000


def publish(connection, name, slow, summaries):
    model, blocks, results = slow
    assign(connection, name, model)
    publish_raw(connection, name, blocks)
    publish_results(connection, name, results)
    publish_summaries(connection, name, summaries)


def test_the_audit_names_missing_altered_and_extra_summaries(scratch, slow):
    true = summarised(slow[2])
    altered = replace(true[2], stripe_count=0)
    publish(scratch, "tampered", slow, [true[1], altered, true[3], true[3], true[4]])
    report = audit(scratch, "tampered", wait=0.2)
    found = [(finding["problem"], finding["start_sample"]) for finding in report.findings]
    assert found == [("missing", 0), ("altered", 1800), ("missing", 5400), ("extra", 3000)]
    assert report.findings[1]["detail"] == f"stripe_count is 0, not {true[2].stripe_count}"


def test_the_audit_of_a_period_checks_the_minutes_within_it(scratch, slow):
    true = summarised(slow[2])
    publish(scratch, "period", slow, [replace(s, stripe_count=9) for s in true])
    period = {"from_ns": START_NS + 180 * SECOND, "to_ns": START_NS + 250 * SECOND}
    report = audit(scratch, "period", **period)
    assert [(f["problem"], f["start_sample"]) for f in report.findings] == [("altered", 3000)]
    assert report.raw["replayed"] < len(slow[1])


def test_the_audit_expects_none_from_before_the_first_or_after_retention(connection, slow):
    results = slow[2]
    later = next(
        n
        for n, result in enumerate(results)
        if not isinstance(result, Stripe) and result.span.start_sample > 2000
    )
    publish(connection, "A", slow, summarised(results[later:]))
    report = audit(connection, "A")
    assert (report.matches, report.summaries.records) == (True, 4), str(report)
    assert "The first 2 of the replay's summaries were not checked" in str(report)

    delete_before(connection, read(connection, connection.topics.summaries)[2])
    report = audit(connection, "A")
    assert (report.matches, report.summaries.records) == (True, 2), str(report)
