"""What the pipeline's benchmarks and tests share: scratch topics, and the offline answer."""

import contextlib
import tempfile
import time
import uuid
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from confluent_kafka import KafkaException, TopicPartition
from confluent_kafka.admin import AdminClient, AlterConfigOpType, ConfigEntry, ConfigResource
from prometheus_client.parser import text_string_to_metric_families

from lswlib.core.errors import BrokerError
from lswlib.data.blocks import RawBlock, Stripe
from lswlib.data.recording import Recording
from lswlib.fibre.model import Model
from lswlib.fibre.stages.chain import Chain, Result
from lswlib.kafka import lookups
from lswlib.kafka.connection import MAX_BATCH_BYTES, Connection
from lswlib.kafka.reading import Reader, partition_of
from lswlib.messages.blocks import encode_block
from lswlib.messages.events import encode_event
from workers.kafka.model_store import ModelStore
from workers.kafka.topics import create_topics, topic_names
from workers.process.launch import ServiceProcess, TrainerProcess, WorkerProcess

#: The values of the records of each well on "probabilities" and on "stripes", in order.
Streams = dict[tuple[str, str], list[bytes]]


@dataclass
class Rig:
    """A pipeline's topics, and the workers and trainers that were started on them."""

    connection: Connection
    folder: Path
    workers: list[WorkerProcess] = field(default_factory=list)
    trainers: list[TrainerProcess] = field(default_factory=list)

    @property
    def services(self) -> list[ServiceProcess]:
        return [*self.trainers, *self.workers]

    def start_worker(self, *arguments: str, broker: str | None = None) -> WorkerProcess:
        connection = replace(self.connection, broker=broker or self.connection.broker)
        log = self.folder / f"worker-{len(self.workers)}.log"
        self.workers.append(WorkerProcess(connection, *arguments, log=log))
        return self.workers[-1]

    def start_trainer(self, *arguments: str) -> TrainerProcess:
        log = self.folder / f"trainer-{len(self.trainers)}.log"
        self.trainers.append(TrainerProcess(self.connection, *arguments, log=log))
        return self.trainers[-1]


@contextlib.contextmanager
def scratch_pipeline(broker: str, partitions: int) -> Iterator[Rig]:
    """Topics under a fresh prefix. They are deleted afterwards, and their services killed."""
    connection = Connection(broker, prefix=f"scratch-{uuid.uuid4().hex[:8]}")
    create_topics(connection, partitions)
    with tempfile.TemporaryDirectory(prefix="stripewatch-") as folder:
        rig = Rig(connection, Path(folder))
        try:
            yield rig
        finally:
            for service in rig.services:
                service.stop(grace=0)
            delete_topics(connection)


def delete_topics(connection: Connection) -> None:
    admin = connection.admin()
    for result in admin.delete_topics(topic_names(connection), request_timeout=60).values():
        result.exception()  # waits; a topic that was never made is no failure


def configure(admin: AdminClient, topic: str, name: str, value: object) -> None:
    entry = ConfigEntry(name, str(value), incremental_operation=AlterConfigOpType.SET)
    resource = ConfigResource(ConfigResource.Type.TOPIC, topic, incremental_configs=[entry])
    admin.incremental_alter_configs([resource])[resource].result()


@contextlib.contextmanager
def refusing_records(connection: Connection, topic: str) -> Iterator[None]:
    """Have the broker reject whatever is sent to a topic, as too large."""
    admin = connection.admin()
    configure(admin, topic, "max.message.bytes", 100)
    try:
        yield
    finally:
        configure(admin, topic, "max.message.bytes", MAX_BATCH_BYTES)


def put_in_force(connection: Connection, model: Model, wells: Iterable[str]) -> None:
    registry = ModelStore(connection)
    registry.publish(model)
    for well in wells:
        registry.assign(well, model.id)


def spread_wells(count: int, partitions: int) -> list[str]:
    """Names of wells, of which the nth lies in partition n, round and round."""
    candidates = (f"well-{number}" for number in range(10**6))
    return [
        next(name for name in candidates if partition_of(name, partitions) == index % partitions)
        for index in range(count)
    ]


