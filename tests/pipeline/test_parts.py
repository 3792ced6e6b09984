"""The parts of a worker that need no broker."""

import json
import logging
import socket
import urllib.request
from pathlib import Path

import pytest
from prometheus_client import CollectorRegistry

from lswlib.data.blocks import Reason, Unknown
from lswlib.data.span import Span
from lswlib.fibre.stages.segment import Segment
from workers.pipeline import commit_policy
from workers.pipeline.checkpoint import Position, SavedWell
from workers.pipeline.inbox import Inbox
from workers.pipeline.outbox import Outbox
from workers.process import endpoints, logs, metrics

FROZEN = Path(__file__).parents[1] / "frozen"


def test_the_first_checkpoint_format_is_still_read():
    position = Position.decode((FROZEN / "checkpoint-position-v1.msgpack").read_bytes())
    assert position == Position(1234, "q1Sh2vJ0TUm3Yx8cZp4bXw", 6, 6, 2)
    saved = SavedWell.decode((FROZEN / "checkpoint-well-v1.msgpack").read_bytes())
    assert (saved.running, saved.model_id, saved.taken) == (True, "0123456789abcdef", 400)
    [stripe] = Segment(saved.stage).push(Unknown(Span(400, 401, 0, 2000.0, 8), None, Reason.QUIET))
    assert (stripe.start_sample, stripe.end_sample, stripe.closed_by) == (100, 400, Reason.QUIET)


def test_the_watch_clock_stands_still_in_a_backlog_and_in_an_outage():
    inbox = Inbox("raw", 0, Position(0, "id", 1, 1, 0))
    for second in range(30):
        inbox.report(second, 100, 100, answered=second)
    assert inbox.progress.watched == 0
    inbox.report(100, 100, 100, answered=29.5)
    assert inbox.progress.complete_until == 0.5
    inbox.report(100, 100, 100, answered=600.0)
    assert inbox.progress.complete_until == 1.5


def test_silence_counts_only_up_to_the_oldest_record_that_a_transaction_holds_back():
    inbox = Inbox("raw", 0, Position(0, "id", 1, 1, 0))
    for second in range(30):
        inbox.report(0, 0, 5 + second, answered=second)
    assert (inbox.progress.watched, inbox.progress.complete_until) == (29, 0)
    for second in range(30, 40):  # one transaction after another: the end is never reached
        inbox.report(5 + second, 5 + second, 6 + second, answered=second)
    assert inbox.progress.complete_until == 38


def test_a_commit_waits_until_it_is_worth_its_state_or_cannot_wait(monkeypatch):
    def delay(outbox, idle, first=True, states=(100_000,) * 9, lag=1000):
        clock = [0.0]
        monkeypatch.setattr(commit_policy.time, "monotonic", lambda: clock[0])
        policy = commit_policy.CommitPolicy(sets_the_pace=first)
        for state_bytes in states:
            policy.committed(state_bytes)
        while not policy.due(outbox, idle, lag):
            clock[0] += policy.patience(9.0)
        return clock[0]

    plenty, few = Outbox(raw_bytes=10**7), Outbox(raw_bytes=10**4)
    assert delay(plenty, idle=True) == commit_policy.PACE_SECONDS
    assert delay(plenty, idle=True, states=(10**4,) * 9 + (10**7,)) == commit_policy.PACE_SECONDS
    assert delay(few, idle=True) == commit_policy.MAX_HOLD_SECONDS
    assert delay(few, idle=True, first=False) == commit_policy.MIN_SPACING_SECONDS
    assert delay(plenty, idle=False) == commit_policy.BACKLOG_SECONDS
    assert delay(plenty, idle=False, lag=3) == pytest.approx(commit_policy.PACE_SECONDS)
    assert delay(Outbox(output_bytes=commit_policy.MAX_OUTBOX_BYTES), idle=False) == 0


def test_a_second_worker_on_the_machine_takes_another_port(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as first:
        monkeypatch.setattr(endpoints, "HTTP_PORT", first.getsockname()[1])
        url = endpoints.serve("127.0.0.1", None, {"/healthz": lambda: True}, CollectorRegistry())
        assert not url.endswith(f":{endpoints.HTTP_PORT}")
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"{url}/healthz", timeout=30) as response:
        assert response.status == 200


def test_well_labels_are_bounded(monkeypatch):
    monkeypatch.setattr(metrics, "MAX_WELL_LABELS", 2)
    label = metrics.Metrics().label
    assert [label(well) for well in "abca"] == ["a", "b", "", "a"]


@pytest.mark.parametrize("style", ["json", "text"])
def test_the_log_is_one_line_an_event_bounded_and_free_of_secrets(style, capsys, monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    monkeypatch.setattr(logging.root, "level", logging.root.level)
    logs.configure(style, "info", "s3cret")
    logging.captureWarnings(False)
    logging.getLogger("library").error("could not sign in with s3cret")
    for _ in range(1000):
        logs.event("rejected", logging.WARNING, detail="two\nlines")
    first, *rest = capsys.readouterr().err.splitlines()
    assert "could not sign in with ***" in first
    assert len(rest) == 20
    if style == "json":
        assert json.loads(rest[0])["detail"] == "two\nlines"
