"""Arrays in files, and consecutive files as one stream."""

from pathlib import Path

import numpy as np
import pytest

import lswlib
from lswlib.files import part
from lswlib.files.accounts.clock import rate_of
from lswlib.files.options import ReadOptions
from lswlib.files.part import Part
from lswlib.files.source import FileSource, open_recordings
from tests.files import builders as build
from tests.files.builders import noise
from tests.support.recordings import START, ramp, save


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("channels_first", [False, True])
@pytest.mark.parametrize("name", ["a.npy", "a.npz"])
def test_arrays_read_in_any_layout(tmp_path, monkeypatch, name, channels_first, order):
    monkeypatch.setattr(part, "_PIECE_SAMPLES", 7)
    stored = np.asarray(ramp(0, 30).T if channels_first else ramp(0, 30), ">i2", order)
    np.save(tmp_path / "a.npy", stored)
    np.savez_compressed(tmp_path / "a.npz", data=stored)
    recording = lswlib.read(tmp_path / name, sample_rate=50, channels_first=channels_first)
    np.testing.assert_array_equal(recording.data, ramp(0, 30))
    assert recording.data.dtype == np.int16


def test_options_override_what_a_file_says(tmp_path):
    path = save(tmp_path / "a.npz", ramp(0, 9), at_s=0, channel_spacing_m=2.0)
    own = lswlib.read(path)
    assert (own.sample_rate, own.start_time, own.channel_spacing_m) == (1000, START, 2)
    told = lswlib.read(
        path, sample_rate=5, start_time="2001-02-03", first_depth_m=7, channel_spacing_m=3
    )
    assert (told.sample_rate, told.span.depth_of(2)) == (5, 13)
    assert told.start_time == np.datetime64("2001-02-03")


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: None, "No such file"),
        (lambda path: path.touch(), "it is empty"),
        (lambda path: path.write_bytes(save(path, ramp(0, 99)).read_bytes()[:900]), "truncated"),
        (lambda path: np.savez(path, x=ramp(0, 9), y=ramp(0, 9)), r"--dataset \(x, y\)"),
        (lambda path: np.savez(path, data=ramp(0, 9)), "--sample-rate"),
        (lambda path: save(path, np.zeros(9)), "1-D"),
        (lambda path: save(path, np.zeros((9, 4), complex)), "complex"),
        (lambda path: save(path, np.zeros((0, 4))), "no samples"),
        (lambda path: save(path, ramp(0, 9), rate=-1), "sample rate is -1"),
        (lambda path: save(path, np.zeros((4, 100_001), "i1")), "--channels-first"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, write, cause):
    write(tmp_path / "a.npz")
    with pytest.raises(lswlib.InputError, match=rf"a\.npz: .*{cause}"):
        lswlib.read(tmp_path / "a.npz")


def test_files_without_times_follow_in_the_order_of_their_numbers(tmp_path):
    for number, start in ((1, 0), (2, 10), (10, 20)):
        save(tmp_path / f"part{number}.npz", ramp(start, start + 10))
    save(tmp_path / ".partial.npz", ramp(0, 5))
    (tmp_path / "notes.csv").write_text("who,what\n")
    np.testing.assert_array_equal(lswlib.read(tmp_path).data, ramp(0, 30))
    np.testing.assert_array_equal(lswlib.read(tmp_path, start_time=START).data, ramp(0, 30))


def test_files_are_joined_by_time_through_jitter_overlap_and_repeats(tmp_path, caplog):
    save(tmp_path / "d.npz", ramp(0, 100), at_s=0)
    save(tmp_path / "c.npz", ramp(100, 200), at_s=0.1004)
    save(tmp_path / "b.npz", ramp(170, 300), at_s=0.1702)
    save(tmp_path / "a.npz", ramp(200, 250), at_s=0.2)
    np.testing.assert_array_equal(lswlib.read(tmp_path).data, ramp(0, 300))
    assert "a.npz: it is left out" in caplog.text


def test_one_missing_sample_is_a_gap_unless_it_is_declared_jitter(tmp_path):
    save(tmp_path / "a.npz", ramp(0, 100), at_s=0)
    save(tmp_path / "b.npz", ramp(101, 200), at_s=0.101)
    expected = ramp(0, 200)
    expected[100] = np.nan
    np.testing.assert_array_equal(lswlib.read(tmp_path).data, expected)
    assert len(lswlib.read(tmp_path, jitter_s=0.002).data) == 199


