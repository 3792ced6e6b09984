"""One Kafka node, broker and controller both, that listens on 127.0.0.1."""

import base64
import contextlib
import re
import shutil
import socket
import subprocess
import tempfile
import time
import uuid
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from confluent_kafka import KafkaException

from lswlib.core.errors import BrokerError
from lswlib.kafka.connection import Connection
from workers.broker.jars import class_path
from workers.broker.java import find_java
from workers.children import Child

HOST = "127.0.0.1"
_START_SECONDS = 240
_JAVA_OPTIONS = (
    "-Xms128m",
    "-Xmx768m",
    "-XX:+UseSerialGC",
    "-XX:-UsePerfData",
    "-XX:+ExitOnOutOfMemoryError",
    "-Djava.net.preferIPv4Stack=true",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
    "-Dorg.slf4j.simpleLogger.showDateTime=true",
)
_SINGLE_NODE = {
    "process.roles": "broker,controller",
    "node.id": 1,
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SECURE:SASL_SSL",
    "auto.create.topics.enable": "false",
    "offsets.topic.replication.factor": 1,
    "offsets.topic.num.partitions": 2,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "transaction.state.log.num.partitions": 2,
    "share.coordinator.state.topic.replication.factor": 1,
    "share.coordinator.state.topic.min.isr": 1,
    "group.initial.rebalance.delay.ms": 0,
    "broker.heartbeat.interval.ms": 500,
    "controlled.shutdown.enable": "false",  # there is no other node to hand over to
    "log.cleaner.dedupe.buffer.size": 2**24,
    "num.network.threads": 2,
    "num.io.threads": 4,
    "socket.send.buffer.bytes": -1,  # the system's own sizing suits blocks of a megabyte
    "socket.receive.buffer.bytes": -1,
}


@dataclass(frozen=True)
class SecureListener:
    """A second port, with TLS and SASL PLAIN. `pem` holds a PKCS#8 key and its certificates."""

    pem: Path
    username: str
    password: str = field(repr=False)


class LocalBroker:
    """Kafka for as long as a `with` block lasts.

    Without `port` it takes a free one. Without `data_dir` its data is removed when it stops.
    """

    def __init__(
        self,
        port: int | None = None,
        data_dir: Path | str | None = None,
        *,
        secure: SecureListener | None = None,
    ) -> None:
        free_port, self._controller_port, secure_port = _free_ports(3)
        self.port = port or free_port
        self.address = f"{HOST}:{self.port}"
        self.secure_address = f"{HOST}:{secure_port}" if secure else None
        self._secure = secure
        self._data_dir = None if data_dir is None else Path(data_dir).resolve()
        self._cleanup = contextlib.ExitStack()

    def __enter__(self) -> Self:
        self._java = [find_java(), *_JAVA_OPTIONS, "-cp", class_path()]
        with contextlib.ExitStack() as cleanup:
            self._scratch = Path(tempfile.mkdtemp(prefix="stripewatch-kafka-"))
            cleanup.callback(shutil.rmtree, self._scratch, ignore_errors=True)
            self._folder = self._data_dir or self._scratch
            self._log = self._scratch / "kafka.log"
            self._settings = self._scratch / "server.properties"
            self._cleanup = cleanup
            self._check_port()
            self._write_settings()
            self._format()
            self._start()
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def restart(self) -> None:
        """Stop Kafka and start it again, with the same address and data."""
        self._process.stop()
        self._start()

    def wait(self) -> None:
        """Block while Kafka runs, and raise `BrokerError` if it ends by itself."""
        self._process.wait()
        raise self._failure("stopped")

    def _check_port(self) -> None:
        try:
            socket.create_server((HOST, self.port)).close()
        except OSError as error:
            cause = (error.strerror or "").partition(" (")[0]
            raise BrokerError(
                f"cannot listen on {self.address} ({cause}): choose another --port"
            ) from None

    def _write_settings(self) -> None:
        listeners = f"PLAINTEXT://{self.address}"
        settings = _SINGLE_NODE | {"log.dirs": self._folder / "kafka-data"}
        if self._secure:
            listeners += f",SECURE://{self.secure_address}"
            settings |= {
                "ssl.keystore.type": "PEM",
                "ssl.keystore.location": self._secure.pem,
                "sasl.enabled.mechanisms": "PLAIN",
                "listener.name.secure.plain.sasl.jaas.config": (
                    "org.apache.kafka.common.security.plain.PlainLoginModule required "
                    f'user_{self._secure.username}="{self._secure.password}";'
                ),
            }
        controller = f"{HOST}:{self._controller_port}"
        settings |= {
            "listeners": f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": listeners,
            "controller.quorum.voters": f"1@{controller}",
        }
        lines = (f"{name}={_escaped(str(value))}\n" for name, value in settings.items())
        self._settings.write_text("".join(lines))

    def _format(self) -> None:
        if "," in str(self._folder):
            raise BrokerError(f"Kafka cannot keep its data in {self._folder}: it has a comma")
        self._folder.mkdir(parents=True, exist_ok=True)
        if (self._folder / "kafka-data" / "meta.properties").exists():
            return
        cluster = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        tool = ["-XX:TieredStopAtLevel=1", "kafka.tools.StorageTool", "format"]
        self._run(*tool, f"--cluster-id={cluster}", f"--config={self._settings}")
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_START_SECONDS)
        if self._process.stop():
            raise self._failure("could not prepare its data folder")

    def _start(self) -> None:
        self._run("kafka.Kafka", str(self._settings))
        admin = Connection(self.address).admin()
        deadline = time.monotonic() + _START_SECONDS
        while self._process.poll() is None:
            with contextlib.suppress(KafkaException):
                if admin.list_topics(timeout=1).brokers:
                    return
            if time.monotonic() > deadline:
                raise self._failure(f"did not answer within {_START_SECONDS} s")
            time.sleep(0.05)
        raise self._failure("could not start")

    def _run(self, *arguments: str) -> None:
        with self._log.open("wb") as log:
            command = [*self._java, *arguments]
            self._process = Child(command, self._scratch, stdout=log, stderr=log)
        # Data that is about to be removed needs no clean shutdown.
        self._cleanup.callback(self._process.stop, 30 if self._data_dir else 0)

    def _failure(self, what: str) -> BrokerError:
        log = self._log.read_text(errors="replace")
        causes = re.findall(r"(?:Exception|Error): (.+)", log) or log.splitlines()[-1:]
        cause = causes[-1] if causes else f"exit status {self._process.returncode}"
        return BrokerError(f"the local Kafka {what}: {cause[:400]}")


def _free_ports(count: int) -> list[int]:
    with contextlib.ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server((HOST, 0))) for _ in range(count)]
        return [server.getsockname()[1] for server in servers]


def _escaped(value: str) -> str:
    """A value as Java's properties files spell it."""
    units = memoryview(value.encode("utf-16")).cast("H")[1:]
    return "".join(
        chr(unit) if 32 <= unit < 127 and chr(unit) != "\\" else f"\\u{unit:04x}" for unit in units
    )
