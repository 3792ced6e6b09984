"""`stripewatch broker --nodes`."""

import socket
import subprocess
import sys

import pytest
from click.testing import CliRunner

from lswlib.kafka.connection import Connection
from workers.cli import main
from workers.kafka.topics import create_topics
from workers.process.children import Child

pytestmark = pytest.mark.usefixtures("broker")  # where no Kafka can be had, these are skipped too


def free_ports_in_a_row(count):
    """Below the range from which the system hands out ports."""

    def free(port):
        try:
            socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            return False
        return True

    starts = range(21_000, 22_000, count)
    rows = (range(start, start + count) for start in starts)
    return next(ports for ports in rows if all(map(free, ports)))


def test_three_nodes_keep_three_copies_and_their_data_is_not_opened_as_one(tmp_path):
    ports = free_ports_in_a_row(3)
    arguments = ["broker", f"--port={ports[0]}", f"--data-dir={tmp_path}"]
    process = Child(
        [sys.executable, "-m", "workers", *arguments, "--nodes=3"], stdout=subprocess.PIPE
    )
    try:
        addresses = ",".join(f"127.0.0.1:{port}" for port in ports)
        assert process.stdout.readline().decode() == f"Kafka is ready on {addresses}\n"
        connection = Connection(f"127.0.0.1:{ports[0]}")
        create_topics(connection, partitions=1)
        topic = connection.admin().list_topics(timeout=30).topics["das.raw"]
        assert sorted(topic.partitions[0].replicas) == [1, 2, 3]
    finally:
        status = process.stop(grace=60)
    assert status == 0

    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 1
    assert "was made with --nodes 3" in result.stderr


def test_a_later_nodes_port_that_is_taken_is_named():
    first, second = free_ports_in_a_row(2)
    with socket.create_server(("127.0.0.1", second)):
        result = CliRunner().invoke(main, ["broker", f"--port={first}", "--nodes=2"])
    assert result.exit_code == 1
    assert f"cannot listen on 127.0.0.1:{second}" in result.stderr
