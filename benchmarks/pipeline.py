"""The speed at which all four agents work off a backlog on a real Kafka.

Every well has 1,024 float32 channels at 2 kHz. One worker runs all four stages with its default
settings, and shares the machine with the broker. It needs Linux, for the worker's memory.
"""

import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from benchmarks import pipeline_rig as rigs
from benchmarks.pipeline_wells import TYPICAL
from lswlib.core import limits
from lswlib.kafka.producer import RawProducer
from workers.defaults import PARTITIONS
from workers.process.launch import WorkerProcess


@dataclass(frozen=True)
class Backlog:
    """One worker's way through a backlog, from its first raw record to its last commit."""

    megabytes: float
    seconds: float
    cpu_seconds: float
    peak_megabytes: float

    @property
    def megabytes_per_second(self) -> float:
        return self.megabytes / self.seconds


@dataclass(frozen=True)
class Throughput:
    """In MB/s of the same raw topic."""

    pipeline: float
    faust_agent: float
    plain_reader: float


def throughput(broker: str, megabytes: int = 2000, wells: int = PARTITIONS) -> Throughput:
    """The pipeline and its peers on one backlog. Each peer has the better of two runs."""
    with _backlog(broker, megabytes, wells) as (rig, names, blocks):
        topic, records = rig.connection.topics.raw[0], blocks * wells
        sent = records * limits.BLOCK_BYTES / 1e6
        faust, plain = (
            sent / min(_peer_seconds(peer, rig, topic, records) for _ in range(2))
            for peer in ("faust", "plain")
        )
        return Throughput(_work_off(rig, names, blocks).megabytes_per_second, faust, plain)


def backlog(broker: str, megabytes: int, wells: int = PARTITIONS) -> Backlog:
    with _backlog(broker, megabytes, wells) as prepared:
        return _work_off(*prepared)


def ten_times_the_wells(broker: str, megabytes: int = 2400) -> tuple[Backlog, Backlog]:
    """6 wells and 60, with the same backlog in all: a short one would not fill the queues."""
    return backlog(broker, megabytes, 6), backlog(broker, megabytes, 60)


@contextlib.contextmanager
def _backlog(broker: str, megabytes: int, wells: int) -> Iterator[tuple[rigs.Rig, list[str], int]]:
    names = rigs.spread_wells(wells, PARTITIONS)
    blocks = round(megabytes * 1e6 / wells / limits.BLOCK_BYTES)
    with rigs.scratch_pipeline(broker, PARTITIONS) as rig:
        rigs.put_in_force(rig.connection, TYPICAL.model, names)
        with RawProducer(rig.connection) as producer:
            for block in TYPICAL.blocks(blocks * TYPICAL.block_samples / TYPICAL.sample_rate):
                for name in names:
                    producer.send_block(name, block)
        yield rig, names, blocks


def _work_off(rig: rigs.Rig, wells: list[str], blocks: int) -> Backlog:
    """The clock starts once the worker has its partitions, so it includes claiming them."""
    worker, progress = rig.start_worker(), rigs.Progress(rig.connection)
    rigs.wait_for(lambda: worker.events("assigned"), "the worker to join its group")
    started, cpu = time.monotonic(), _cpu_seconds(worker)
    rigs.wait_for(progress.drained, "the backlog to be worked off", timeout=1800)
    seconds, cpu = time.monotonic() - started, _cpu_seconds(worker) - cpu
    status = Path(f"/proc/{worker.pid}/status").read_text()  # getrusage would count this process in
    peak = 1024 * int(status.partition("VmHWM:")[2].split()[0])
    return Backlog(len(wells) * blocks * limits.BLOCK_BYTES / 1e6, seconds, cpu, peak / 1e6)


def _peer_seconds(peer: str, rig: rigs.Rig, topic: str, records: int) -> float:
    module = [sys.executable, "-m", "benchmarks.pipeline_peers"]
    command = [*module, peer, rig.connection.broker, topic, str(records)]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    return float(subprocess.check_output(command, cwd=rig.folder, env=environment, timeout=600))


def _cpu_seconds(worker: WorkerProcess) -> float:
    return rigs.metric(worker, "process_cpu_seconds_total")
