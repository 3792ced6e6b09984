"""A file's rate, start and gaps, however it spells them."""

import numpy as np
import pytest

import lswlib
from tests.files import builders as build
from tests.files.builders import START_S, after, in_zone, noise
from tests.support.recordings import START

DATA = noise()
ROWS = np.arange(len(DATA))
SECONDS = ROWS / 1000
EPOCH = "1970-01-01"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.h5"


def with_gap(data, row, missing):
    return np.insert(data, [row] * missing, np.nan, 0)


@pytest.mark.parametrize("hours", [2, -7, 5.5])
@pytest.mark.parametrize("changes", [{}, {"RawDataTime": None}])
def test_prodml_times_are_in_their_zone(path, reads_as, hours, changes):
    reads_as(build.prodml(path, DATA, hours=hours, **changes), DATA)


def test_a_local_time_without_its_zone_yields_to_the_timestamps(path, reads_as):
    build.prodml(path, DATA, PartStartTime="2024-05-31T10:00:00", PartEndTime=None)
    reads_as(path, DATA, warns="but at 2024-05-31T10:00:00")


def test_a_wrong_end_time_does_not_change_the_rate(path, reads_as):
    reads_as(build.prodml(path, DATA, PartEndTime=in_zone(1.6)), DATA, warns="PartEndTime")


@pytest.mark.parametrize("end_s", [0.599, 0.6])
def test_a_start_and_an_end_give_a_round_rate(path, reads_as, end_s):
    build.prodml(path, DATA, RawDataTime=None, OutputDataRate=None, PartEndTime=in_zone(end_s))
    reads_as(path, DATA, warns="1000 Hz by PartStartTime and PartEndTime")


@pytest.mark.parametrize(
    "times", [START_S + SECONDS, START_S * 10**3 + ROWS, START_S * 10**9 + ROWS * 10**6]
)
def test_prodml_timestamps_in_another_unit_than_the_standard(path, reads_as, times):
    reads_as(build.prodml(path, DATA, RawDataTime=times), DATA)


@pytest.mark.parametrize(("samples", "missing"), [(600, 1), (600, 1000), (601, 600)])
def test_a_gap_inside_a_file_stays_a_gap(path, reads_as, samples, missing):
    data, rows = noise(samples), np.arange(samples)
    build.prodml(path, data, rows=rows + missing * (rows >= 300))
    reads_as(path, with_gap(data, 300, missing), warns=f"{missing} sample")


def test_rows_that_a_file_holds_twice_are_read_once(path, reads_as):
    rows = np.r_[:300, 280:600]
    reads_as(build.prodml(path, DATA[rows], rows=rows), DATA, warns="20 rows repeat")


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ({"time": SECONDS, "@fs": 500}, "1000 Hz by time.* but 500 Hz by fs.*--sample-rate"),
        ({"@dt": 0.002, "@fs": 1000}, "1000 Hz by fs, but 500 Hz by dt.*--sample-rate"),
        ({"time": ROWS}, "1 Hz in seconds, but 1000 Hz in milliseconds.*--sample-rate"),
        ({"time": np.r_[:300, 300:900:2] / 1000}, "not evenly spaced.*--sample-rate"),
        ({"time": (START_S + SECONDS).astype("f4")}, "do not advance.*--sample-rate"),
        ({"time": SECONDS[:-9]}, "600 samples but 591 times.*--sample-rate"),
        ({"time": ROWS / 100, "time@units": "months"}, "no known unit.*--sample-rate"),
        ({"time": SECONDS[::-1]}, "go backwards"),
        (
            {"time": START_S + SECONDS, "@start_time": in_zone(100)},
            "08:00:00.* by time.* but at .*08:01:40.* by start_time.*--start-time",
        ),
    ],
)
def test_claims_that_disagree_are_refused_with_the_flag(path, entries, cause):
    build.hdf5(path, {"data": DATA} | entries)
    with pytest.raises(lswlib.InputError, match=cause):
        lswlib.read(path)
    settled = lswlib.read(path, sample_rate=1000, start_time=START)
    assert (settled.sample_rate, settled.start_time) == (1000, START)