def test_a_gap_of_a_year_is_never_held_in_memory(tmp_path):
    year_s = 365 * 86400
    save(tmp_path / "a.npz", ramp(0, 10), at_s=0)
    save(tmp_path / "b.npz", ramp(0, 10), at_s=year_s)
    starts = [block.span.start_sample for block in lswlib.open_recording(tmp_path).blocks()]
    assert starts == [0, year_s * 1000]
    with pytest.raises(lswlib.InputError, match="open_recording"):
        lswlib.read(tmp_path)


@pytest.mark.parametrize(
    ("later", "cause"),
    [
        ({"data": ramp(0, 9, 6)}, "channel count changes from 4 to 6"),
        ({"rate": 500}, "sample rate changes from 1000 to 500 Hz"),
        ({"channel_spacing_m": 4.0}, r"depths change from 0\.\.4 m to 0\.\.16 m"),
        ({"at_s": None}, "b.npz has no start time"),
    ],
)
def test_a_change_between_files_names_both_values(tmp_path, later, cause):
    first = {"data": ramp(0, 9), "at_s": 0, "channel_spacing_m": 1.0}
    save(tmp_path / "a.npz", **first)
    save(tmp_path / "b.npz", **first | {"at_s": 1} | later)
    with pytest.raises(lswlib.InputError, match=cause):
        lswlib.read(tmp_path)


@pytest.mark.parametrize("rate", [30_000, 30_001.7])
def test_time_is_right_to_a_sample_after_a_day(rate):
    length, rng = 1_800_000, np.random.default_rng(0)
    stored_rate = rate_of(round(1e9 / rate))  # formats keep whole nanoseconds

    def file(index):
        start_ns = 10**18 + round((index * length + rng.uniform(-0.2, 0.2)) * 1e9 / rate)
        return [Part(Path(f"{index}.h5"), length, 4, np.dtype("i2"), None, stored_rate, start_ns)]

    source = FileSource([file(index) for index in range(1440)], ReadOptions())
    assert (len(source.runs), source.span.samples) == (1, 1440 * length)
    for span in (*(placed.span for placed in source.placed), *source.runs):
        error_ns = span.time_of(span.end_sample) - 10**18 - span.end_sample * 1e9 / rate
        assert abs(error_ns) < 1e9 / rate


def test_jittery_timestamps_are_cut_only_at_real_gaps(tmp_path):
    samples = np.delete(np.arange(3000), [1000, *range(2000, 2050)])
    jitter = np.random.default_rng(0).uniform(-0.3, 0.3, len(samples))
    np.savez(tmp_path / "a.npz", data=ramp(0, len(samples)), time=(samples + jitter) / 1000)
    runs = lswlib.open_recording(tmp_path / "a.npz").runs
    assert [(run.samples, run.sample_rate) for run in runs] == [
        (1000, 1000),
        (999, 1000),
        (950, 1000),
    ]


def test_training_joins_only_files_whose_times_are_consecutive(tmp_path):
    for name, at_s in (("a", 0), ("b", 0.1), ("c", 5), ("d", None), ("e", None)):
        save(tmp_path / f"{name}.npz", ramp(0, 100), at_s=at_s)
    sources = open_recordings([tmp_path], ReadOptions())
    names = ["".join(path.stem for path in source.paths) for source in sources]
    assert sorted(names) == ["ab", "c", "d", "e"]


def save_all(folder, data, starts, name="{}.npz"):
    for number, (piece, at_s) in enumerate(zip(np.split(data, len(starts)), starts, strict=True)):
        save(folder / name.format(number), piece, 100, at_s)
    return folder


@pytest.mark.parametrize("starts", [(0, 9.7, 19.7), (0, 8, 18), (0, 9.9, 20.05)])
def test_a_clock_that_runs_early_loses_no_samples(tmp_path, reads_as, starts):
    reads_as(save_all(tmp_path, noise(3000), starts), noise(3000), 100, warns="--jitter")


def test_a_clock_that_runs_late_leaves_a_gap_until_it_is_declared(tmp_path, reads_as):
    save_all(tmp_path, noise(2000), (0, 12))
    expected = np.insert(noise(2000), [1000] * 200, np.nan, 0)
    reads_as(tmp_path, expected, 100, warns="--jitter 2.001")
    reads_as(tmp_path, noise(2000), 100, jitter_s=2.001)


def test_repeated_rows_are_read_once_whatever_the_jitter(tmp_path, reads_as):
    save(tmp_path / "a.npz", noise()[:300], at_s=0)
    save(tmp_path / "b.npz", noise()[280:], at_s=0.28)
    reads_as(tmp_path, noise(), jitter_s=1, warns="20 rows repeat")


