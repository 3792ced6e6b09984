"""A feeder finds its well's last block, however much other wells have sent since."""

from lswlib.kafka.reading import Reader, partition_of
from tests.pipeline.support import stripewatch
from tests.support.kafka import PARTITIONS
from tests.support.recordings import ramp, save


def test_a_feeder_without_a_bookmark_sends_nothing_twice(connection, tmp_path):
    file, topic = save(tmp_path / "a.npz", ramp(0, 100), at_s=0), connection.topics.raw[0]

    def blocks_after_feed(machine, *options):
        arguments = ["--well=w", "--speed=0", "--state-dir", tmp_path / machine, *options]
        result = stripewatch(connection, "feed", file, *arguments)
        assert result.exit_code == 0, result.output
        with Reader(connection, topic, well="w") as reader:
            return len(list(reader))

    assert blocks_after_feed("first") == 1
    neighbour = connection.producer()
    for _ in range(5000):
        neighbour.produce(topic, b"samples", b"neighbour", partition_of("w", PARTITIONS))
    assert neighbour.flush(30) == 0
    assert blocks_after_feed("second") == 1
    assert blocks_after_feed("third", "--look-back=0") == 2
