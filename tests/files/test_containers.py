"""Files of named arrays that follow no vendor's layout: HDF5, NetCDF, MATLAB and NumPy."""

import h5py
import numpy as np
import pytest

import lswlib
from tests.files import builders as build
from tests.files.builders import START_S, noise
from tests.support.recordings import START, save

DATA = noise()
ROWS = np.arange(len(DATA))
SINCE = "milliseconds since 2024-05-31 08:00:00"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.h5"


def test_one_array_needs_only_a_rate(path, reads_as):
    build.hdf5(path, {"anything": DATA})
    reads_as(path, DATA, start=None, sample_rate=1000)
    with pytest.raises(lswlib.InputError, match="--sample-rate"):
        lswlib.read(path)


@pytest.mark.parametrize(
    "entries",
    [
        {"time": START_S + ROWS / 1000},
        {"data@dt_s": 0.001, "data@dx_m": 8.0, "data@begin_time": "2024-05-31T08:00:00"},
        {"@fs": 1000, "@t0": START_S, "@dims": "distance, time"},
        {"@fs": 1000, "@t0": START_S, "@nx": 6},
    ],
)
def test_a_file_shows_that_its_rows_are_channels(path, reads_as, entries):
    reads_as(build.hdf5(path, {"data": DATA.T} | entries), DATA)


def test_spectra_are_known_by_their_axis(path):
    build.hdf5(path, {"data": DATA, "frequency_hz": ROWS / 2, "@fs": 1000})
    with pytest.raises(lswlib.InputError, match="not a raw time series"):
        lswlib.read(path)


def test_an_axis_order_that_is_guessed_is_said_and_can_be_set(path, reads_as):
    build.hdf5(path, {"raw_data": DATA.T, "@sampling rate Hz": 1000.0})
    reads_as(path, DATA, start=None, warns="--time-first")
    reads_as(path, DATA, start=None, channels_first=True)
    reads_as(path, DATA.T, start=None, time_first=True)


def test_a_numpy_array_that_looks_transposed_gets_a_hint(tmp_path, reads_as):
    np.save(tmp_path / "a.npy", DATA.T)
    reads_as(tmp_path / "a.npy", DATA.T, start=None, sample_rate=1000, warns="--channels-first")
    reads_as(tmp_path / "a.npy", DATA, start=None, sample_rate=1000, channels_first=True)


@pytest.mark.parametrize("version", ["4", "5", "7", "7.3"])
def test_matlab_files_of_every_version(tmp_path, reads_as, version):
    variables = {"data": DATA, "Fs": 1000.0, "start_time": "31-May-2024 08:00:00"}
    reads_as(build.matlab(tmp_path / "a.mat", variables, version), DATA)


@pytest.mark.parametrize("version", ["5", "7", "7.3"])
def test_a_matlab_struct_with_its_axes(tmp_path, reads_as, version):
    fields = {"strain": DATA.T, "t": START_S + ROWS / 1000, "depth_m": 9 + 2.0 * np.arange(6)}
    path = build.matlab(tmp_path / "a.mat", {"das": fields, "site": "well 7"}, version)
    assert reads_as(path, DATA, depths=(9, 2)).quantity == "strain"


@pytest.mark.parametrize("version", [3, 4])
def test_packed_netcdf_values_are_unpacked(tmp_path, reads_as, version):
    stored, expected = DATA.astype("i2"), DATA / 2 + 1
    stored[5, 2], expected[5, 2] = -9999, np.nan
    axes = {"distance": (np.arange(6.0), "km"), "time": (ROWS, SINCE)}
    packing = {"scale_factor": 0.5, "add_offset": 1.0, "_FillValue": np.int16(-9999)}
    path = build.netcdf(tmp_path / "a.nc", stored.T, axes, version, **packing)
    assert reads_as(path, expected, depths=(0, 1000)).quantity == "strain_rate"


def test_netcdf_axes_of_any_name_are_known_by_their_units(tmp_path, reads_as):
    axes = {"along": (5 + np.arange(6.0), "m"), "twt": (ROWS, "ms")}
    reads_as(build.netcdf(tmp_path / "a.nc", DATA.T, axes), DATA, start="1970", depths=(5, 1))


@pytest.mark.parametrize("missing", [0, 50])
def test_xdas_tie_points_give_the_axes_and_the_gaps(tmp_path, reads_as, missing):
    entries = {
        "__values__": DATA,
        "time_indices": [0, 299, 300, 599],
        "time_values": [0, 299, 300 + missing, 599 + missing],
        "time_values@units": SINCE,
        "distance_indices": [0, 5],
        "distance_values": [1000.0, 1010.0],
    }
    expected = np.insert(DATA, [300] * missing, np.nan, 0)
    warns = "50 samples are missing" if missing else "taken for metres"
    reads_as(build.hdf5(tmp_path / "a.nc", entries), expected, depths=(1000, 2), warns=warns)


