"""How a local Kafka and its Java differ from their defaults."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class SecureListener:
    """A second port, with TLS and SASL PLAIN. `pem` holds a PKCS#8 key and its certificates.

    With `restricted` users, the broker enforces ACLs: they sign in with the same password, and may
    do only what an ACL allows. `username`, and any client of the plain port, may do anything.
    """

    pem: Path
    username: str
    password: str = field(repr=False)
    restricted: tuple[str, ...] = ()

    def settings(self) -> dict[str, object]:
        users = " ".join(
            f'user_{name}="{self.password}"' for name in (self.username, *self.restricted)
        )
        signing_in: dict[str, object] = {
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": self.pem,
            "sasl.enabled.mechanisms": "PLAIN",
            "listener.name.secure.plain.sasl.jaas.config": (
                f"org.apache.kafka.common.security.plain.PlainLoginModule required {users};"
            ),
        }
        enforcing = {
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": f"User:ANONYMOUS;User:{self.username}",
        }
        return signing_in | enforcing if self.restricted else signing_in


def java_options(nodes: int) -> list[str]:
    return [
        "-Xms128m",
        "-Xmx768m" if nodes == 1 else "-Xmx512m",
        "-XX:TieredStopAtLevel=1",  # the full compiler would take a core for its first minutes
        "-XX:+UseSerialGC",
        "-XX:-UsePerfData",
        "-XX:+ExitOnOutOfMemoryError",
        "-Djava.net.preferIPv4Stack=true",
        "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
        "-Dorg.slf4j.simpleLogger.showDateTime=true",
    ]


def server_settings(nodes: int) -> dict[str, object]:
    """What all nodes of a cluster have in common."""
    copies = min(3, nodes)
    in_sync = max(1, copies - 1)
    return {
        "process.roles": "broker,controller",
        "controller.listener.names": "CONTROLLER",
        "inter.broker.listener.name": "PLAINTEXT",
        "listener.security.protocol.map": (
            "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,RELAYED:PLAINTEXT,SECURE:SASL_SSL"
        ),
        "auto.create.topics.enable": "false",
        "default.replication.factor": copies,
        "min.insync.replicas": in_sync,
        "offsets.topic.replication.factor": copies,
        "offsets.topic.num.partitions": max(2, nodes),
        "transaction.state.log.replication.factor": copies,
        "transaction.state.log.min.isr": in_sync,
        "transaction.state.log.num.partitions": max(2, nodes),
        "share.coordinator.state.topic.replication.factor": copies,
        "share.coordinator.state.topic.min.isr": in_sync,
        "group.initial.rebalance.delay.ms": 0,
        "broker.heartbeat.interval.ms": 500,
        "controlled.shutdown.enable": str(nodes > 1).lower(),  # it needs a node to hand over to
        "log.segment.delete.delay.ms": 1000,  # a deleted topic frees its disk at once
        "log.cleaner.dedupe.buffer.size": 2**24,
        "num.network.threads": 2 if nodes == 1 else 1,
        "num.io.threads": 4,
        "socket.send.buffer.bytes": -1,  # the system's own sizing suits blocks of a megabyte
        "socket.receive.buffer.bytes": -1,
    }
