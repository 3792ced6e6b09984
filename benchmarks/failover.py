"""How long wells stand still when one broker of three freezes for good.

    python -m benchmarks.failover

The workers, the producer, the reader and Kafka's timeouts all have their default settings. A well
publishes again when a reader gets a probability for a sample that was sent after the freeze.
"""

import contextlib
import random
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

import click

import lswlib
from benchmarks import pipeline_rig as rigs
from benchmarks.chaos.cluster import ROLES, Cluster, local_cluster
from benchmarks.chaos.feeder import BLOCK_SAMPLES, simulated_well
from lswlib.data.blocks import ProbabilityBlock
from lswlib.kafka.connection import Connection
from lswlib.kafka.reading import Reader
from lswlib.messages.blocks import decode_block

TARGET_SECONDS = 45
WORKERS, PARTITIONS = 2, 3
_BLOCK_SECONDS = 0.5
_GIVE_UP_SECONDS = 150


@dataclass(frozen=True)
class Failover:
    seconds: float  # until the slowest well published again
    exits: list[dict[str, str]]  # the last line of each worker that ended

    @property
    def passed(self) -> bool:
        return self.seconds <= TARGET_SECONDS and not self.exits


def freeze_for_good(cluster: Cluster, role: str, linger: float = 0.0) -> Failover:
    """Freeze the holder of a role, and watch the workers until `linger` seconds after that."""
    wells = rigs.spread_wells(PARTITIONS, PARTITIONS)
    model = lswlib.train([simulated_well(4, seed=0, stripes=False)])
    with (
        rigs.scratch_pipeline(cluster.broker.address, PARTITIONS) as rig,
        contextlib.ExitStack() as thawing,
    ):
        rigs.put_in_force(rig.connection, model, wells)
        for worker in [rig.start_worker() for _ in range(WORKERS)]:
            worker.wait_ready()
        topic = rig.connection.topics.probabilities
        with (
            Reader(rig.connection, topic, follow=True) as reader,
            _feeding(rig.connection, wells) as sent,
        ):
            for _ in range(2):  # the first time includes loading the kernels
                _wait_for_news(reader, dict(sent))
            cluster.wait_until_whole()
            node = cluster.holder(role, rig.connection, random.Random(0))
            node.freeze()
            thawing.callback(node.thaw)
            frozen = time.monotonic()
            _wait_for_news(reader, dict(sent))
            seconds = time.monotonic() - frozen
            while time.monotonic() < frozen + linger:
                _wait_for_news(reader, dict(sent))
        rigs.wait_for(rigs.Progress(rig.connection).drained, "every stage to finish")
        ended = [worker for worker in rig.workers if worker.poll() is not None]
        return Failover(seconds, [worker.events()[-1] for worker in ended])


@contextlib.contextmanager
def _feeding(connection: Connection, wells: list[str]) -> Iterator[dict[str, int]]:
    """Feed the wells meanwhile. Gives how many samples each has been sent."""
    sent, finishing = dict.fromkeys(wells, 0), threading.Event()

    def feed(producer: lswlib.RawProducer) -> None:
        for block in rigs.cut(simulated_well(6, seed=1), BLOCK_SAMPLES, 2**40):
            for well in wells:
                sent[well] = block.span.end_sample
                producer.send_block(well, block)
            if finishing.wait(_BLOCK_SECONDS):
                return

    with lswlib.RawProducer(connection) as producer:
        thread = threading.Thread(target=feed, args=[producer], daemon=True)
        thread.start()
        try:
            yield sent
        finally:
            finishing.set()
            thread.join()


def _wait_for_news(reader: Reader, old_samples: dict[str, int]) -> None:
    deadline = time.monotonic() + _GIVE_UP_SECONDS
    while old_samples:
        if time.monotonic() > deadline:
            raise TimeoutError(f"{', '.join(old_samples)}: nothing new for {_GIVE_UP_SECONDS} s")
        if (record := reader.poll(0.5)) and (well := (record.key or b"").decode()) in old_samples:
            block = decode_block(record.value, well, ProbabilityBlock)
            if block.span.end_sample > old_samples[well]:
                del old_samples[well]


@click.command(help=__doc__)
@click.option("--role", "roles", type=click.Choice(ROLES), multiple=True, help="By default, each.")
@click.option(
    "--linger",
    type=click.FloatRange(0),
    default=200.0,
    show_default=True,
    help="Seconds to watch the workers after a freeze: by default, past their --stall-timeout.",
)
def main(roles: tuple[str, ...], linger: float) -> None:
    passed = True
    with local_cluster(3, hurried=False) as cluster:
        for role in roles or ROLES:
            failover = freeze_for_good(cluster, role, linger)
            click.echo(
                f"{role}: every well published again after {failover.seconds:.1f} s "
                f"(target: {TARGET_SECONDS} s); exits: {failover.exits or 'none'}"
            )
            passed &= failover.passed
            cluster.wait_until_whole()
    raise SystemExit(not passed)


if __name__ == "__main__":
    main()