TIMES = {
    "Unix seconds": {"time": START_S + SECONDS},
    "Unix milliseconds": {"timestamps": START_S * 10**3 + ROWS},
    "Unix microseconds": {"time": START_S * 10**6 + ROWS * 10**3},
    "Unix nanoseconds": {"t": (START_S * 10**9 + ROWS * 10**6).astype("u8")},
    "a column": {"time": (START_S + SECONDS)[:, None]},
    "text": {"time": [in_zone(second, 2) for second in SECONDS]},
    "a unit in the name": {"time_ms": ROWS, "@start_time": in_zone(0, -3)},
    "a unit beside it": {"time": ROWS * 1000.0, "time@unit": "µs", "@t0": START_S},
    "counted samples": {"time": ROWS, "@fs": 1000, "@starttime": START_S * 1000},
    "a period in ms": {"@dt": 1, "@dt_units": "ms", "@begin_time": "20240531_080000"},
    "a float32 period": {"data@dt": np.float32(0.001), "header/t0": float(START_S)},
    "kilohertz": {"@Sampling Rate": "1 kHz", "@Start Time": "31.05.2024 08:00:00"},
    "a named zone": {"@fs": 1e3, "@start_time": "2024-05-31 10:00", "@timezone": "Europe/Oslo"},
    "hours from UTC": {"@fs": 1e3, "@start_time": "2024-05-31 02:30", "@utc_offset": -5.5},
    "seconds of the day": {"time": 8 * 3600 + SECONDS, "@start_time": in_zone(0)},
    "a date as one number": {"@fs": 1e3, "@start_time": 20240531080000},
    "a date and a time": {"@fs": 1e3, "@start_date": "2024-05-31", "@start_time": "08:00:00"},
}


@pytest.mark.parametrize("spelling", TIMES)
def test_every_spelling_of_time_gives_the_same_recording(path, reads_as, spelling):
    reads_as(build.hdf5(path, {"data": DATA} | TIMES[spelling]), DATA)


@pytest.mark.parametrize("version", [3, 4])
@pytest.mark.parametrize(
    ("units", "times"),
    [
        ("milliseconds since 2024-05-31 08:00:00", ROWS),
        ("microseconds since 2024-05-31T10:00:00+02:00", ROWS * 1000),
        ("nanoseconds since 2024-05-31T08:00:00.000000000", ROWS * 10**6),
        ("seconds since 1970-1-1 0:0:0", START_S + SECONDS),
        ("seconds since 2024-05-31 02:00:00.0 -6:00", SECONDS),
        ("hours since 2024-05-31", 8 + SECONDS / 3600),
        ("days since 1900-01-01 00:00:00 UTC", 45441 + (8 * 3600 + SECONDS) / 86400),
    ],
)
def test_netcdf_times_count_from_their_epoch(tmp_path, reads_as, version, units, times):
    axes = {"time": (times, units), "depth": (np.arange(6.0), "m")}
    reads_as(build.netcdf(tmp_path / "a.nc", DATA, axes, version), DATA, depths=(0, 1))


@pytest.mark.parametrize(
    ("day", "calendar"), [(45443, "a spreadsheet's days"), (739403, "MATLAB's days")]
)
def test_days_are_not_taken_for_seconds(tmp_path, reads_as, day, calendar):
    days = [f"{day + (8 * 3600 + row) / 86400:.10f}" for row in ROWS]
    path = build.csv(tmp_path / "a.csv", ["timestamp", *"abcdef"], days, DATA)
    reads_as(path, DATA, 1, warns=calendar)


def test_elapsed_times_as_pandas_writes_them(tmp_path, reads_as):
    times = [f"0 days 00:00:{second:09.6f}" for second in SECONDS]
    reads_as(build.csv(tmp_path / "a.dat", ["time", *"abcdef"], times, DATA), DATA, start=EPOCH)


def test_times_of_day_run_on_past_midnight(tmp_path, reads_as):
    times = [str(after(16 * 3600 - 300 + row))[11:19] for row in ROWS]
    path = build.csv(tmp_path / "a.csv", ["time", *"abcdef"], times, DATA)
    reads_as(path, DATA, 1, "1970-01-01T23:55")


