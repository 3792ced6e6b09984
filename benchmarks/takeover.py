"""How long a killed worker's partitions stand still, with default settings."""

import time

import lswlib
from benchmarks import pipeline_rig as rigs
from benchmarks.chaos.feeder import Feeder

PARTITIONS = 4


def takeover_seconds(broker: str) -> float:
    """From `kill -9` of one of two workers until every stage commits again on every partition."""
    recording, _ = lswlib.simulate_well(4, 32)
    wells = rigs.spread_wells(PARTITIONS, PARTITIONS)
    with rigs.scratch_pipeline(broker, PARTITIONS) as rig:
        rigs.put_in_force(rig.connection, lswlib.train([recording]), wells)
        progress = rigs.Progress(rig.connection)

        def wait_until_all_move() -> None:
            before = progress.committed()
            rigs.wait_for(
                lambda: all(now > before[place] for place, now in progress.committed().items()),
                "every partition to move",
            )

        for _ in range(2):
            rig.start_worker().wait_ready()
        with Feeder(rig.connection, dict.fromkeys(wells, recording), interval=0.25):
            wait_until_all_move()
            wait_until_all_move()  # the first time includes loading the kernels
            rig.workers[0].stop(grace=0)
            killed = time.monotonic()
            wait_until_all_move()
            return time.monotonic() - killed
