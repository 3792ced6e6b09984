"""A Kafka cluster of one or more nodes that listen on 127.0.0.1."""

import base64
import contextlib
import shutil
import socket
import tempfile
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Self

from confluent_kafka import KafkaException

from lswlib.core.errors import BrokerError
from lswlib.kafka.connection import Connection
from workers.broker.jars import class_path
from workers.broker.java import find_java
from workers.broker.node import START_SECONDS, Node
from workers.broker.settings import SecureListener, java_options, server_settings

HOST = "127.0.0.1"
_LISTENERS = ("PLAINTEXT", "CONTROLLER", "SECURE", "RELAYED")


class LocalBroker:
    """Kafka for as long as a `with` block lasts.

    The nodes listen from `port` up, or on free ports. Without `data_dir` their data is removed
    when they stop. `settings` are Kafka's own, for every node. `relays` has an address for each
    node: a client that comes in by `relayed_address` is told to find the nodes there.
    """

    def __init__(
        self,
        port: int | None = None,
        data_dir: Path | str | None = None,
        *,
        secure: SecureListener | None = None,
        nodes: int = 1,
        settings: Mapping[str, object] | None = None,
        relays: Sequence[str] = (),
    ) -> None:
        free = iter(_free_ports(nodes * len(_LISTENERS)))
        self._ports = {name: [next(free) for _ in range(nodes)] for name in _LISTENERS}
        if port:
            self._ports["PLAINTEXT"] = list(range(port, port + nodes))
        self.port = self._ports["PLAINTEXT"][0]
        self.address = ",".join(self._addresses("PLAINTEXT"))
        self.secure_address = ",".join(self._addresses("SECURE")) if secure else None
        self.relayed_address = ",".join(self._addresses("RELAYED")) if relays else None
        self.nodes: list[Node] = []
        self._secure, self._relays = secure, relays
        self._settings = server_settings(nodes) | (secure.settings() if secure else {})
        self._settings |= settings or {}
        self._data_dir = None if data_dir is None else Path(data_dir).resolve()
        self._cleanup = contextlib.ExitStack()

    def __enter__(self) -> Self:
        addresses = self._addresses("PLAINTEXT")
        java = [find_java(), *java_options(len(addresses)), "-cp", class_path()]
        with contextlib.ExitStack() as cleanup:
            scratch = Path(tempfile.mkdtemp(prefix="stripewatch-kafka-"))
            cleanup.callback(shutil.rmtree, scratch, ignore_errors=True)
            for port in self._ports["PLAINTEXT"]:
                _check_port(port)
            folders = _data_folders(self._data_dir or scratch, len(addresses))
            self.nodes = [
                Node(index + 1, address, java, folders[index], scratch)
                for index, address in enumerate(addresses)
            ]
            # Data that is about to be removed needs no clean shutdown.
            cleanup.callback(self._on_every_node, Node.stop if self._data_dir else Node.kill)
            self._prepare()
            self._start()
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def restart(self) -> None:
        """Stop Kafka and start it again, with the same addresses and data."""
        self._on_every_node(Node.stop)
        self._start()

    def wait(self) -> None:
        """Block while any node runs, and raise `BrokerError` when none does."""
        while any(node.running for node in self.nodes):
            time.sleep(0.2)
        raise self.nodes[0].failure("stopped")

    def controller(self) -> Node:
        """The active controller. Kafka's metadata names a random broker in its place."""
        _, winner = max(node.latest_election() for node in self.nodes)
        if winner < 0:
            raise BrokerError("the local Kafka is electing a controller")
        return self.nodes[winner - 1]

    def _addresses(self, listener: str) -> list[str]:
        return [f"{HOST}:{port}" for port in self._ports[listener]]

    def _prepare(self) -> None:
        controllers = enumerate(self._addresses("CONTROLLER"), 1)
        voters = ",".join(f"{number}@{address}" for number, address in controllers)
        for index, node in enumerate(self.nodes):
            node.configure(
                self._settings | self._listeners(index) | {"controller.quorum.voters": voters}
            )
        fresh = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        cluster_id = next(filter(None, map(Node.cluster_id, self.nodes)), fresh)
        self._on_every_node(lambda node: None if node.cluster_id() else node.format(cluster_id))

    def _listeners(self, index: int) -> dict[str, object]:
        bound = {name: self._addresses(name)[index] for name in _LISTENERS}
        advertised = {"PLAINTEXT": bound["PLAINTEXT"]}
        if self._secure:
            advertised["SECURE"] = bound["SECURE"]
        if self._relays:
            advertised["RELAYED"] = self._relays[index]
        return {
            "listeners": ",".join(
                f"{name}://{bound[name]}" for name in [*advertised, "CONTROLLER"]
            ),
            "advertised.listeners": ",".join(f"{name}://{at}" for name, at in advertised.items()),
        }

    def _start(self) -> None:
        for node in self.nodes:
            node.start()
        deadline = time.monotonic() + START_SECONDS
        for node in self.nodes:
            while not self._sees_every_node(node):
                if ended := [other for other in self.nodes if not other.running]:
                    raise ended[0].failure("could not start")
                if time.monotonic() > deadline:
                    raise node.failure(f"did not answer within {START_SECONDS} s")
                time.sleep(0.05)

    def _sees_every_node(self, node: Node) -> bool:
        try:
            brokers = Connection(node.address).admin().list_topics(timeout=1).brokers
        except KafkaException:
            return False
        return len(brokers) == len(self.nodes)

    def _on_every_node(self, action: Callable[[Node], None]) -> None:
        with ThreadPoolExecutor(len(self.nodes)) as pool:
            list(pool.map(action, self.nodes))


def _data_folders(parent: Path, nodes: int) -> list[Path]:
    if "," in str(parent):
        raise BrokerError(f"Kafka cannot keep its data in {parent}: it has a comma")
    parent.mkdir(parents=True, exist_ok=True)
    names = [f"kafka-data-{number}-of-{nodes}" for number in range(1, nodes + 1)]
    folders = [parent / name for name in (names if nodes > 1 else ["kafka-data"])]
    for found in (*parent.glob("kafka-data"), *parent.glob("kafka-data-*-of-*")):
        if found not in folders:
            before = found.name.partition("-of-")[2] or 1
            raise BrokerError(
                f"the data in {parent} was made with --nodes {before}: "
                "use that, or another --data-dir"
            )
    return folders


def _check_port(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except (OSError, OverflowError) as error:
        cause = (getattr(error, "strerror", None) or "no such port").partition(" (")[0]
        raise BrokerError(
            f"cannot listen on {HOST}:{port} ({cause}): choose another --port"
        ) from None


def _free_ports(count: int) -> list[int]:
    with contextlib.ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server((HOST, 0))) for _ in range(count)]
        return [server.getsockname()[1] for server in servers]
