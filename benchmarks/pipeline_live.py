"""Wells fed in real time to one worker, on the machine of the broker and the producer."""

import contextlib
import functools
import os
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks import pipeline_rig as rigs
from benchmarks.pipeline_wells import TYPICAL, Well
from lswlib.data.blocks import RawBlock, Stripe
from lswlib.fibre.stages.chain import Chain
from lswlib.kafka.connection import Connection
from lswlib.kafka.producer import RawProducer
from lswlib.kafka.reading import Reader
from lswlib.messages.events import decode_event
from workers.defaults import PARTITIONS
from workers.process.launch import WorkerProcess

KEEPING_UP_SECONDS = 1.5
_WARM_UP_SAMPLES = 4000


@dataclass(frozen=True)
class Live:
    """Delays are in seconds, one for each stripe.

    `method` runs from the block that holds a stripe's start to the block that lets the detector
    open it, and `transport` from there to a reader of the opened event.
    """

    wells: int
    behind: float  # from when the last block was due until everything was published
    method: np.ndarray
    transport: np.ndarray
    cores: float  # the worker's CPU time, over the run's length
    steal: float  # the share of the machine's time that its host took
    intermediate_share: float  # the coefficient and coherence topics, over the raw bytes
    state_share: float
    output_share: float  # the probability, stripe and summary topics

    @property
    def p99(self) -> float:
        return float(np.quantile(self.method + self.transport, 0.99))

    @property
    def keeps_up(self) -> bool:
        return self.behind < KEEPING_UP_SECONDS


def live(broker: str, wells: int, seconds: float = 20.0, well: Well = TYPICAL) -> Live:
    """Feed wells in real time, their blocks spread evenly over each block's duration."""
    names, blocks = rigs.spread_wells(wells, PARTITIONS), list(well.blocks(seconds))
    ends = np.array([block.span.end_sample for block in blocks]) / well.sample_rate
    due = ends[:, None] + np.arange(wells) * well.block_samples / well.sample_rate / wells
    with rigs.scratch_pipeline(broker, PARTITIONS) as rig:
        connection = rig.connection
        worker, progress = rig.start_worker(), rigs.Progress(connection)
        rigs.put_in_force(connection, well.model, [*names, "warm-up"])
        with RawProducer(connection) as producer:
            for block in well.blocks(_WARM_UP_SAMPLES / well.sample_rate):
                producer.send_block("warm-up", block)
        rigs.wait_for(progress.drained, "the worker to load its kernels")
        worker.wait_ready()
        os.sync()  # or the disk would still be writing what earlier runs left

        with _opened_events(connection) as heard, RawProducer(connection) as producer:
            before = _counters(worker)
            due += time.monotonic()
            for (index, number), moment in np.ndenumerate(due):
                time.sleep(max(moment - time.monotonic(), 0))
                producer.send_block(names[number], blocks[index])
            producer.flush()
            rigs.wait_for(progress.drained, "the worker to catch up")
            behind = time.monotonic() - due.max()
            cpu, stolen, ticks, *written = _counters(worker) - before

    method, transport = [], []
    for start, holding, deciding in _openings(well, blocks):
        method += list(due[deciding] - due[holding])
        transport += list([heard[name, start] for name in names] - due[deciding])
    shares = np.array(written) / (wells * seconds * well.bytes_per_second)
    delays = np.array(method), np.array(transport)
    return Live(wells, behind, *delays, cpu / seconds, stolen / ticks, *shares)


def wells_in_real_time(broker: str, guess: int, seconds: float = 10.0, tries: int = 3) -> int:
    """The most wells that kept up, in a few tries that start from a guess."""
    carried, failed, wells = 0, None, guess
    for _ in range(tries):
        if live(broker, wells, seconds).keeps_up:
            carried = wells
        else:
            failed = wells
        if failed is None:
            wells = carried + max(carried // 4, 1)
        else:
            wells = max((carried + failed) // 2, 3 * failed // 4)
        if wells <= carried:
            break
    return carried


def _openings(well: Well, blocks: list[RawBlock]) -> Iterator[tuple[int, int, int]]:
    """Each stripe's start, the block that holds it, and the block with which it is opened."""
    starts, chain = [block.span.start_sample for block in blocks], Chain(lambda _: well.model)
    for deciding, block in enumerate(blocks):
        for stripe in chain.push(block, well.model.id):
            if isinstance(stripe, Stripe) and stripe.closed_by is None:
                holding = int(np.searchsorted(starts, stripe.start_sample, "right")) - 1
                yield stripe.start_sample, holding, deciding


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


def _counters(worker: WorkerProcess) -> np.ndarray:
    """CPU seconds, the machine's stolen and total ticks, and bytes of each kind of topic."""
    written = functools.partial(rigs.metric, worker, "stripewatch_written_bytes_total")
    intermediate = sum(written(kind="output", stage=name) for name in ("transform", "coherence"))
    ticks = [int(count) for count in Path("/proc/stat").read_text().split()[1:9]]
    machine = [rigs.metric(worker, "process_cpu_seconds_total"), ticks[7], sum(ticks)]
    topics = [intermediate, written(kind="state"), written(kind="output") - intermediate]
    return np.array(machine + topics)