def test_a_time_of_day_is_not_taken_for_a_date(path, reads_as):
    build.hdf5(path, {"data": DATA, "@fs": 1000, "@start_time": "10:10:10"})
    reads_as(path, DATA, start=None, warns="has no date")


def test_millihertz_are_not_megahertz(path, reads_as):
    reads_as(build.hdf5(path, {"data": DATA, "@rate": "100 mHz"}), DATA, 0.1, None)


def test_a_block_whose_times_step_back_is_evenly_spaced(path, reads_as):
    build.hdf5(path, {"data": DATA, "time": START_S + SECONDS - 0.0015 * (ROWS // 200 == 1)})
    reads_as(path, DATA, warns="step back")


def test_rows_that_were_never_timed_are_left_out(path, reads_as):
    build.terra15(path, DATA, np.where(ROWS < 500, SECONDS, -START_S))
    reads_as(path, DATA[:500], warns="last 100 rows")


def test_terra15_without_gps_goes_by_its_computer(path, reads_as):
    build.terra15(path, DATA, SECONDS, gps_time=0 * SECONDS, posix_time=START_S + SECONDS)
    assert reads_as(path, DATA, depths=(30, 2), warns="no GPS time").quantity == "velocity"


@pytest.mark.parametrize("margin", [0, 10, 100])
def test_febus_blocks_are_read_without_their_overlap(path, reads_as, margin):
    reads_as(build.febus(path, DATA, [0, 1, 2], margin=margin), DATA, 200, depths=(0, 2))


def test_a_lost_febus_block_is_a_gap(path, reads_as):
    build.febus(path, DATA, [0, 1.002, 2.999])
    reads_as(path, with_gap(DATA, 400, 200), 200, warns="200 samples are missing")


def test_a_time_axis_without_a_date_counts_from_1970(path, reads_as):
    reads_as(build.hdf5(path, {"data": DATA, "time": SECONDS.astype("f4")}), DATA, start=EPOCH)


LOCAL_TEXTS = np.array([in_zone(seconds, 2)[:26].encode() for seconds in SECONDS])
SINCE_TEN = "seconds since 2024-05-31 10:00:00"


@pytest.mark.parametrize(
    "entries",
    [
        {"time": LOCAL_TEXTS, "@timezone": "Europe/Oslo"},
        {"time": SECONDS, "time@units": SINCE_TEN, "time@timezone": "+02:00"},
        {"time": SECONDS, "time@units": f"{SINCE_TEN}+02:00", "@timezone": "UTC-5"},
        {"time": START_S + SECONDS, "time@units": "seconds since 1970-01-01", "@utc_offset": 2},
        {"time": START_S + SECONDS, "@utc_offset": 7200},
        {"time": ROWS, "time@units": f"{SINCE_TEN}+02", "time@scale_factor": 0.001},
        {"@fs": 1000, "start_time": np.array([2024, 5, 31, 10, 0, 0.0]), "@utc_offset": 2},
    ],
)
def test_what_stands_beside_the_times_is_applied_to_them(path, reads_as, entries):
    reads_as(build.hdf5(path, {"data": DATA} | entries), DATA)


def test_an_unknown_zone_is_refused_unless_the_start_is_given(path, reads_as):
    build.hdf5(path, {"data": DATA, "time": LOCAL_TEXTS, "@timezone": "ship"})
    with pytest.raises(lswlib.InputError, match="its time zone 'ship' is not known"):
        lswlib.read(path)
    reads_as(path, DATA, start_time=START)


@pytest.mark.parametrize(
    ("entries", "start", "warns"),
    [
        ({"@fs": 1000, "@fs_unit": "1/min"}, None, "is in '1/min', which is taken for Hz"),
        ({"@fs": 1000, "@decimation": 10}, None, "decimation is 10"),
        ({"gps_time": START_S + SECONDS}, START, "GPS's epoch"),
    ],
)
def test_a_doubtful_rate_or_epoch_is_warned_of(path, reads_as, entries, start, warns):
    reads_as(build.hdf5(path, {"data": DATA} | entries), DATA, start=start, warns=warns)
