"""The ACLs in docs/cluster.md are enough for each role, and none of them is spare."""

import contextlib
import re
from pathlib import Path
from typing import NamedTuple

import pytest
from confluent_kafka.admin import (
    AclBinding,
    AclBindingFilter,
    AclOperation,
    AclPermissionType,
    ResourcePatternType,
    ResourceType,
)

import lswlib
from benchmarks import pipeline_rig as rigs
from lswlib.kafka.connection import Connection
from tests.pipeline.support import drain, stripewatch, write
from tests.support import unavailable
from tests.support.tls import write_certificates
from workers.broker import LocalBroker, SecureListener
from workers.process.launch import TrainerProcess, WorkerProcess

PASSWORD = "correct-horse-battery"
PAGE = Path(__file__).parents[2] / "docs" / "cluster.md"
ROW = re.compile(r"^\| ([\w ]+) \| (topic|group|transactional id) \| (.+) \| (.+) \|$", re.M)
DECISION = re.compile(
    r"User:(?P<user>\S+) is (?P<verdict>Allowed|Denied) operation = (?P<operation>\w+) "
    r".* on resource = (?P<resource>\w+):LITERAL:(?P<name>\S+)"
)
LOG_EVERY_DECISION = "-Dorg.slf4j.simpleLogger.log.kafka.authorizer.logger=debug"


class Right(NamedTuple):
    user: str
    resource: str
    operation: str
    name: str

    def covers(self, use):
        prefix, wildcard, _ = self.name.partition("*")
        named = use.name.startswith(prefix) if wildcard else use.name == self.name
        return self[:3] == use[:3] and named

    def binding(self):
        pattern = "PREFIXED" if self.name.endswith("*") else "LITERAL"
        return AclBinding(
            self.resource,
            self.name.removesuffix("*"),
            pattern,
            f"User:{self.user}",
            "*",
            self.operation,
            "ALLOW",
        )


def constant(name):
    """As TRANSACTIONAL_ID, whether it is spelled TransactionalId or transactional id."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])| ", "_", name).upper()


RIGHTS = [
    Right(role.lower().replace(" ", "-"), constant(resource), constant(operation), name.strip("`"))
    for role, resource, operations, names in ROW.findall(PAGE.read_text())
    for operation in operations.split(", ")
    for name in names.split(", ")
]
USERS = tuple(dict.fromkeys(right.user for right in RIGHTS))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_certificates(tmp_path_factory.mktemp("permissions"))


@pytest.fixture(scope="module")
def guarded(folder):
    listener = SecureListener(folder / "broker.pem", "admin", PASSWORD, restricted=USERS)
    with contextlib.ExitStack() as stack, pytest.MonkeyPatch.context() as patch:
        patch.setenv("JAVA_TOOL_OPTIONS", LOG_EVERY_DECISION)
        try:
            broker = stack.enter_context(LocalBroker(secure=listener))
        except lswlib.BrokerError as error:
            unavailable(f"no local Kafka: {error}")
        patch.undo()
        grant(Connection(broker.address).admin(), [right.binding() for right in RIGHTS])
        yield broker


def grant(admin, bindings):
    for result in admin.create_acls(bindings).values():
        result.result()
    anything = (ResourcePatternType.ANY, None, None, AclOperation.ANY, AclPermissionType.ANY)
    every = AclBindingFilter(ResourceType.ANY, None, *anything)
    rigs.wait_for(lambda: len(admin.describe_acls(every).result()) == len(bindings), "the ACLs")


@pytest.fixture(scope="module")
def signed_in(guarded, folder):
    def connection(user):
        sign_in = {"sasl_username": user, "sasl_password": PASSWORD}
        return Connection(guarded.secure_address, tls_ca=str(folder / "ca.pem"), **sign_in)

    return connection


@pytest.fixture(scope="module")
def decisions(guarded, signed_in, folder, small_well):
    """Runs every role, and gives what the broker allowed and denied them."""

    def run(user, *arguments):
        result = stripewatch(signed_in(user), *arguments)
        assert result.exit_code == 0, (user, arguments, result.output)
        return result.stdout

    admin = signed_in("admin")
    model, recording = folder / "well.model", folder / "well.npz"
    small_well.model.save(model)
    run("admin", "simulate", "-o", recording, "--seconds=4", "--channels=64")
    for _ in range(2):  # the second time, it looks for drift
        run("topic-creator", "topics", "create", "--partitions=1")
    run("model-publisher", "model", "publish", model, "--well=A")
    assert small_well.model.id in run("model-publisher", "model", "list")
    feed = ("feed", recording, "--speed=0", "--start-time=now")
    for turn in range(2):  # the second time, each has to read where the first left off
        run("feeder", *feed, "--well=A", f"--state-dir={folder / str(turn)}")
        write(admin, "das.raw", b"A", b"a record to reject")
        worker = WorkerProcess(signed_in("worker"), log=folder / f"worker-{turn}.log")
        try:
            worker.wait_ready(60)
            drain(admin)
        finally:
            assert worker.stop() == 0, worker.log.read_text()
    run("feeder", *feed, "--well=new", f"--state-dir={folder}")
    worker = WorkerProcess(admin, log=folder / "worker.log")
    trainer = TrainerProcess(signed_in("trainer"), "--seconds=4", log=folder / "trainer.log")
    try:
        rigs.wait_for(lambda: trainer.events("assigned"), "the trainer to assign a model")
    finally:
        assert (trainer.stop(), worker.stop()) == (0, 0), trainer.log.read_text()
    assert "opened" in run("reader", "tail", "--no-follow")
    with lswlib.MaskClient(signed_in("reader")) as client:
        assert client.final_until("A")
    run("audit", "audit", "--well=A", "--report=-")

    found = {"Allowed": set(), "Denied": set()}
    for line in DECISION.finditer(guarded.nodes[0].log.read_text()):
        use = Right(line["user"], constant(line["resource"]), line["operation"], line["name"])
        found[line["verdict"]].add(use)
    return found


def test_no_role_is_denied_anything_but_the_group_that_it_never_uses(decisions):
    assert {use[1:] for use in decisions["Denied"]} == {("GROUP", "DESCRIBE", "das.reader")}


def test_every_documented_right_is_used(decisions):
    assert len(USERS) >= 7
    assert [right for right in RIGHTS if not any(map(right.covers, decisions["Allowed"]))] == []


@pytest.mark.usefixtures("decisions")
def test_a_role_cannot_do_anothers_work_and_is_told_why(signed_in, folder):
    for user, *command in (
        ("audit", "model", "publish", folder / "well.model", "--well=B"),
        ("reader", "feed", folder / "well.npz", "--well=B", f"--state-dir={folder}"),
        ("feeder", "tail", "--no-follow"),
    ):
        result = stripewatch(signed_in(user), *command)
        assert result.exit_code == 1
        assert "authoriz" in result.stderr.lower(), result.stderr
