"""The pipeline on a cluster that loses nodes."""

import contextlib

import pytest

from benchmarks import failover
from benchmarks import pipeline_rig as rigs
from benchmarks.chaos.cluster import local_cluster
from benchmarks.chaos.feeder import CODECS
from benchmarks.chaos.run import WELLS, run
from lswlib import BrokerError
from tests.support import unavailable

SHORT_RUN = (
    "kill a worker inside a transaction",
    "kill the transaction coordinator",
    "freeze a worker past its session",
    "kill the trainer over a new well",
    "silence one link",
    "reject sends",
    "restart the leader",
    "join and leave under a backlog",
    "freeze the controller",
    "terminate a worker",
)


@pytest.fixture(scope="module")
def cluster():
    with contextlib.ExitStack() as stack:
        try:
            cluster = stack.enter_context(local_cluster(3, hurried=False))
        except BrokerError as error:
            unavailable(f"no local Kafka: {error}")
        yield cluster


def test_faults_on_workers_and_brokers_lose_and_repeat_nothing(cluster):
    outcome = run(cluster, SHORT_RUN, seed=1)
    assert outcome.records["stripes"] > 0
    assert outcome.records["summaries"] > 0
    assert len(outcome.audits) == WELLS + 1  # and the trainer's
    assert outcome.codecs == set(CODECS)
    assert outcome.passed, outcome


def test_every_well_publishes_again_though_a_broker_is_frozen_for_good(cluster):
    outcome = failover.freeze_for_good(cluster, "group coordinator")
    assert outcome.exits == []
    assert outcome.seconds <= 45


def test_the_comparison_notices_each_kind_of_damage():
    def verdict(*found):
        result = rigs.compare({("A", "stripes"): [b"1", b"2"]}, {("A", "stripes"): list(found)})
        return result.lost, result.repeated, result.unexpected, result.exact

    assert verdict(b"1", b"2") == (0, 0, 0, True)
    assert verdict(b"2", b"1") == (0, 0, 0, False)
    assert verdict(b"1", b"1", b"3") == (1, 1, 1, False)
