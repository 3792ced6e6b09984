"""The speed of all four agents on a real Kafka.

Every well has 1,024 float32 channels at 2 kHz. One worker runs all four stages with its default
settings, and shares the machine with the broker and, where data arrives live, with the producer.
It needs Linux, for the worker's CPU time and memory.
"""

import contextlib
import functools
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from prometheus_client.parser import text_string_to_metric_families

import lswlib
from benchmarks import pipeline_rig as rigs
from lswlib.core import limits
from lswlib.data.blocks import Stripe
from lswlib.data.recording import Recording
from lswlib.fibre.model import Model
from lswlib.fibre.stages.chain import Chain
from lswlib.kafka.connection import Connection
from lswlib.kafka.producer import RawProducer
from lswlib.kafka.reading import Reader
from lswlib.messages.events import decode_event
from workers.defaults import PARTITIONS
from workers.process.launch import WorkerProcess

CHANNELS, SAMPLE_RATE = 1024, 2000
SAMPLE_BYTES = 4 * CHANNELS
BLOCK_SAMPLES = limits.BLOCK_BYTES // SAMPLE_BYTES
BLOCK_SECONDS = BLOCK_SAMPLES / SAMPLE_RATE
KEEPING_UP_SECONDS = 1.5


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


@dataclass(frozen=True)
class Live:
    """Wells fed in real time. Delays are in seconds, one for each stripe.

    `method` runs from the block that holds a stripe's start to the block that lets the detector
    open it, and `transport` from there to a reader of the opened event.
    """

    wells: int
    behind: float  # from when the last block was due until everything was published
    method: np.ndarray
    transport: np.ndarray
    intermediate_share: float  # the coefficient and coherence topics, over the raw bytes
    state_share: float
    output_share: float  # the probability and stripe topics

    @property
    def total(self) -> np.ndarray:
        return self.method + self.transport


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


def ten_times_the_wells(broker: str, megabytes_per_well: int = 40) -> tuple[Backlog, Backlog]:
    """6 wells and 60, with the same backlog for each well."""
    few, many = (backlog(broker, megabytes_per_well * wells, wells) for wells in (6, 60))
    return few, many


def wells_in_real_time(broker: str, seconds: float = 15.0) -> int:
    """The most wells with which the output ends within `KEEPING_UP_SECONDS` of the input."""
    carried, failed = 0, None
    while failed is None or failed - carried > max(1, carried // 10):
        wells = max(8, 2 * carried) if failed is None else (carried + failed) // 2
        if live(broker, wells, seconds).behind < KEEPING_UP_SECONDS:
            carried = wells
        else:
            failed = wells
    return carried


def live(broker: str, wells: int, seconds: float = 60.0) -> Live:
    """Feed wells in real time, their blocks spread evenly over each block's duration."""
    recording, model = _well()
    names = rigs.spread_wells(wells, PARTITIONS)
    blocks = list(rigs.cut(recording, BLOCK_SAMPLES, round(seconds * SAMPLE_RATE)))
    with rigs.scratch_pipeline(broker, PARTITIONS) as rig:
        connection = rig.connection
        rigs.put_in_force(connection, model, [*names, "warm-up"])
        worker, progress = rig.start_worker(), rigs.Progress(connection)
        with RawProducer(connection) as producer:
            for block in rigs.cut(recording, BLOCK_SAMPLES, SAMPLE_RATE):
                producer.send_block("warm-up", block)
        rigs.wait_for(progress.drained, "the worker to load its kernels")
        worker.wait_ready()
        before = _written(worker)

        due = np.arange(len(blocks) * wells).reshape(-1, wells) * BLOCK_SECONDS / wells
        with _opened_events(connection) as heard, RawProducer(connection) as producer:
            due += time.monotonic()
            for (index, well), moment in np.ndenumerate(due):
                time.sleep(max(moment - time.monotonic(), 0))
                producer.send_block(names[well], blocks[index])
            producer.flush()
            rigs.wait_for(progress.drained, "the worker to catch up")
            behind = time.monotonic() - due.max()
        written = _written(worker) - before

    method, transport = [], []
    starts = [block.span.start_sample for block in blocks]
    chain = Chain(lambda _: model)
    for deciding, block in enumerate(blocks):
        for stripe in chain.push(block, model.id):
            if isinstance(stripe, Stripe) and stripe.closed_by is None:
                holding = np.searchsorted(starts, stripe.start_sample, "right") - 1
                method += list(due[deciding] - due[holding])
                transport += list(
                    [heard[name, stripe.start_sample] for name in names] - due[deciding]
                )
    shares = written / (wells * seconds * SAMPLE_RATE * SAMPLE_BYTES)
    return Live(wells, behind, np.array(method), np.array(transport), *shares)


@functools.cache
def _well() -> tuple[Recording, Model]:
    background, _ = lswlib.simulate_well(4, CHANNELS, seed=1, stripes=False)
    recording, _ = lswlib.simulate_well(100 * BLOCK_SECONDS, CHANNELS, seed=2)
    model = lswlib.train([background])
    model.detect(recording)  # compiles the kernels, once and for every process
    return recording, model


@contextlib.contextmanager
def _backlog(broker: str, megabytes: int, wells: int) -> Iterator[tuple[rigs.Rig, list[str], int]]:
    recording, model = _well()
    names = rigs.spread_wells(wells, PARTITIONS)
    blocks = round(megabytes * 1e6 / wells / limits.BLOCK_BYTES)
    with rigs.scratch_pipeline(broker, PARTITIONS) as rig:
        rigs.put_in_force(rig.connection, model, names)
        with RawProducer(rig.connection) as producer:
            for block in rigs.cut(recording, BLOCK_SAMPLES, blocks * BLOCK_SAMPLES):
                for name in names:
                    producer.send_block(name, block)
        yield rig, names, blocks


def _work_off(rig: rigs.Rig, wells: list[str], blocks: int) -> Backlog:
    """The clock starts once the worker has its partitions, so it includes loading the kernels."""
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


@contextlib.contextmanager
def _opened_events(connection: Connection) -> Iterator[dict[tuple[str, int], float]]:
    """When each opened event reached a reader, by well and start sample."""
    heard: dict[tuple[str, int], float] = {}
    done = threading.Event()

    def listen(reader: Reader) -> None:
        while (record := reader.poll(0.5)) or not done.is_set():
            if record:
                well, stripe = decode_event(record.headers, record.value)
                heard.setdefault((well, stripe.start_sample), time.monotonic())

    with Reader(connection, connection.topics.stripes, follow=True) as reader:
        listener = threading.Thread(target=listen, args=[reader])
        listener.start()
        try:
            yield heard
        finally:
            done.set()
            listener.join()


def _metric(worker: WorkerProcess, name: str, **labels: str) -> float:
    families = text_string_to_metric_families(worker.get("/metrics") or "")
    samples = (sample for family in families for sample in family.samples)
    return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())


def _cpu_seconds(worker: WorkerProcess) -> float:
    return _metric(worker, "process_cpu_seconds_total")


def _written(worker: WorkerProcess) -> np.ndarray:
    """Bytes on the intermediate, the state and the output topics."""
    written = functools.partial(_metric, worker, "stripewatch_written_bytes_total")
    intermediate = sum(written(kind="output", stage=name) for name in ("transform", "coherence"))
    return np.array([intermediate, written(kind="state"), written(kind="output") - intermediate])
