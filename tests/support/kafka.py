"""A pytest plugin: a real Kafka, a fresh set of topics for each test, and workers."""

import contextlib
import os
import uuid

import pytest

from benchmarks.pipeline_rig import delete_topics
from lswlib.core.errors import BrokerError
from lswlib.kafka.connection import Connection
from tests.support import unavailable
from workers.broker import LocalBroker
from workers.kafka.topics import create_topics
from workers.process.launch import WorkerProcess

PARTITIONS = 3


@pytest.fixture(scope="session")
def broker():
    """HOST:PORT of STRIPEWATCH_TEST_BROKER, else of a container, else of a local Kafka."""
    with contextlib.ExitStack() as stack:
        try:
            address = (
                os.environ.get("STRIPEWATCH_TEST_BROKER")
                or _start_container(stack)
                or stack.enter_context(LocalBroker()).address
            )
            Connection(address).check(timeout=30)
        except BrokerError as error:
            unavailable(f"no Kafka: {error}")
        yield address


@pytest.fixture
def bare_connection(broker):
    """A connection with a prefix of its own and no topics yet. They are deleted afterwards."""
    connection = Connection(broker, prefix=f"test-{uuid.uuid4().hex[:8]}")
    yield connection
    delete_topics(connection)


@pytest.fixture
def connection(bare_connection):
    """A connection with a prefix of its own, whose topics exist."""
    create_topics(bare_connection, PARTITIONS)
    return bare_connection


@pytest.fixture
def start_worker(bare_connection, tmp_path):
    """Start `stripewatch worker *arguments` on the test's topics; it is killed afterwards."""
    workers = []

    def start(*arguments, connection=bare_connection):
        log = tmp_path / f"worker-{len(workers)}.log"
        workers.append(WorkerProcess(connection, *arguments, log=log))
        return workers[-1]

    yield start
    for worker in workers:
        worker.stop(grace=0)
        print(f"{worker.log.name}:\n{worker.log.read_text()[-6000:]}")  # shown if the test failed


def _start_container(stack):
    try:
        import docker
        from testcontainers.community.kafka import KafkaContainer
    except ImportError:
        return None
    try:
        docker.from_env(timeout=5).ping()
        container = KafkaContainer().with_kraft()
        container.with_env("KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR", "1")
        container.with_env("KAFKA_TRANSACTION_STATE_LOG_MIN_ISR", "1")
        return stack.enter_context(container).get_bootstrap_server()
    except (docker.errors.DockerException, OSError):
        return None
