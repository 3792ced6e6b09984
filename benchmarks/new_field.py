"""The trainer's memory as many new wells appear at once: `python -m benchmarks.new_field`."""

import argparse
import contextlib
import re
import tempfile
import time
from pathlib import Path

import lswlib
from lswlib.kafka.connection import Connection
from workers.broker import LocalBroker
from workers.kafka.topics import create_topics
from workers.process.launch import TrainerProcess, WorkerProcess

SECONDS, CHANNELS = 10, 32


def resident_mb(trainer: TrainerProcess) -> float:
    [value] = re.findall(
        r"^process_resident_memory_bytes (.+)", trainer.get("/metrics") or "", re.M
    )
    return float(value) / 1e6


def main(wells: int) -> None:
    data = lswlib.simulate_well(SECONDS, CHANNELS)[0].data
    with contextlib.ExitStack() as stack:
        logs = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        connection = Connection(stack.enter_context(LocalBroker()).address)
        create_topics(connection)
        stack.callback(WorkerProcess(connection, log=logs / "worker").stop)
        trainer = TrainerProcess(connection, "--seconds", str(SECONDS), log=logs / "trainer")
        stack.callback(trainer.stop)
        trainer.wait_ready()
        with lswlib.RawProducer(connection) as producer:
            for start in range(0, len(data), 2000):
                for well in range(wells):
                    producer.send(f"well-{well}", data[start : start + 2000], sample_rate=2000)
        started = time.monotonic()
        for count in (wells // 10, wells // 2, wells):
            while len(trainer.events("assigned")) < count:
                if trainer.poll() is not None or trainer.events("postponed"):
                    raise SystemExit(f"the trainer gave up: {trainer.events()[-1]}")
                time.sleep(0.2)
            seconds = time.monotonic() - started
            print(
                f"{count} wells have a model after {seconds:.0f} s: {resident_mb(trainer):.0f} MB"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wells", type=int, default=100)
    main(parser.parse_args().wells)
