"""The ways in which the chaos command hurts Kafka and the network.

None waits for a node to catch up again, so the next fault on a worker meets a cluster in motion.
"""

from benchmarks.chaos.scene import Scene
from benchmarks.chaos.worker_faults import kill_a_worker
from workers.broker.node import Node

_LONGEST_SECONDS = 14  # longer than the clients wait for an answer


def kill(scene: Scene, role: str) -> None:
    """The pipeline must move again before the node is back."""
    node = _holder(scene, role)
    node.kill()
    scene.cluster.wait_until_dropped(node)
    scene.recover()
    node.start()


def freeze(scene: Scene, role: str) -> None:
    """It wakes after it was replaced, and answers what it was asked before."""
    node = _holder(scene, role)
    node.freeze()
    scene.cluster.wait_until_dropped(node)
    scene.pause(0, _LONGEST_SECONDS - 4)
    node.thaw()


def restart(scene: Scene, role: str) -> None:
    node = _holder(scene, role)
    node.stop()
    node.start()


def replace_a_worker_beside_a_frozen_broker(scene: Scene) -> None:
    """The new worker's first questions to Kafka go unanswered."""
    node = _holder(scene, "leader")
    kill_a_worker(scene)
    node.freeze()
    scene.recover()
    node.thaw()


def silence_one_link(scene: Scene) -> None:
    with scene.random.choice(scene.cluster.relays).silent():
        scene.pause(2, _LONGEST_SECONDS)


def break_one_link(scene: Scene) -> None:
    with scene.random.choice(scene.cluster.relays).refusing():
        scene.pause(1, _LONGEST_SECONDS / 2)


def kill_every_broker(scene: Scene) -> None:
    scene.cluster.wait_until_whole()
    for node in scene.cluster.broker.nodes:
        node.kill()
    scene.cluster.broker.restart()


def _holder(scene: Scene, role: str) -> Node:
    scene.cluster.wait_until_whole()
    return scene.cluster.holder(role, scene.rig.connection, scene.random)
