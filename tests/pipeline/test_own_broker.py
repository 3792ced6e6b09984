"""What needs a broker of its own: TLS and SASL, a topic policy, a freeze and a damaged disk."""

import contextlib
import os
import shutil
import subprocess
import threading
import uuid
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks import pipeline_rig as rigs
from lswlib.core.errors import BrokerError
from lswlib.kafka import lookups
from lswlib.kafka.connection import Connection
from tests.pipeline.support import drain, last_words, send, stripewatch, write
from tests.pipeline.token_server import token_server, unsigned_token
from tests.support import unavailable, wait_until
from tests.support.tls import write_certificates
from workers.broker import LocalBroker, SecureListener, local
from workers.kafka import offsets
from workers.kafka.metadata import settings_of
from workers.pipeline.checkpoint import Position
from workers.pipeline.transactions import TransactionalWriter

PASSWORD = "correct-horse-battery"
SETTINGS = {
    "create.topic.policy.class.name": "ManagedPolicy",
    "sasl.enabled.mechanisms": "PLAIN,OAUTHBEARER",
    "listener.name.secure.oauthbearer.sasl.jaas.config": (
        "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required "
        'unsecuredLoginStringClaim_sub="broker" unsecuredValidatorRequiredScope="das";'
    ),
    # With this, a connection ends when its token does.
    "listener.name.secure.oauthbearer.connections.max.reauth.ms": 3_600_000,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_certificates(tmp_path_factory.mktemp("tls"))


@pytest.fixture(scope="module")
def own_broker(folder):
    if not shutil.which("javac"):
        unavailable("no javac, to compile the broker's topic policy")
    with contextlib.ExitStack() as stack:
        try:
            jars, policy = local.class_path(), Path(__file__).with_name("ManagedPolicy.java")
            subprocess.run(["javac", "--release=17", "-cp", jars, "-d", folder, policy], check=True)
            patch = stack.enter_context(pytest.MonkeyPatch.context())
            patch.setattr(local, "class_path", lambda: f"{jars}{os.pathsep}{folder}")
            listener = SecureListener(folder / "broker.pem", "worker", PASSWORD)
            broker = stack.enter_context(LocalBroker(secure=listener, settings=SETTINGS))
        except BrokerError as error:
            unavailable(f"no local Kafka: {error}")
        yield broker


@pytest.fixture
def bare_connection(own_broker, folder):
    sign_in = {"sasl_username": "worker", "sasl_password": PASSWORD}
    prefix = f"test-{uuid.uuid4().hex[:8]}"
    return Connection(
        own_broker.secure_address, prefix=prefix, tls_ca=str(folder / "ca.pem"), **sign_in
    )


@contextlib.contextmanager
def frozen(broker, seconds):
    """Until the block ends, or for `seconds` at most."""
    broker.nodes[0].freeze()
    thaw = threading.Timer(seconds, broker.nodes[0].thaw)
    thaw.start()
    try:
        yield
    finally:
        thaw.cancel()
        thaw.join()
        broker.nodes[0].thaw()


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


def test_the_pipeline_outlives_its_oauth_tokens(connection, start_worker, small_well):
    blocks = list(rigs.cut(small_well.recording, 2000))
    rigs.put_in_force(connection, small_well.model, ["A"])
    with token_server("worker", PASSWORD, seconds=5) as (url, issued):
        oauth = replace(
            connection, sasl_mechanism="OAUTHBEARER", oauth_token_url=url, oauth_scope="das"
        )
        worker = start_worker("--log-level=debug", "--quiet-after=600", connection=oauth)
        send(connection, "A", blocks[:2])
        drain(connection)
        enough = len(issued) + 3
        wait_until(lambda: len(issued) >= enough, "the tokens in use to expire")
        send(oauth, "A", blocks[2:])
        drain(connection)
        assert rigs.published(oauth) == rigs.offline("A", blocks, small_well.model)
        assert worker.stop() == 0
        assert not any(secret in worker.log.read_text() for secret in (PASSWORD, *issued))

        for wrong, complaint in [
            (replace(oauth, sasl_password="wrong-staple"), "401"),
            (replace(oauth, oauth_scope="other"), "refused the token"),
        ]:
            assert complaint in stripewatch(wrong, "model", "list").stderr


def test_a_token_can_come_from_a_file(connection, tmp_path):
    file = tmp_path / "token"
    nobody = {"sasl_username": None, "sasl_password": None}
    oauth = replace(connection, sasl_mechanism="OAUTHBEARER", oauth_token_file=str(file), **nobody)
    file.write_text(unsigned_token(-1))
    assert "it has expired" in stripewatch(oauth, "model", "list").stderr
    file.write_text(unsigned_token(600) + "\n")
    assert stripewatch(oauth, "model", "list").exit_code == 0


def test_client_settings_reach_every_client_of_a_worker(connection, start_worker):
    # The certificate names 127.0.0.1, so only a client that has the setting can start from here.
    address = connection.broker.replace("127.0.0.1", "localhost")
    assert stripewatch(replace(connection, broker=address), "model", "list").exit_code == 1
    lax = "ssl.endpoint.identification.algorithm=none 'client.id=north field'"
    worker = start_worker(
        "--stage=segment", connection=replace(connection, broker=address, client_settings=lax)
    )
    worker.wait_ready()
    admin = connection.admin()
    [group] = admin.describe_consumer_groups([f"{connection.prefix}.workers"]).values()
    assert [member.client_id for member in group.result().members] == ["north field"]


def test_a_managed_cluster_gets_the_settings_that_it_allows(bare_connection):
    managed = replace(bare_connection, prefix="managed")
    result = stripewatch(managed, "topics", "create", "--partitions=1")
    assert result.exit_code == 0, result.output
    assert "segment.bytes is 52428800, because the cluster refused 33554432" in result.stdout
    assert "min.compaction.lag.ms is the cluster's default" in result.stdout
    settings = settings_of(managed.admin(), "managed.state.segment")
    assert (settings["cleanup.policy"], settings["max.message.bytes"]) == ("compact", "8388608")
    assert stripewatch(managed, "topics", "create").stdout.count("drift") == 1  # the lag


def test_a_lookup_that_times_out_is_not_an_answer(own_broker, connection, monkeypatch):
    admin, topic = connection.admin(), connection.topics.rejected
    write(connection, topic, None, b"one")
    assert offsets.end_offset(admin, topic, 0) == 1
    monkeypatch.setattr(lookups, "REQUEST_SECONDS", 0.5)
    with frozen(own_broker, 2.5):
        assert offsets.end_offset(admin, topic, 0) == 1
    monkeypatch.setattr(lookups, "PATIENCE_SECONDS", 0.0)
    with frozen(own_broker, 60), pytest.raises(BrokerError, match="cannot look up the offsets"):
        offsets.end_offset(admin, topic, 0)


def test_a_producer_that_gave_up_a_request_asks_for_a_new_epoch(own_broker, context, stages):
    hasty = replace(context.connection, client_settings={"socket.timeout.ms": 2000})
    place = (stages["transform"], hasty.topics.raw[0], 0)
    writer = TransactionalWriter(replace(context, connection=hasty), *place, lambda: True)
    writer.claim()
    writer.commit([], {}, Position(1, "id", 3, 3, 0))
    assert not writer.abandoned_request
    with frozen(own_broker, 2.5):
        writer.commit([], {}, Position(2, "id", 3, 3, 0))
    assert writer.abandoned_request


def test_a_batch_that_the_disk_has_damaged_ends_the_worker(own_broker, connection, start_worker):
    topic = connection.topics.raw[0]
    write(connection, topic, b"well", b"sound samples", partition=0)
    [segment] = (own_broker.nodes[0].data / f"{topic}-0").glob("*.log")
    with segment.open("r+b") as file:
        file.seek(file.read().index(b"sound"))
        file.write(b"S")
    failure = last_words(start_worker("--stage=transform"))
    assert failure["cause"] == "input_unreadable"
    assert f"{topic}/0, the batch at offset 0 is damaged (it fails its CRC)" in failure["detail"]
