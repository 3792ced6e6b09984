"""`stripewatch tail`."""

import contextlib
import json
import os
import pty
import signal
import socket
import subprocess
import sys
from dataclasses import replace

import pytest
from click.testing import CliRunner

from lswlib.data.blocks import Stripe
from lswlib.messages.events import event_body
from tests.downstream.support import publish_results, read, write
from tests.messages.samples import CLOSED, OPENED
from workers.cli import main


def tail(connection, *arguments):
    result = CliRunner().invoke(
        main, ["tail", "--no-follow", *arguments], env=connection.environment()
    )
    assert result.exit_code == 0, result.output
    return result.stdout.splitlines()


@contextlib.contextmanager
def following(connection, *arguments, stdout):
    command = [sys.executable, "-m", "workers", "tail", *arguments]
    with subprocess.Popen(
        command,
        env=os.environ | connection.environment(),
        stdout=stdout,
        stderr=subprocess.PIPE,
        # A background job inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_pipe_gets_each_event_as_a_line_of_json(run):
    events = [event_body(run.well, r) for r in run.results if isinstance(r, Stripe)]
    assert [json.loads(line) for line in tail(run.connection, "--from-beginning")] == events
    assert [json.loads(line) for line in tail(run.connection, "--last", "3")] == events[-3:]
    assert tail(run.connection, "--last", "0") == tail(run.connection, "--well", "A-13") == []


def test_a_wells_latest_events_are_found_behind_those_of_others(scratch):
    publish_results(scratch, "rare", [OPENED, CLOSED])
    partition = read(scratch, scratch.topics.stripes, "rare")[0].partition
    write(scratch, scratch.topics.stripes, [(b"busy", b"garbage", None)] * 40, partition=partition)
    lines = tail(scratch, "--well", "rare", "--last", "2")
    assert [json.loads(line)["event"] for line in lines] == ["opened", "closed"]


def test_a_terminal_gets_a_table_and_ctrl_c_ends_it_quietly(scratch):
    publish_results(scratch, "table", [replace(CLOSED, kind="\x1b[2J")])
    ours, theirs = pty.openpty()
    with (
        following(scratch, "--well", "table", stdout=theirs) as process,
        os.fdopen(ours) as terminal,
    ):
        os.close(theirs)
        assert terminal.readline().split()[:2] == ["EVENT", "WELL"]
        assert " ".join(terminal.readline().split()) == (
            "closed table 2025-03-01 06:00:02.004 0.096 1..4 1202..1210 ?[2J 1.00 ended"
        )
        publish_results(scratch, "table", [OPENED])
        assert terminal.readline().startswith("opened")
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
        assert b"Traceback" not in process.stderr.read()


@pytest.mark.parametrize("command", [["tail"], ["view", "--port", "0"], ["audit", "--well", "A"]])
def test_an_unreachable_broker_is_named_in_one_line(command, monkeypatch):
    monkeypatch.setattr("lswlib.Connection.check.__defaults__", (0.3,))
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        result = CliRunner().invoke(main, [*command, "--broker", address])
    assert result.exit_code != 0
    [line] = result.output.splitlines()
    assert f"cannot reach Kafka at {address}" in line
