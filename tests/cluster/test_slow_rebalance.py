"""Timeouts that are short enough for a frozen broker must still sit out a slow rebalance."""

import time

from benchmarks import pipeline_rig as rigs
from tests.pipeline.support import drain, send

DEAD_MEMBERS_SESSION = 25  # twice as long as a worker waits for any other answer


def test_workers_wait_for_a_rebalance_that_outlasts_their_requests(
    connection, start_worker, small_well
):
    slow = start_worker(f"--session-timeout={DEAD_MEMBERS_SESSION}")
    survivor = start_worker()

    def share(worker):
        assigned = worker.events("assigned")
        return sum(assigned[-1]["partitions"].values()) if assigned else 0

    rigs.wait_for(lambda: share(slow) == share(survivor) > 0, "a group of two")
    rounds = len(survivor.events("assigned"))
    slow.stop(grace=0)
    killed = time.monotonic()
    newcomer = start_worker()  # the group now waits for the dead member to join again
    newcomer.wait_ready(timeout=2 * DEAD_MEMBERS_SESSION)
    assert time.monotonic() - killed > DEAD_MEMBERS_SESSION - 1

    blocks = list(rigs.cut(small_well.recording, 2000))
    rigs.put_in_force(connection, small_well.model, ["A"])
    send(connection, "A", blocks)
    drain(connection)
    assert rigs.published(connection) == rigs.offline("A", blocks, small_well.model)
    assert (survivor.poll(), newcomer.poll()) == (None, None)
    assert len(survivor.events("assigned")) == rounds + 1
    assert len(newcomer.events("assigned")) == 1
