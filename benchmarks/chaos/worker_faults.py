"""The ways in which the chaos command hurts a worker."""

import contextlib
import signal

from confluent_kafka import KafkaException

from benchmarks import pipeline_rig as rigs
from benchmarks.chaos.scene import Scene
from workers.process.launch import ServiceProcess, WorkerProcess

_BURST_BLOCKS = 20


def kill_a_worker(scene: Scene) -> None:
    kill(scene.victim())


def kill_a_worker_inside_a_transaction(scene: Scene) -> None:
    kill(_freeze_inside_a_transaction(scene))


def terminate_a_worker(scene: Scene) -> None:
    scene.note_exit(scene.victim(), allowed=(0,))


def freeze_a_worker_past_its_session(scene: Scene) -> None:
    frozen = _freeze_inside_a_transaction(scene)
    others = {w: len(w.events("ready")) for w in scene.workers if w is not frozen}
    rigs.wait_for(
        lambda: all(len(worker.events("ready")) > count for worker, count in others.items()),
        "the others to take over",
    )
    scene.pause(0, 1)
    frozen.send_signal(signal.SIGCONT)


def join_and_leave_under_a_backlog(scene: Scene) -> None:
    guest = scene.start_worker()
    rigs.wait_for(lambda: guest.events("started"), "a fourth worker to start")
    scene.feeder.send(_BURST_BLOCKS)
    guest.wait_ready()
    scene.feeder.send(_BURST_BLOCKS)
    scene.pause(0.1, 1)
    scene.note_exit(guest, allowed=(0,))


def reject_sends(scene: Scene) -> None:
    topics = scene.rig.connection.topics
    topic = scene.random.choice([topics.coefficients, topics.coherence, topics.probabilities])

    def refusals() -> int:
        retries = (event for worker in scene.workers for event in worker.events("retrying"))
        return sum("refused a" in event["detail"] for event in retries)

    before = refusals()
    scene.true_causes.add("refused")
    with rigs.refusing_records(scene.rig.connection, topic):
        rigs.wait_for(lambda: refusals() > before, "Kafka to refuse a send")


def kill(service: ServiceProcess) -> None:
    service.kill()
    service.wait()


def _freeze_inside_a_transaction(scene: Scene) -> WorkerProcess:
    victim = scene.victim()

    def caught() -> bool:
        scene.feeder.send(1)
        scene.pause(0, 0.2)
        victim.send_signal(signal.SIGSTOP)
        with contextlib.suppress(KafkaException):
            if scene.progress.transaction_stays_open(1.0):
                return True
        victim.send_signal(signal.SIGCONT)
        return False

    rigs.wait_for(caught, "a worker to be caught in a transaction")
    return victim
