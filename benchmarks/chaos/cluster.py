"""A Kafka to hurt: who holds which role in it, and whether it is whole."""

import contextlib
import random
import struct
from collections.abc import Iterator
from typing import Any

from benchmarks import pipeline_rig as rigs
from benchmarks.chaos.feeder import CODECS
from benchmarks.chaos.relay import Relay
from lswlib import BrokerError
from lswlib.kafka.connection import Connection
from workers.broker import LocalBroker
from workers.broker.node import Node

ROLES = ("leader", "transaction coordinator", "group coordinator", "controller")
_ONE_GROUP_COORDINATOR = {"offsets.topic.num.partitions": 1}
_HURRIED = {
    "broker.session.timeout.ms": 4000,  # 9 s by default, and most faults wait for it
    "leader.imbalance.check.interval.seconds": 20,  # a node that is back soon leads again
}
_BATCH_HEADER = struct.Struct(">8xi9xh")  # of a record batch: its length and its attributes


class Cluster:
    def __init__(self, broker: LocalBroker, relays: list[Relay]) -> None:
        self.broker, self.relays = broker, relays

    def holder(self, role: str, connection: Connection, choice: random.Random) -> Node:
        """The node that has a role now. Where several have, any of them."""
        if role == "controller":
            return self._controller()
        topic = {
            "leader": choice.choice([*connection.topics.raw, connection.topics.probabilities]),
            "transaction coordinator": "__transaction_state",
            "group coordinator": "__consumer_offsets",
        }[role]
        partitions = self._metadata(self.broker.nodes).topics[topic].partitions
        return self.broker.nodes[partitions[choice.randrange(len(partitions))].leader - 1]

    def wait_until_whole(self) -> None:
        """Until every copy of every partition is in sync, so that any node can be spared."""

        def whole() -> bool:
            topics = self._metadata(self.broker.nodes).topics.values()
            partitions = [each for topic in topics for each in topic.partitions.values()]
            return all(
                each.leader > 0 and len(each.isrs) == len(each.replicas) for each in partitions
            )

        rigs.wait_for(whole, "every replica to be in sync")

    def wait_until_dropped(self, node: Node) -> None:
        """Until the others have noticed that a node is gone, and have taken its roles."""
        others = [other for other in self.broker.nodes if other is not node]
        rigs.wait_for(lambda: node.id not in self._metadata(others).brokers, "Kafka to fail over")

    def stored_codecs(self, topic: str) -> set[str]:
        """The codecs of a topic's batches, as they lie on the first node's disk."""
        codecs = set()
        for segment in self.broker.nodes[0].data.glob(f"{topic}-*/*.log"):
            with segment.open("rb") as file:
                while len(header := file.read(_BATCH_HEADER.size)) == _BATCH_HEADER.size:
                    length, attributes = _BATCH_HEADER.unpack(header)
                    codecs.add(CODECS[attributes & 7])
                    file.seek(12 + length - len(header), 1)
        return codecs

    def _controller(self) -> Node:
        def elected() -> bool:
            with contextlib.suppress(BrokerError):
                found.append(self.broker.controller())
            return bool(found)

        found: list[Node] = []
        rigs.wait_for(elected, "a controller")
        return found[0]

    def _metadata(self, nodes: list[Node]) -> Any:
        """By a new client, which has no connection to a frozen node to wait on."""
        addresses = ",".join(node.address for node in nodes)
        return Connection(addresses).admin().list_topics(timeout=10)


@contextlib.contextmanager
def local_cluster(nodes: int, hurried: bool) -> Iterator[Cluster]:
    """A `hurried` cluster fails over and back sooner than Kafka does by default."""
    settings = _ONE_GROUP_COORDINATOR | (_HURRIED if hurried else {})
    with contextlib.ExitStack() as stack:
        relays = [stack.enter_context(contextlib.closing(Relay())) for _ in range(nodes)]
        addresses = [relay.address for relay in relays]
        broker = stack.enter_context(LocalBroker(nodes=nodes, settings=settings, relays=addresses))
        for relay, address in zip(relays, str(broker.relayed_address).split(","), strict=True):
            relay.open(int(address.partition(":")[2]))
        yield Cluster(broker, relays)
