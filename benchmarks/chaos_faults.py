"""Three workers on a live stream, and the ways in which the chaos command hurts them."""

import contextlib
import itertools
import random
import signal
import threading
import time
from collections.abc import Callable, Iterator

from confluent_kafka import KafkaException

from benchmarks import pipeline_rig as rigs
from lswlib.data.blocks import RawBlock
from lswlib.data.recording import Recording
from lswlib.kafka.producer import RawProducer
from workers.broker import LocalBroker
from workers.process.launch import WorkerProcess

SESSION_SECONDS = 6  # the shortest that Kafka allows: most of a run is spent waiting for it
_ROLES = (
    (),
    ("--stage=transform", "--stage=classify"),
    ("--stage=coherence", "--stage=segment"),
)
# The offline result has no quiet flushes, so a feeder that is slow to reconnect must cause none.
_SETTINGS = (f"--session-timeout={SESSION_SECONDS}", "--quiet-after=3600")
_BLOCK_SAMPLES = 150
_BLOCK_SECONDS = 0.25
_BURST_BLOCKS = 60


class Feeder(threading.Thread):
    """Loops each well's recording until told to finish. `sent` holds the blocks."""

    def __init__(self, rig: rigs.Rig, recordings: dict[str, Recording]) -> None:
        super().__init__(daemon=True)
        self.sent: dict[str, list[RawBlock]] = {well: [] for well in recordings}
        self._streams: dict[str, Iterator[RawBlock]] = {
            well: rigs.cut(recording, _BLOCK_SAMPLES, 2**40)
            for well, recording in recordings.items()
        }
        self._producer = RawProducer(rig.connection, timeout=600)
        self._finishing = threading.Event()
        self._bursting = threading.Event()

    def run(self) -> None:
        while not self._finishing.wait(_BLOCK_SECONDS):
            blocks = _BURST_BLOCKS if self._bursting.is_set() else 1
            self._bursting.clear()
            for _ in range(blocks):
                self._send(last=False)

    def burst(self) -> None:
        self._bursting.set()

    def finish(self) -> None:
        self._finishing.set()
        self.join()
        self._send(last=True)
        self._producer.flush()

    def _send(self, last: bool) -> None:
        for well, stream in self._streams.items():
            block = next(stream)
            self.sent[well].append(RawBlock(block.span, block.data, last))
            self._producer.send_block(well, self.sent[well][-1])


class Cluster:
    """`exits` holds the last words of each worker that ended by itself."""

    def __init__(self, broker: LocalBroker, rig: rigs.Rig, feeder: Feeder, seed: int) -> None:
        self.exits: list[dict[str, str]] = []
        self.progress = rigs.Progress(rig.connection)
        self._broker, self._rig, self._feeder = broker, rig, feeder
        self._random = random.Random(seed)
        self._workers = [rig.start_worker(*role, *_SETTINGS) for role in _ROLES]

    def schedule(self, count: int) -> list[Callable[[], None]]:
        """Faults in a seeded order, each kind once before any comes again."""
        kinds = [
            self.kill,
            self.kill_inside_a_transaction,
            self.terminate,
            self.freeze_past_the_session_timeout,
            self.join_and_leave_under_a_backlog,
            self.restart_the_broker,
            self.reject_sends,
        ]
        rounds = (self._random.sample(kinds, len(kinds)) for _ in itertools.count())
        return list(itertools.islice(itertools.chain.from_iterable(rounds), count))

    def recover(self) -> None:
        """Restart the dead, as a supervisor would, and wait until every partition moves again."""
        rigs.wait_for(self._all_ready, "every worker to be ready")
        before: dict[tuple[str, int], int] = {}

        def moved() -> bool:
            nonlocal before
            now = self.progress.committed()
            before = before or now
            return self._all_ready() and all(now[place] > before[place] for place in now)

        rigs.wait_for(moved, "every partition to move")
        time.sleep(self._random.random())  # so that the next fault finds them at any point

    def kill(self) -> None:
        self._victim().stop(grace=0)

    def kill_inside_a_transaction(self) -> None:
        self._stop_inside_a_transaction().stop(grace=0)

    def terminate(self) -> None:
        if status := self._victim().stop():
            self.exits.append({"cause": "sigterm", "detail": f"exit status {status}"})

    def freeze_past_the_session_timeout(self) -> None:
        frozen = self._stop_inside_a_transaction()
        others = {w: len(w.events("ready")) for w in self._workers if w is not frozen}
        rigs.wait_for(
            lambda: all(len(worker.events("ready")) > count for worker, count in others.items()),
            "the others to take over",
        )
        time.sleep(self._random.random())
        frozen.send_signal(signal.SIGCONT)

    def join_and_leave_under_a_backlog(self) -> None:
        guest = self._rig.start_worker(*_SETTINGS)
        rigs.wait_for(lambda: guest.events("started"), "a fourth worker to start")
        self._feeder.burst()
        guest.wait_ready()
        self._feeder.burst()
        time.sleep(0.3 + self._random.random())
        guest.stop()

    def restart_the_broker(self) -> None:
        self._broker.restart()

    def reject_sends(self) -> None:
        topics = self._rig.connection.topics
        topic = self._random.choice([topics.coefficients, topics.coherence, topics.probabilities])

        def refusals() -> int:
            retries = (event for worker in self._workers for event in worker.events("retrying"))
            return sum("refused" in event["detail"] for event in retries)

        before = refusals()
        with rigs.refusing_records(self._rig.connection, topic):
            rigs.wait_for(lambda: refusals() > before, "Kafka to refuse a send")

    def _victim(self) -> WorkerProcess:
        return self._random.choice(self._workers)

    def _stop_inside_a_transaction(self) -> WorkerProcess:
        victim = self._victim()

        def caught() -> bool:
            victim.send_signal(signal.SIGSTOP)
            with contextlib.suppress(KafkaException):
                if self.progress.transaction_stays_open(1.0):
                    return True
            victim.send_signal(signal.SIGCONT)
            return False

        rigs.wait_for(caught, "a worker to be caught in a transaction")
        return victim

    def _all_ready(self) -> bool:
        for slot, worker in enumerate(self._workers):
            if worker.poll() is not None:
                self.exits += worker.events("failed")
                if worker.returncode not in (0, 1, -signal.SIGKILL):
                    self.exits.append({"cause": "crash", "detail": f"status {worker.returncode}"})
                self._workers[slot] = self._rig.start_worker(*_ROLES[slot], *_SETTINGS)
        return all(worker.get("/readyz") for worker in self._workers)
