"""The way in which the chaos command hurts the trainer."""

from benchmarks import pipeline_rig as rigs
from benchmarks.chaos.feeder import BLOCK_SAMPLES, simulated_well
from benchmarks.chaos.scene import TRAINER_SECONDS, Scene
from benchmarks.chaos.worker_faults import kill
from workers.defaults import TrainerSettings
from workers.kafka.model_store import ModelStore

_LONGEST_SECONDS = 10


def kill_the_trainer_over_a_new_well(scene: Scene) -> None:
    """Its successor has to finish the job, amid the faults that follow."""
    well = f"new-{len(scene.feeder.sent)}"
    recording = simulated_well(6, seed=scene.random.randrange(2**32))
    scene.feeder.add(well, recording)
    scene.feeder.send(round(TRAINER_SECONDS * recording.sample_rate / BLOCK_SAMPLES))

    def training() -> bool:
        return scene.supervise() and any(
            e["well"] == well for e in scene.trainer.events("training")
        )

    rigs.wait_for(training, "the trainer to take up the well", TrainerSettings.stall_timeout)
    scene.pause(0, _LONGEST_SECONDS)
    kill(scene.trainer)


def await_models(scene: Scene) -> None:
    """Until every well has a model, and some samples for it to judge."""
    store = ModelStore(scene.rig.connection)
    rigs.wait_for(
        lambda: scene.supervise() and scene.feeder.sent.keys() <= store.assignments().keys(),
        "every well to have a model",
        TrainerSettings.stall_timeout,
    )
    scene.feeder.send(20)
