"""Three workers and a trainer, all supervised, on a live stream: what every fault acts on."""

import itertools
import random
import re
import signal
import time

from benchmarks import pipeline_rig as rigs
from benchmarks.chaos.cluster import Cluster
from benchmarks.chaos.feeder import Feeder
from workers.defaults import STAGES
from workers.process.launch import ServiceProcess, TrainerProcess, WorkerProcess

SESSION_SECONDS = 6  # the shortest that Kafka allows: much of a run is spent waiting for it
TRAINER_SECONDS = 6
# The offline result has no quiet flushes, so a feeder that is slow to reconnect must cause none.
_SETTINGS = (f"--session-timeout={SESSION_SECONDS}", "--quiet-after=3600")
_POLL_SECONDS = 0.4  # each look costs every service some work
_ROLES = ((), ("transform", "classify"), ("coherence", "segment"))
_SAMPLES_METRIC = re.compile(r'^stripewatch_samples_total{stage="(.+)",well="(.+)"} (.+)$', re.M)


class Scene:
    """The first worker runs every stage, and reaches the brokers through the cluster's relays.

    `false_exits` holds the last words of each service that ended for a cause that was not there.
    No outage lasts as long as `--stall-timeout`, so a fault must name any cause that it makes true.
    """

    def __init__(self, cluster: Cluster, rig: rigs.Rig, feeder: Feeder, seed: int) -> None:
        self.cluster, self.rig, self.feeder = cluster, rig, feeder
        self.random = random.Random(seed)
        self.progress = rigs.Progress(rig.connection)
        self.false_exits: list[dict[str, str]] = []
        self.true_causes: set[str] = set()
        self.workers = [self._start_in(slot) for slot in range(len(_ROLES))]
        self.trainer = self._start_trainer()

    def start_worker(self, *stages: str, broker: str | None = None) -> WorkerProcess:
        arguments = [*(f"--stage={stage}" for stage in stages), *_SETTINGS]
        return self.rig.start_worker(*arguments, broker=broker)

    def victim(self) -> WorkerProcess:
        return self.random.choice(self.workers)

    def pause(self, shortest: float, longest: float) -> None:
        """Let a fault last, or let the next one find the workers at any point."""
        time.sleep(self.random.uniform(shortest, longest))

    def supervise(self) -> bool:
        """Restart the dead, as a supervisor would, and say whether all are ready."""
        for slot, worker in enumerate(self.workers):
            if worker.poll() is not None:
                self.note_exit(worker, allowed=(0, -signal.SIGKILL))
                self.workers[slot] = self._start_in(slot)
        if self.trainer.poll() is not None:
            self.note_exit(self.trainer, allowed=(-signal.SIGKILL,))
            self.trainer = self._start_trainer()
        return all(service.get("/readyz") for service in (*self.workers, self.trainer))

    def note_exit(self, service: ServiceProcess, allowed: tuple[int, ...]) -> None:
        status = service.stop()
        if failures := service.events("failed"):
            self.false_exits += [f for f in failures if f["cause"] not in self.true_causes]
        elif status not in allowed:
            self.false_exits.append({"cause": "none", "detail": f"exit status {status}"})

    def recover(self) -> None:
        """Wait until every service is ready and every stage has committed more of every well.

        It asks the workers, because a Kafka client of its own could be held up by the same fault.
        """
        rigs.wait_for(self.supervise, "every service to be ready", pause=_POLL_SECONDS)
        before = self._committed_samples()
        waiting = set(itertools.product(STAGES, self.feeder.sent))

        def moved() -> bool:
            for (pid, stage, well), samples in self._committed_samples().items():
                if samples > before.get((pid, stage, well), 0):
                    waiting.discard((stage, well))
            return self.supervise() and not waiting

        rigs.wait_for(moved, "every stage of every well to move", pause=_POLL_SECONDS)
        self.true_causes.clear()

    def _committed_samples(self) -> dict[tuple[int, str, str], float]:
        return {
            (worker.pid, stage, well): float(samples)
            for worker in self.workers
            for stage, well, samples in _SAMPLES_METRIC.findall(worker.get("/metrics") or "")
        }

    def _start_trainer(self) -> TrainerProcess:
        return self.rig.start_trainer(f"--seconds={TRAINER_SECONDS}")

    def _start_in(self, slot: int) -> WorkerProcess:
        relays = ",".join(relay.address for relay in self.cluster.relays)
        return self.start_worker(*_ROLES[slot], broker=None if slot else relays)
