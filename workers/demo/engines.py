"""The two ways to run the four stages: as agents on Kafka, or in this process."""

import contextlib
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lswlib.core.errors import StripewatchError
from lswlib.data.blocks import STRIPE_THRESHOLD, ProbabilityBlock, Stripe
from lswlib.fibre.model import Model
from lswlib.fibre.stages.chain import Chain, Result
from lswlib.kafka.connection import Connection
from lswlib.kafka.lookups import PATIENCE_SECONDS
from lswlib.kafka.producer import RawProducer
from lswlib.kafka.reading import Reader
from lswlib.messages.blocks import decode_block
from lswlib.messages.events import decode_event
from lswlib.messages.wells import well_of
from workers.broker import LocalBroker
from workers.demo.wells import Delivery, Well
from workers.feed.pacing import Stopwatch
from workers.kafka.model_store import ModelStore
from workers.kafka.topics import create_topics, topic_names
from workers.process.launch import WorkerProcess
from workers.progress import say

_PARTITIONS = 3
_PATIENCE_S = 120


def in_process(
    models: Mapping[str, Model], deliveries: Iterable[Delivery]
) -> Iterator[tuple[str, Result]]:
    by_id = {model.id: model for model in models.values()}
    chains = {name: (Chain(by_id.__getitem__), model.id) for name, model in models.items()}
    stopwatch = Stopwatch()
    for due_s, name, block in deliveries:
        time.sleep(stopwatch.until(due_s))
        chain, model_id = chains[name]
        yield from ((name, result) for result in chain.push(block, model_id))


@contextlib.contextmanager
def own_topics(connection: Connection | None) -> Iterator[Connection]:
    """A local Kafka's topics or, on the user's Kafka, some that disturb no pipeline there."""
    with contextlib.ExitStack() as cleanup:
        if connection is None:
            say("Starting a local Kafka; the first run downloads it")
            connection = Connection(cleanup.enter_context(LocalBroker()).address)
        else:
            prefix = f"{connection.prefix}-demo-{uuid.uuid4().hex[:6]}"
            connection = replace(connection, prefix=prefix, raw_topics=())
            connection.check()
            cleanup.callback(_delete_topics, connection)
        create_topics(connection, _PARTITIONS)
        say(f"Kafka is at {connection.broker}, with the topics {connection.prefix}.*")
        yield connection


class OnKafka:
    """A worker with the four agents, and the wells' models in force. `close` ends it."""

    def __init__(self, connection: Connection, wells: Sequence[Well], scratch: Path) -> None:
        self._connection = connection
        self._tallies = {well.name: _Tally(well.source.span.end_sample) for well in wells}
        store = ModelStore(connection)
        for well in wells:
            if well.model:
                store.publish(well.model)
                store.assign(well.name, well.model.id)
        say("Starting a worker with the four agents: transform, coherence, classify, segment")
        # A pause on a busy machine must not end a run, or the results would not be `detect`'s.
        arguments = ("--quiet-after", str(_PATIENCE_S))
        self._worker = WorkerProcess(connection, *arguments, log=scratch / "worker.log")

    def wait_ready(self) -> None:
        self._worker.wait_ready()

    def results(self, deliveries: Iterable[Delivery]) -> Iterator[tuple[str, Result]]:
        """Publish the samples, and give what comes out until every one is accounted for."""
        topics, stopwatch = self._connection.topics, Stopwatch()
        outputs = (topics.probabilities, topics.stripes)
        with Reader(self._connection, outputs, last=0, follow=True) as reader:
            with RawProducer(self._connection) as producer:
                for due_s, name, block in deliveries:
                    while (result := self._poll(reader, stopwatch.until(due_s))) is not None:
                        yield result
                    time.sleep(stopwatch.until(due_s))
                    producer.send_block(name, block)
            heard = time.monotonic()
            while not all(tally.complete for tally in self._tallies.values()):
                if result := self._poll(reader, 1.0):
                    heard = time.monotonic()
                    yield result
                elif time.monotonic() - heard > _PATIENCE_S:
                    raise self._failure(f"has published nothing for {_PATIENCE_S} s")

    def close(self) -> None:
        self._worker.stop(grace=0)  # its topics are about to go too

    def _poll(self, reader: Reader, timeout: float) -> tuple[str, Result] | None:
        if self._worker.poll() is not None:
            raise self._failure(f"ended with status {self._worker.returncode}")
        if (record := reader.poll(timeout)) is None:
            return None
        name = well_of(record.key)
        result: Result
        if record.topic == self._connection.topics.stripes:
            _, result = decode_event(record.headers, record.value)
        else:
            result = decode_block(record.value, name, ProbabilityBlock)
        self._tallies[name].add(result)
        return name, result

    def _failure(self, what: str) -> StripewatchError:
        last = "".join(self._worker.log.read_text(errors="replace").splitlines()[-1:])
        return StripewatchError(f"the worker {what}; the end of its log is: {last}")


class _Tally:
    """Whether a well is done: all samples judged, and each striped one in a closed stripe."""

    def __init__(self, end_sample: int) -> None:
        self._end_sample = end_sample
        self._judged_to = self._unannounced = 0

    @property
    def complete(self) -> bool:
        return self._judged_to == self._end_sample and self._unannounced == 0

    def add(self, result: Result) -> None:
        if isinstance(result, Stripe):
            if result.closed_by is not None:
                self._unannounced -= result.end_sample - result.start_sample
            return
        self._judged_to = result.span.end_sample
        if isinstance(result, ProbabilityBlock):
            striped = (result.probability >= STRIPE_THRESHOLD).repeat(result.hop)
            self._unannounced += int(np.count_nonzero(striped[: result.span.samples]))


def _delete_topics(connection: Connection) -> None:
    admin = connection.admin()
    answers = admin.delete_topics(topic_names(connection), request_timeout=PATIENCE_SECONDS)
    for answer in answers.values():
        answer.exception()  # waits; one that was never made is no failure