@pytest.mark.parametrize("name", ["{well}/{{}}.npz", "{well}_{{}}.npz"])
@pytest.mark.parametrize("offset_s", [0, 0.5, 2.9])
def test_two_wells_that_were_recorded_at_once_are_never_spliced(tmp_path, name, offset_s):
    save_all(tmp_path, noise(seed=1), (0, 3), name.format(well="north"))
    save_all(tmp_path, noise(seed=2), (offset_s, offset_s + 3), name.format(well="south"))
    with pytest.raises(lswlib.InputError, match=r"samples differ\. If they are two fibres"):
        lswlib.read(tmp_path)


@pytest.mark.parametrize(
    ("folders", "warns"), [(("north", "south"), "same fibre"), (("20240531", "20240601"), None)]
)
def test_folders_that_are_not_of_days_are_said_to_be_joined(tmp_path, reads_as, folders, warns):
    for folder, piece, at_s in zip(folders, np.split(noise(), 2), (0, 0.3), strict=True):
        save(tmp_path / folder / "a.npz", piece, at_s=at_s)
    reads_as(tmp_path, noise(), warns=warns)


def test_files_without_times_are_said_to_be_joined(tmp_path, reads_as):
    save_all(tmp_path, noise(), (None, None, None))
    reads_as(tmp_path, noise(), 100, None, warns="no start time, so it is taken to follow")


@pytest.mark.parametrize("first", [0, 1])
def test_a_clock_that_restarts_in_each_file_gives_no_times(tmp_path, reads_as, first):
    for number, piece in enumerate(np.split(noise(), 2)):
        times = np.arange(first, 300 + first) / 1000
        build.matlab(tmp_path / f"{number}.mat", {"data": piece, "t": times})
    reads_as(tmp_path, noise(), start=None, warns="taken to follow")


@pytest.mark.parametrize("key", ["units", "gauge_length_m"])
def test_a_change_of_settings_between_files_is_said(tmp_path, reads_as, key):
    values = ("nm/m/s", "um/m/s") if key == "units" else (10.0, 5.0)
    for number, (piece, value) in enumerate(zip(np.split(noise(), 2), values, strict=True)):
        save(tmp_path / f"{number}.npz", piece, at_s=0.3 * number, **{key: value})
    reads_as(tmp_path, noise(), warns=f"changes from {values[0]} to {values[1]}")


def save_csv(path, data, at_s):
    times = [build.in_zone(at_s + row / 1000) for row in range(len(data))]
    return build.csv(path, ["time", *"abcdef"], times, data)


WRITERS = {
    "h5": lambda path, data, at_s: build.prodml(path, data, at_s=at_s),
    "npz": lambda path, data, at_s: save(path, data, at_s=at_s),
    "mat": lambda path, data, at_s: build.matlab(
        path, {"data": data, "fs": 1000, "t0": build.START_S + at_s}, "7"
    ),
    "sgy": build.segy,
    "tdms": build.tdms,
    "csv": save_csv,
}


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("length", [0, 12, 0.6])
def test_a_cut_file_among_others_is_named_and_is_a_gap(tmp_path, caplog, suffix, length):
    data = noise(3000)
    for number, piece in enumerate(np.split(data, 3)):
        WRITERS[suffix](tmp_path / f"{number}.{suffix}", piece, number)
    path = tmp_path / f"1.{suffix}"
    build.cut(path, round(length * path.stat().st_size) if length < 1 else length)
    read = lswlib.read(tmp_path).data
    lost = np.flatnonzero(np.isnan(read).all(1))
    assert (lost[0] >= 1000, lost[-1], len(lost) > 300) == (True, 1999, True)
    np.testing.assert_array_equal(np.delete(read, lost, 0), np.delete(data, lost, 0))
    assert path.name in caplog.text


def test_clocks_that_wobble_between_files_give_one_stream(tmp_path):
    rows = np.arange(2000)
    for number, wobble_s in enumerate((3e-4, -1e-4, 0)):
        seconds = 2 * number + rows / 1000 + wobble_s * (rows >= 1000)
        build.terra15(tmp_path / f"{number}.hdf5", noise(2000, seed=number), seconds)
    (run,) = lswlib.open_recording(tmp_path).runs
    assert (run.samples, run.sample_rate) == (6000, pytest.approx(1000, rel=1e-4))


def test_segy_files_whose_starts_are_whole_seconds_join(tmp_path, reads_as):
    for number, piece in enumerate(np.split(noise(1000), 4)):
        build.segy(tmp_path / f"{number}.sgy", piece, 2.5 * number, (10_000, 10_000))
    reads_as(tmp_path, noise(1000), 100, warns="follows on")
