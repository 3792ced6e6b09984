"""feed, and train from the raw topic, on a real Kafka."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from confluent_kafka import OFFSET_END, TopicPartition

import lswlib
from lswlib.data.span import Span
from lswlib.files.options import ReadOptions
from lswlib.kafka.reading import Reader, partition_of
from tests.support import wait_until
from tests.support.kafka import PARTITIONS
from tests.support.recordings import START, ramp, run, save
from workers.feed import watch
from workers.feed.bookmark import Bookmark, FileStamp
from workers.feed.feeder import Feeder
from workers.feed.follow import FolderFeeder
from workers.feed.recent import RecentData

FROZEN = Path(__file__).parents[1] / "frozen"


@pytest.fixture
def kafka(connection, monkeypatch):
    """The test's topics, which commands find through the environment."""
    for name, value in connection.environment().items():
        monkeypatch.setenv(name, value)
    return connection


def blocks_on(connection):
    with Reader(connection, connection.topics.raw, well="w") as reader:
        return [lswlib.decode_raw(record.value, "w") for record in reader]


def assert_stream(connection, *ranges):
    """The topic holds exactly these ranges of `ramp`, in order, each sample at its own index."""
    blocks = blocks_on(connection)
    indices = [np.arange(block.span.start_sample, block.span.end_sample) for block in blocks]
    assert np.concatenate(indices).tolist() == [n for pair in ranges for n in range(*pair)]
    for block in blocks:
        assert np.array_equal(block.data, ramp(block.span.start_sample, block.span.end_sample))


def feed(*arguments, **options):
    return run("feed", *arguments, "--well", "w", "--speed", 0, **options)


@pytest.mark.parametrize("dated", [True, False])
def test_feeds_continue_the_stream_and_repeat_nothing(kafka, tmp_path, dated):
    a, b, c = (
        save(tmp_path / f"{n}.npz", ramp(n, n + 100), at_s=n / 1000 if dated else None)
        for n in (0, 100, 200)
    )
    feed(a)
    assert "Left out 1 file" in feed(a)
    feed(b)
    assert "Sent samples 200 to 300" in feed(a, b, c)
    assert_stream(kafka, (0, 300))
    assert blocks_on(kafka)[-1].last


def test_a_gap_between_feeds_stays_a_gap_without_any_bookmark(kafka, tmp_path):
    save(tmp_path / "a.npz", ramp(0, 100), at_s=0)
    feed(tmp_path, "--state-dir", tmp_path / "one")
    save(tmp_path / "b.npz", ramp(50, 150), at_s=0.05)
    save(tmp_path / "c.npz", ramp(5000, 5100), at_s=5)
    feed(tmp_path, "--state-dir", tmp_path / "another")
    assert_stream(kafka, (0, 150), (5000, 5100))
    assert blocks_on(kafka)[-1].span.start_time_ns == START.astype(int) + 5 * 10**9


def test_the_bookmark_outlasts_retention(kafka, tmp_path):
    save(tmp_path / "a.npz", ramp(0, 100))
    feed(tmp_path)
    admin = kafka.admin()
    everything = TopicPartition(kafka.topics.raw[0], partition_of("w", PARTITIONS), OFFSET_END)
    for answer in admin.delete_records([everything]).values():
        answer.result()
    save(tmp_path / "b.npz", ramp(100, 200))
    feed(tmp_path)
    assert_stream(kafka, (100, 200))


def test_a_new_start_time_replays_a_file(kafka, tmp_path):
    path = save(tmp_path / "a.npz", ramp(0, 100), at_s=0)
    feed(path)
    feed(path, "--start-time", "2024-05-31T08:00:09Z")
    assert [block.span.start_sample for block in blocks_on(kafka)] == [0, 9000]


def test_speed_paces_the_blocks_and_gaps_take_no_time(kafka, tmp_path):
    save(tmp_path / "a.npz", ramp(0, 1000), at_s=0)
    save(tmp_path / "b.npz", ramp(900_000, 901_000), at_s=900)
    began = time.monotonic()
    run("feed", tmp_path, "--well", "w", "--speed", 4)
    assert time.monotonic() - began >= 0.5
    assert {block.span.samples for block in blocks_on(kafka)} == {200}
    assert_stream(kafka, (0, 1000), (900_000, 901_000))


def test_a_follower_that_is_killed_resumes_within_the_file(kafka, tmp_path):
    folder = tmp_path / "in"
    save(folder / "1.npz", ramp(0, 100))
    save(folder / "2.npz", ramp(100, 200_000))

    def follow_until(sample, speed):
        options = ["--well", "w", "--follow", "--settle", "0", "--speed", speed]
        with subprocess.Popen([sys.executable, "-m", "workers", "feed", folder, *options]) as child:
            try:
                wait_until(
                    lambda: any(block.span.end_sample >= sample for block in blocks_on(kafka)),
                    f"sample {sample}",
                )
            finally:
                child.kill()

    follow_until(300, speed="1")
    assert blocks_on(kafka)[-1].span.end_sample < 200_000
    (folder / "1.npz").unlink()
    save(folder / "3.npz", ramp(200_000, 200_100))
    follow_until(200_100, speed="0")
    assert_stream(kafka, (0, 200_100))
    assert not any(block.last for block in blocks_on(kafka))


