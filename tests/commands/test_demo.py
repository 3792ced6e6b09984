"""The demo: on a real Kafka, without one, and interrupted."""

import os
import re
import signal
import socket
import subprocess
import sys
import urllib.request

import numpy as np
import pytest

from lswlib.core.errors import BrokerError
from lswlib.kafka.connection import Connection
from tests.support import wait_until
from tests.support.recordings import boxes_of, run
from workers.broker import LocalBroker
from workers.demo import wells

KNOWN_STRIPES = [(0, 1), (172, 174), (287, 290), (320, 323)]


def assert_same_results(one, another):
    for name in ("segments.csv", "unknown.csv"):
        assert (one / name).read_text() == (another / name).read_text()
    with np.load(one / "probabilities.npz") as ours, np.load(another / "probabilities.npz") as its:
        np.testing.assert_allclose(ours["probability"], its["probability"], atol=1e-6)


def test_a_real_recording_gives_on_kafka_what_detect_gives(shared, broker, tmp_path):
    path = shared / "formats" / "iDAS005_hdf5_example.626.h5"
    printed = run("demo", "--recording", path, "--out", tmp_path / "live", "--broker", broker)
    run("detect", path, "--out", tmp_path / "offline")

    prefix = re.search(rf"Kafka is at {broker}, with the topics (\S+)\*", printed)[1]
    admin = Connection(broker).admin()
    wait_until(lambda: prefix not in str(admin.list_topics(timeout=10).topics), "the topics to go")
    assert_same_results(tmp_path / "live", tmp_path / "offline")
    found = boxes_of(tmp_path / "live" / "segments.csv")
    assert any(a < end and start < b for a, b, *_ in found for start, end in KNOWN_STRIPES)


def test_the_trainer_gives_simulated_wells_their_models(broker, tmp_path, monkeypatch):
    monkeypatch.setattr(wells, "SIMULATED_CHANNELS", {"north": 32})
    printed = run("demo", "--out", tmp_path, "--seconds", 4, "--speed", 0, "--broker", broker)
    assert "The trainer gave north model" in printed
    assert "north: found 2 of 2 true stripes, with 0 false" in printed


def test_without_kafka_it_says_why_and_runs_in_one_process(tmp_path, monkeypatch):
    def offline(self):
        raise BrokerError("cannot download Kafka")

    monkeypatch.setattr(LocalBroker, "__enter__", offline)
    monkeypatch.setattr(wells, "SIMULATED_CHANNELS", {"north": 64, "south": 32})
    printed = run("demo", "--out", tmp_path, "--seconds", 4, "--speed", 0)
    assert "No Kafka: cannot download Kafka" in printed
    for well, folder in (("north", tmp_path), ("south", tmp_path / "south")):
        assert f"{well}: found 2 of 2 true stripes, with 0 false" in printed
        closed = re.findall(rf"^closed +{well}", printed, re.MULTILINE)
        assert len(closed) == len(boxes_of(folder / "segments.csv"))
        assert (folder / "waterfall.png").stat().st_size > 10_000


def test_a_named_broker_that_does_not_answer_is_named(well_files, tmp_path):
    inputs = [well_files.recording, "--model", well_files.model]
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        printed = run("demo", "--recording", *inputs, "--broker", address, "-o", tmp_path / "demo")
    assert f"No Kafka: cannot reach Kafka at {address}" in printed
    run("detect", *inputs, "--out", tmp_path / "offline")
    assert_same_results(tmp_path / "demo", tmp_path / "offline")


def descendants(root):
    table = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid="], text=True)
    parents = dict(map(int, line.split()) for line in table.splitlines())
    found = {root}
    while more := {pid for pid, parent in parents.items() if parent in found} - found:
        found |= more
    return found


def alive(pids):
    listing = ["ps", "-o", "stat=", "-p", ",".join(map(str, pids))]
    states = subprocess.run(listing, capture_output=True, text=True, check=False).stdout.split()
    return [state for state in states if not state.startswith("Z")]


@pytest.mark.usefixtures("broker")  # where no Kafka can be had, this is skipped too
def test_its_own_kafka_and_view_stay_until_ctrl_c_and_then_nothing_is_left(well_files, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    inputs = [well_files.recording, "--model", well_files.model]
    with subprocess.Popen(
        [sys.executable, "-m", "workers", "demo", "--view", "--recording", *inputs],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(scratch)},
        stdout=subprocess.PIPE,
        text=True,
        # A test run in the background would otherwise pass on that it ignores Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as demo:
        try:
            last = next(line for line in demo.stdout if "stays open" in line)
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(re.search(r"http://\S+", last)[0], timeout=30) as page:
                assert "stripewatch" in page.read().decode()
            started = descendants(demo.pid)
            assert len(started) >= 3
            demo.send_signal(signal.SIGINT)
            assert demo.wait(60) == 130
        finally:
            demo.kill()
    wait_until(lambda: not alive(started), "its processes to end", timeout=10)
    assert not list(scratch.iterdir())
    run("detect", *inputs, "--out", tmp_path / "offline")
    assert_same_results(tmp_path / "demo-output", tmp_path / "offline")
