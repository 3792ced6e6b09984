"""A new well, in real time, on a pipeline that nobody attends: `python -m benchmarks.new_well`.

It runs only `broker`, `topics create`, `worker` and `trainer`, with default settings but for free
ports, and feeds them a simulated well. The exit status is 1 if a target is missed.
"""

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import lswlib
from lswlib.data.blocks import ProbabilityBlock
from lswlib.kafka.connection import Connection
from lswlib.kafka.reading import Reader
from lswlib.messages.blocks import decode_block
from lswlib.messages.events import decode_event
from workers.broker import LocalBroker
from workers.process.launch import TrainerProcess, WorkerProcess

WELL = "new"
SECONDS = 130
JUDGED_WITHIN = 90


def stripewatch(connection: Connection, *arguments: object) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", "workers", *map(str, arguments)]
    environment = os.environ | connection.environment()
    return subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=False)


def feed(connection: Connection, recording: lswlib.Recording) -> None:
    """A tenth of a second at a time, as an interrogator would."""
    step, started = round(recording.sample_rate / 10), time.monotonic()
    with lswlib.RawProducer(connection) as producer:
        for start in range(0, len(recording.data), step):
            time.sleep(max(started + start / recording.sample_rate - time.monotonic(), 0))
            data, last = recording.data[start : start + step], start + step >= len(recording.data)
            producer.send(WELL, data, sample_rate=recording.sample_rate, last=last)


def first_judged(connection: Connection) -> tuple[float, int]:
    """The seconds from the first raw block to the first verdict, and that verdict's sample."""
    with Reader(connection, connection.topics.raw) as reader:
        first_ms = next(iter(reader)).timestamp_ms
    with Reader(connection, connection.topics.probabilities) as reader:
        for record in reader:
            block = decode_block(record.value, WELL, ProbabilityBlock)
            if isinstance(block, ProbabilityBlock):
                return (record.timestamp_ms - first_ms) / 1000, block.span.start_sample
    return float("inf"), 0


def main(channels: int) -> bool:
    recording, truth = lswlib.simulate_well(SECONDS, channels, seed=1)
    with contextlib.ExitStack() as stack:
        logs = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        connection = Connection(stack.enter_context(LocalBroker()).address)
        stripewatch(connection, "topics", "create").check_returncode()
        services = [
            kind(connection, log=logs / kind.name) for kind in (WorkerProcess, TrainerProcess)
        ]
        for service in services:
            stack.callback(service.stop)
        for service in services:
            service.wait_ready()
        feed(connection, recording)
        audited = stripewatch(connection, "audit", "--well", WELL, "--wait", 120, "--report", "-")
        report = json.loads(audited.stdout)
        seconds, sample = first_judged(connection)
        with Reader(connection, connection.topics.stripes) as reader:
            events = [decode_event(record.headers, record.value)[1] for record in reader]
        with Reader(connection, connection.topics.summaries) as reader:
            summaries = sum(1 for _ in reader)
        metrics = (services[1].get("/metrics") or "").splitlines()

    found = [event for event in events if event.closed_by]
    due = [label for label in truth if label.start_sample >= sample]
    hits = sum(
        any(s.start_sample < label.end_sample and label.start_sample < s.end_sample for s in found)
        for label in due
    )
    print(f"{channels} channels at {recording.sample_rate:g} Hz for {SECONDS} s")
    print(f"Judged {seconds:.1f} s after its first block (target: {JUDGED_WITHIN})")
    print(
        f"{len(found)} stripes published, which include {hits} of {len(due)} true ones since then"
    )
    print(
        f"{summaries} summaries (target: 2); the audit {'passes' if report['match'] else 'FAILS'}"
    )
    print(
        *(
            line
            for line in metrics
            if line.startswith(("process_resident", "stripewatch_trainer_training_seconds_sum"))
        ),
        sep="\n",
    )
    return seconds <= JUDGED_WITHIN and hits > 0 and summaries >= 2 and report["match"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels", type=int, default=1000)
    sys.exit(not main(parser.parse_args().channels))