@pytest.fixture
def follow(connection, tmp_path):
    """Start following `tmp_path`, to be stepped by hand."""

    def start(**options):
        feeder = Feeder(connection, "w", 0, tmp_path / "state")
        return FolderFeeder(feeder, tmp_path, ReadOptions(**options), settle_s=0)

    return start


def test_a_half_written_file_holds_back_later_ones(connection, follow, tmp_path):
    whole = save(tmp_path / "2.npz", ramp(100, 200)).read_bytes()
    (tmp_path / "2.npz").write_bytes(whole[:999])
    save(tmp_path / "1.npz", ramp(0, 100))
    save(tmp_path / "3.npz", ramp(200, 300))
    follower = follow()
    assert follower.step()
    assert not follower.step()
    assert_stream(connection, (0, 100))
    (tmp_path / "2.npz").write_bytes(whole)
    follower.step()
    follow().step()
    assert_stream(connection, (0, 300))


def test_a_file_that_never_opens_leaves_a_gap(connection, follow, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(watch, "PATIENCE_S", 0)
    save(tmp_path / "1.npz", ramp(0, 100))
    (tmp_path / "2.npz").write_bytes(b"PK")
    save(tmp_path / "3.npz", ramp(101, 200))
    follower = follow()
    follower.step()
    assert "2.npz: it is truncated" in caplog.text
    save(tmp_path / "2.npz", ramp(0, 50))
    follower.step()
    assert "a later file is sent" in caplog.text
    assert_stream(connection, (0, 100), (101, 200))


@pytest.mark.parametrize("at_s", [0, None])
def test_only_the_new_rows_of_a_growing_file_are_sent(connection, follow, tmp_path, at_s):
    follower = follow(jitter_s=0.5)
    for end in (100, 250):
        save(tmp_path / "1.npz", ramp(0, end), at_s=at_s)
        follower.step()
    assert_stream(connection, (0, 250))


def test_a_follower_goes_on_through_a_change_and_names_it(connection, follow, tmp_path, caplog):
    save(tmp_path / "1.npz", ramp(0, 100), at_s=0)
    save(tmp_path / "2.npz", ramp(100, 200, channels=6), at_s=0.1)
    follow().step()
    assert "the channel count changes from 4 to 6" in caplog.text
    assert [block.span.channels for block in blocks_on(connection)] == [4, 6]


def test_a_file_is_finished_once_it_has_settled(tmp_path):
    now = 0
    folder = watch.FolderWatch(tmp_path, ReadOptions(), settle_s=2, clock=lambda: now)
    offered = []
    for now in range(6):
        if now < 2:
            save(tmp_path / "1.npz", ramp(0, 100 + now))
        offered += [(now, file[0].samples) for file in folder.finished()]
    assert offered == [(3, 101)]


def test_nothing_waits_for_the_name_that_files_are_written_under(tmp_path):
    save(tmp_path / "active.npz", ramp(0, 100))
    folder = watch.FolderWatch(tmp_path, ReadOptions(), settle_s=0)
    (tmp_path / "active.npz").rename(tmp_path / "file-1.npz")
    (tmp_path / "active.npz").write_bytes(b"PK")
    assert [file[0].path.name for file in folder.finished()] == ["file-1.npz"]


def test_a_released_bookmark_still_loads_and_a_later_one_is_refused(tmp_path):
    start = Span(2000, 2000, 1717142402000000000, 1000.0, 8, 0.0, 2.0)
    expected = Bookmark(
        FileStamp("/data/b.npz", 64782, 1717142404000000000), start, start.at(3000, 4000)
    )
    assert Bookmark.load(FROZEN / "bookmark-v1.json") == expected
    expected.save(tmp_path / "b.json")
    assert Bookmark.load(tmp_path / "b.json") == expected
    (tmp_path / "b.json").write_text(json.dumps({"version": 2}))
    with pytest.raises(lswlib.InputError, match="remove it"):
        Bookmark.load(tmp_path / "b.json")


def test_recent_data_is_the_end_of_the_stream_since_its_last_change(connection):
    with lswlib.RawProducer(connection) as producer:
        producer.send("w", ramp(0, 100, channels=6), sample_rate=1000)
        for start in range(100, 2100, 100):
            producer.send("w", ramp(start, start + 100), sample_rate=1000)
    for seconds, first in ((1.5, 600), (60, 100)):
        blocks = RecentData(connection, "w", seconds).blocks()
        assert np.array_equal(np.concatenate([block.data for block in blocks]), ramp(first, 2100))


def test_training_on_the_raw_topic_equals_training_on_the_file(kafka, small_well, tmp_path):
    assert "no recent data" in run("train", "--well", "w", "-o", tmp_path / "m", status=1)
    background, _ = lswlib.simulate_well(2, 64, seed=1, stripes=False)
    feed(save(tmp_path / "a.npz", background.data, background.sample_rate))
    run("train", "--well", "w", "-o", tmp_path / "m")
    assert lswlib.Model.load(tmp_path / "m").id == small_well.model.id


def test_velocity_is_warned_of_and_can_be_trained_on(kafka, small_well, tmp_path, caplog):
    path = save(tmp_path / "a.npz", small_well.recording.data.cumsum(1), 2000, quantity="velocity")
    feed(path)
    assert "give --quantity velocity to `trainer`" in caplog.text
    run("train", "--well", "w", "--quantity", "velocity", "-o", tmp_path / "m")
    assert lswlib.Model.load(tmp_path / "m").id == lswlib.train([lswlib.read(path)]).id