def test_each_of_several_arrays_is_read_with_its_own_group(path, reads_as):
    build.hdf5(path, {"up/data": DATA, "up@fs": 1000, "down/data": -DATA, "down@fs": 500})
    with pytest.raises(lswlib.InputError, match=r"--dataset \(down/data, up/data\)"):
        lswlib.read(path)
    reads_as(path, DATA, start=None, dataset="/up/data")
    reads_as(path, -DATA, 500, None, dataset="down")
    with pytest.raises(lswlib.InputError, match=r"no dataset 'left' \(it has: down/data, up"):
        lswlib.read(path, dataset="left")


def test_groups_whose_times_are_consecutive_are_one_recording(path, reads_as):
    for number, piece in enumerate(np.split(DATA, 3)):
        times = {f"{number}/time": 200 * number + ROWS[:200], f"{number}/time@units": SINCE}
        build.hdf5(path, {f"{number}/data": piece} | times, "a")
    reads_as(path, DATA)


@pytest.mark.parametrize("name", ["Raw[1]", "Acquisition/Raw[1]", "/Acquisition/Raw[1]/RawData"])
def test_prodml_gives_its_first_raw_set_and_offers_the_others(path, reads_as, name):
    build.prodml(build.prodml(path, DATA), DATA[::10], rate=100, raw=1)
    reads_as(path, DATA, warns="--dataset chooses another (Acquisition/Raw[1]")
    reads_as(path, DATA[::10], 100, dataset=name)


def test_febus_zones_are_a_choice(path, reads_as):
    build.febus(path, DATA, [0, 1, 2], zones=2)
    with pytest.raises(lswlib.InputError, match=r"--dataset .*Zone1.*Zone2"):
        lswlib.read(path)
    reads_as(path, DATA + 1, 200, depths=(1000, 2), dataset="zone2")


@pytest.mark.parametrize("chunks", [(100, 6), (6000, 1)])
def test_compressed_chunks_of_any_shape(path, reads_as, chunks):
    data = noise(6000)
    with h5py.File(path, "w") as file:
        file.create_dataset("data", data=data, chunks=chunks, compression="gzip")
    reads_as(path, data, start=None, sample_rate=1000)


def test_rows_that_were_never_written_are_not_read_as_zeros(path, reads_as):
    with h5py.File(path, "w") as file:
        file.create_dataset("data", (1000, 6), "f4", chunks=(100, 6))[:600] = DATA
    reads_as(path, DATA, start=None, sample_rate=1000, warns="400 rows were never written")


def test_samples_in_a_missing_file_are_not_read_as_zeros(path, reads_as):
    layout = h5py.VirtualLayout(DATA.shape, "f4")
    source = build.hdf5(path.with_name("b.h5"), {"data": DATA})
    layout[:] = h5py.VirtualSource(source, "data", DATA.shape)
    with h5py.File(path, "w") as file:
        file.create_virtual_dataset("data", layout)
    reads_as(path, DATA, start=None, sample_rate=1000)
    source.unlink()
    with pytest.raises(lswlib.InputError, match=r"missing: .*b\.h5"):
        lswlib.read(path, sample_rate=1000)


@pytest.mark.parametrize(
    ("entries", "quantity"),
    [
        ({"@data_type": "Strain rate"}, "strain_rate"),
        ({"data@units": "nm/m/s"}, "strain_rate"),
        ({"data@units": "1/s"}, "strain_rate"),
        ({"data@units": "rad/s"}, "strain_rate"),
        ({"data@units": "microstrain"}, "strain"),
        ({"data@units": "m/s"}, "velocity"),
        ({"data@units": "m s-1"}, "velocity"),
        ({"data@units": "rad * 2PI/2^16"}, "phase"),
        ({"data@units": "counts"}, None),
    ],
)
def test_what_the_samples_measure_is_read_or_given(path, entries, quantity):
    build.hdf5(path, {"data": DATA, "@fs": 1000} | entries)
    assert lswlib.read(path).quantity == lswlib.open_recording(path).quantity == quantity
    assert lswlib.read(path, quantity="phase").quantity == "phase"


def test_a_quantity_that_is_unknown_or_changes_is_refused(tmp_path):
    save(tmp_path / "a.npz", DATA, at_s=0, quantity="strain")
    save(tmp_path / "b.npz", DATA, at_s=0.6, quantity="velocity")
    with pytest.raises(lswlib.InputError, match="'speed' is none of strain_rate, strain"):
        lswlib.read(tmp_path, quantity="speed")
    with pytest.raises(lswlib.InputError, match="quantity changes from strain to velocity"):
        lswlib.read(tmp_path)
    assert lswlib.read(tmp_path, quantity="strain").start_time == START
