"""One run: feed the wells, apply the faults, and compare what came out with the offline result."""

import shutil
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import lswlib
from benchmarks import pipeline_rig as rigs
from benchmarks.chaos import outputs
from benchmarks.chaos.cluster import Cluster
from benchmarks.chaos.feeder import CODECS, Feeder, simulated_well
from benchmarks.chaos.scene import Scene
from benchmarks.chaos.schedule import FAULTS
from benchmarks.chaos.trainer_faults import await_models
from workers.kafka.model_store import ModelStore

WELLS, PARTITIONS = 6, 3
_BLOCK_SECONDS = 2.0

Say = Callable[[str], None]


@dataclass(frozen=True)
class Outcome:
    verdict: rigs.Verdict
    records: Counter[str]  # how many each output topic should hold
    codecs: set[str]  # of the raw batches that Kafka stored
    audits: dict[str, bool]  # whether each well's passed
    false_exits: list[dict[str, str]]

    @property
    def passed(self) -> bool:
        tried_every_codec = self.codecs == set(CODECS)
        audited = all(self.audits.values())
        return self.verdict.exact and tried_every_codec and audited and not self.false_exits


def run(
    cluster: Cluster, faults: Sequence[str], seed: int, say: Say = print, logs: Path | None = None
) -> Outcome:
    """Apply the named faults in turn. `logs` is a folder for every process's log."""
    with rigs.scratch_pipeline(cluster.broker.address, PARTITIONS) as rig:
        try:
            return _run(cluster, rig, faults, seed, say)
        except TimeoutError:
            for service in (*rig.trainers[-1:], *rig.workers[-4:]):
                say(f"{service.log.name}:\n{service.log.read_text()[-3000:]}")
            raise
        finally:
            if logs:
                logs.mkdir(parents=True, exist_ok=True)
                for process in (*rig.services, *cluster.broker.nodes):
                    shutil.copy(process.log, logs)


def _run(cluster: Cluster, rig: rigs.Rig, faults: Sequence[str], seed: int, say: Say) -> Outcome:
    model = lswlib.train([simulated_well(4, seed=0, stripes=False)])
    recordings = {
        well: simulated_well(6, seed=seed * WELLS + index + 1)
        for index, well in enumerate(rigs.spread_wells(WELLS, PARTITIONS))
    }
    rigs.put_in_force(rig.connection, model, recordings)
    with Feeder(rig.connection, recordings, _BLOCK_SECONDS, CODECS) as feeder:
        scene = Scene(cluster, rig, feeder, seed)
        _apply(scene, faults, say)
        await_models(scene)
    cluster.wait_until_whole()
    rigs.wait_for(lambda: scene.supervise() and scene.progress.drained(), "the workers to finish")
    for service in (*scene.workers, scene.trainer):
        scene.note_exit(service, allowed=(0,))

    # Only the moment at which the trainer's model took over is read from what was published.
    found, store = outputs.published(rig.connection), ModelStore(rig.connection)
    expected: rigs.Streams = {}
    for well, blocks in feeder.sent.items():
        if well in recordings:
            expected |= outputs.offline(well, blocks, model)
        else:
            trained = store.get(store.assignment(well).model_id)
            expected |= outputs.offline(well, blocks, trained, outputs.judged_from(well, found))
    return Outcome(
        rigs.compare(expected, found),
        Counter(topic for (_, topic), values in expected.items() for _ in values),
        cluster.stored_codecs(rig.connection.topics.raw[0]),
        {well: _audit_passes(rig, well, say) for well in feeder.sent},
        scene.false_exits,
    )


def _apply(scene: Scene, faults: Sequence[str], say: Say) -> None:
    scene.recover()
    for number, name in enumerate(faults, 1):
        scene.pause(0, 1)
        began, known = time.time(), len(scene.false_exits)
        FAULTS[name](scene)
        scene.recover()
        clock = time.strftime("%H:%M:%S", time.gmtime(began))  # as in the workers' logs
        say(f"{number:3}  {clock}  {name}: over after {time.time() - began:.1f} s")
        for last_words in scene.false_exits[known:]:
            say(f"     an exit with a false cause: {last_words}")


def _audit_passes(rig: rigs.Rig, well: str, say: Say) -> bool:
    connection = ["--broker", rig.connection.broker, "--prefix", rig.connection.prefix]
    command = [sys.executable, "-m", "workers", "audit", "--well", well, *connection]
    audit = subprocess.run(command, cwd=rig.folder, capture_output=True, text=True, timeout=600)
    if audit.returncode:
        say(f"audit of {well}:\n{audit.stdout}{audit.stderr}")
    return audit.returncode == 0