def cut(recording: Recording, samples: int, total: int | None = None) -> Iterator[RawBlock]:
    """A stream in blocks, the last marked as such. To reach `total` samples, it loops."""
    span, length = recording.span, len(recording.data)
    start, total = 0, total or length
    while start < total:
        data = recording.data[start % length :][: min(samples, total - start)]
        end = start + len(data)
        yield RawBlock(span.at(start, end), data, last=end == total)
        start = end


def offline(well: str, blocks: Iterable[RawBlock], model: Model) -> Streams:
    """What one process, with no Kafka, makes of the blocks."""
    chain = Chain(lambda _: model)
    return encoded(well, (result for block in blocks for result in chain.push(block, model.id)))


def encoded(well: str, results: Iterable[Result]) -> Streams:
    streams: Streams = defaultdict(list)
    for result in results:
        if isinstance(result, Stripe):
            streams[well, "stripes"].append(encode_event(well, result)[1])
        else:
            streams[well, "probabilities"].append(encode_block(well, result))
    return dict(streams)


def published(connection: Connection) -> Streams:
    """What a `read_committed` reader sees."""
    streams: Streams = defaultdict(list)
    with Reader(connection, [connection.topics.probabilities, connection.topics.stripes]) as reader:
        for record in reader:
            well, topic = (record.key or b"").decode(), record.topic.rpartition(".")[2]
            streams[well, topic].append(record.value or b"")
    return dict(streams)


@dataclass(frozen=True)
class Verdict:
    """An altered record counts as one lost and one unexpected."""

    expected: int
    lost: int
    repeated: int
    unexpected: int
    exact: bool  # the same bytes in the same order


def compare(expected: Streams, found: Streams) -> Verdict:
    wanted, seen = (
        Counter((key, value) for key, values in streams.items() for value in values)
        for streams in (expected, found)
    )
    surplus = seen - wanted
    repeated = sum(count for record, count in surplus.items() if record in wanted)
    lost = (wanted - seen).total()
    return Verdict(wanted.total(), lost, repeated, surplus.total() - repeated, expected == found)


class Progress:
    """How far the workers have come, by the group's offsets, which trail their commits."""

    def __init__(self, connection: Connection) -> None:
        self._admin = connection.admin()
        # The admin client could ask too, but librdkafka 2.16 crashes in it if the broker restarts.
        self._group = connection.consumer(**{"group.id": f"{connection.prefix}.workers"})
        names = connection.topics
        self._places = [
            (topic, partition)
            for topic in (*names.raw, names.coefficients, names.coherence, names.probabilities)
            for partition in range(lookups.count_partitions(self._admin, topic))
        ]

    def committed(self) -> dict[tuple[str, int], int]:
        found = self._group.committed([TopicPartition(*place) for place in self._places], 30)
        if errors := [at.error for at in found if at.error]:
            raise KafkaException(errors[0])
        return {(at.topic, at.partition): max(at.offset, 0) for at in found}

    def drained(self) -> bool:
        """Whether every stage has committed all of its input."""
        committed, ends = self.committed(), lookups.end_offsets(self._admin, self._places)
        return all(committed[place] >= end for place, end in ends.items())

    def transaction_stays_open(self, seconds: float) -> bool:
        """Whether some records that are written now are still undecided after a while."""
        written = lookups.end_offsets(self._admin, self._places)
        deadline = time.monotonic() + seconds
        while any(
            end < written[at]
            for at, end in lookups.stable_offsets(self._admin, self._places).items()
        ):
            if time.monotonic() > deadline:
                return True
            time.sleep(0.05)
        return False


def metric(worker: WorkerProcess, name: str, **labels: str) -> float:
    """The sum of a worker's samples of that name that have those labels."""
    families = text_string_to_metric_families(worker.get("/metrics") or "")
    samples = (sample for family in families for sample in family.samples)
    return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())


def wait_for(
    condition: Callable[[], object], what: str, timeout: float = 180.0, pause: float = 0.1
) -> None:
    """Poll a condition. One that Kafka cannot answer, as when it restarts, does not hold yet."""
    deadline = time.monotonic() + timeout
    while time.monotonic() < deadline:
        with contextlib.suppress(KafkaException, BrokerError):
            if condition():
                return
        time.sleep(pause)
    raise TimeoutError(f"waited {timeout:g} s for {what}")
