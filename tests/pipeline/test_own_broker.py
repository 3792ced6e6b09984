"""What needs a broker of its own: a listener with TLS and SASL."""

import contextlib
from dataclasses import replace

import pytest

from benchmarks import pipeline_rig as rigs
from lswlib.core.errors import BrokerError
from lswlib.kafka.connection import Connection
from tests.pipeline.support import drain, last_words, send, stripewatch
from tests.support import unavailable
from tests.support.tls import write_certificates
from workers.broker import LocalBroker, SecureListener

PASSWORD = "correct-horse-battery"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_certificates(tmp_path_factory.mktemp("tls"))


@pytest.fixture(scope="module")
def own_broker(folder):
    with contextlib.ExitStack() as stack:
        try:
            listener = SecureListener(folder / "broker.pem", "worker", PASSWORD)
            broker = stack.enter_context(LocalBroker(secure=listener))
        except BrokerError as error:
            unavailable(f"no local Kafka: {error}")
        yield broker


@pytest.fixture
def bare_connection(own_broker, folder):
    sign_in = {"sasl_username": "worker", "sasl_password": PASSWORD}
    return Connection(own_broker.secure_address, tls_ca=str(folder / "ca.pem"), **sign_in)


def test_the_pipeline_runs_over_tls_and_sasl(connection, start_worker, small_well):
    worker = start_worker("--log-level=debug")
    blocks = list(rigs.cut(small_well.recording, 2000))
    rigs.put_in_force(connection, small_well.model, ["A"])
    send(connection, "A", blocks)
    drain(connection)
    assert rigs.published(connection) == rigs.offline("A", blocks, small_well.model)
    assert PASSWORD not in worker.get("/metrics")
    assert worker.stop() == 0
    assert PASSWORD not in worker.log.read_text()


def test_a_wrong_password_ends_the_worker(bare_connection, start_worker):
    worker = start_worker(connection=replace(bare_connection, sasl_password="wrong-staple"))
    assert "check the SASL user name, password" in last_words(worker)["detail"]
    assert "wrong-staple" not in worker.log.read_text()


def test_a_broker_that_another_authority_signed_is_refused(bare_connection, folder):
    stranger = replace(bare_connection, tls_ca=str(folder / "stranger.pem"))
    result = stripewatch(stranger, "model", "list")
    assert result.exit_code == 1
    assert "certificate" in result.stderr
