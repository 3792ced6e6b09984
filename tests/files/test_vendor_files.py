"""Real interrogators' files, and files that DASCore writes."""

import pickle
import shutil
import sys

import numpy as np
import pytest

import lswlib
from lswlib.files import part
from tests.files import builders as build

# name: shape, Hz, start, sum
LISTED = {
    "iDAS005_hdf5_example.626.h5": ((1000, 1152), 1000, "2019-05-31T08:38:50.626928", 14192701),
    "iDAS005_tdms_example.626.tdms": ((1000, 1152), 1000, "2019-05-31T08:38:50.626928", 14192701),
    "prodml_2.0.h5": ((2500, 512), 200, "1970-01-01", -188139233),
    "ap_sensing_1.hdf5": ((150, 4082), 500, "2023-09-24T12:46:31.739618", -265987884),
    "decimated_optodas.hdf5": ((5000, 51), 500, "2023-10-27T14:23:37.02", 2.36495359e-05),
    # Ten blocks of 250 rows, a second apart. DASCore keeps only half of each.
    "valencia_febus_example.h5": ((2500, 100), 250, "2020-09-02T07:21:46.165666304", -47099.53),
    "terra15_v5_test_file.hdf5": (
        (2060, 43),
        3217.80346,
        "2022-08-23T23:09:54.373836288",
        8.52946676,
    ),
    "gdr_1.h5": ((10000, 10), 1000, "2016-03-08T17:40:30.195", -23742),
    "h5_simple_2.h5": ((200, 100), 250.00325, "2023-09-04T20:18:49.429434112", 10053.7436),
    "small_channel_patch.sgy": ((20, 10), 250, "2017-09-18", 100.459814),
}
HDF5, TDMS = list(LISTED)[:2]


@pytest.mark.parametrize("name", LISTED)
def test_a_raw_file_reads_as_listed_whole_or_in_pieces(shared, name, monkeypatch):
    shape, rate, start, total = LISTED[name]
    recording = lswlib.read(shared / "formats" / name)
    assert recording.data.shape == shape
    assert recording.sample_rate == pytest.approx(rate, rel=1e-6)
    assert recording.start_time == np.datetime64(start)
    assert recording.data.sum(dtype=float) == pytest.approx(total, rel=1e-7)

    monkeypatch.setattr(part, "_PIECE_SAMPLES", shape[0] // 3 + 1)
    np.testing.assert_array_equal(lswlib.read(shared / "formats" / name).data, recording.data)


def test_the_twins_have_the_same_samples_and_depths(shared):
    hdf5, tdms = (lswlib.read(shared / "formats" / name) for name in (HDF5, TDMS))
    np.testing.assert_array_equal(hdf5.data, tdms.data)
    assert hdf5.first_depth_m == pytest.approx(-120.47, abs=0.01)
    assert tdms.first_depth_m == pytest.approx(hdf5.first_depth_m, abs=hdf5.channel_spacing_m)
    assert tdms.channel_spacing_m == pytest.approx(hdf5.channel_spacing_m, rel=1e-6)


@pytest.mark.parametrize("name", ["prodml_fbe_1.h5", "febus_2.h5"])
def test_derived_products_are_refused(shared, name):
    with pytest.raises(lswlib.InputError, match="not a raw time series"):
        lswlib.read(shared / "formats" / name)


@pytest.mark.parametrize("name", [HDF5, "small_channel_patch.sgy"])
def test_a_truncated_file_gets_one_line(shared, tmp_path, name):
    content = (shared / "formats" / name).read_bytes()
    (tmp_path / name).write_bytes(content[: len(content) * 2 // 3])
    with pytest.raises(lswlib.InputError, match=rf"^[^\n]*{name}[^\n]*truncated[^\n]*$"):
        lswlib.read(tmp_path / name)


def test_reading_a_folder_leaves_nothing_in_it(shared, tmp_path):
    shutil.copy(shared / "formats" / HDF5, tmp_path)
    assert lswlib.read(tmp_path).data.shape == (1000, 1152)
    assert [path.name for path in tmp_path.iterdir()] == [HDF5]


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "lswlib.files.formats.segy", raising=False)
    monkeypatch.setitem(sys.modules, "segyio", None)
    (tmp_path / "a.sgy").write_bytes(b"anything")
    with pytest.raises(lswlib.InputError, match="needs segyio, from the 'formats' extra"):
        lswlib.read(tmp_path / "a.sgy")


@pytest.mark.parametrize("dims", [("time", "distance"), ("distance", "time")])
def test_a_file_that_dascore_wrote_reads_in_either_axis_order(tmp_path, dims):
    import dascore

    patch = dascore.get_example_patch().convert_units(distance="ft").transpose(*dims)
    patch.io.write(tmp_path / "a.h5", "dasdae")
    recording = lswlib.read(tmp_path / "a.h5")
    np.testing.assert_array_equal(recording.data, patch.transpose("time", "distance").data)
    assert (recording.sample_rate, recording.channel_spacing_m) == pytest.approx((250, 1))
    assert recording.start_time == patch.get_coord("time").min()


def test_neubrex_and_uptech_read_as_their_headers_say(tmp_path, reads_as):
    data = build.noise()
    neubrex = {
        "TimeSamplingInterval(seconds)": 0.001,
        "GPSTimeStamp(UTC)": "2024-05-31 08:00:00",
        "StartPosition": 10.0,
        "SpatialSamplingInterval": 2.0,
        "StartStopPositionUnit": "ft",
    }
    entries = {"Acoustic": data} | {f"Acoustic@{name}": value for name, value in neubrex.items()}
    reads_as(build.hdf5(tmp_path / "a.h5", entries), data, depths=(3.048, 0.6096))
    entries = {
        "Acquisition/StrainRate": data,
        "Acquisition/StrainRate@acquisition_frequency": 1000.0,
        "Acquisition/StrainRate@sampling_interval": 2.0,
        "Acquisition/Time": build.START_S + np.arange(600) / 1000,
    }
    reads_as(build.hdf5(tmp_path / "a.h5", entries), data, depths=(None, 2))


def test_a_format_that_only_dascore_knows_is_read_through_it(tmp_path, reads_as):
    def xml(fields):
        if not isinstance(fields, dict):
            return fields
        return "".join(f"<{name}>{xml(value)}</{name}>" for name, value in fields.items())

    zone = {"StartChannel": 3, "EndChannel": 8, "Stride": 1, "NumberOfChannels": 6}
    header = {
        **{"FileFormat": "RAW", "DateTime": "2024-05-31T08:00:00", "DataType": "float32"},
        **{"DasInterrogatorSerial": {"One": "x"}, "NumberOfLasers": 1, "ITUChannels": {"One": 1}},
        **{"GaugeLengthM": 10, "PulseWidthNs": 50, "Units": "m", "Zones": {"Zone1": zone}},
        **{"OriginalTemporalSamplingRate": 1000, "OutputTemporalSamplingRate": 1000},
        **{"OriginalSpatialSamplingInterval": 2, "NumberOfChannels": 6, "NumberOfFrames": 600},
        **{"UseRelativeStrain": False, "TransposedData": False},
    }
    (tmp_path / "metadata.xml").write_text(xml({"Metadata": header}))
    build.noise().tofile(tmp_path / "DAS_20240531T080000_000000Z.raw")
    reads_as(tmp_path, build.noise(), depths=(4, 2))


class Toucher:
    """Unpickling it makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path):
    import dascore
    import h5py

    toucher = Toucher(tmp_path / "touched")
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(["dascore.core Patch", toucher]))
    np.save(tmp_path / "a.npy", np.array([[toucher]]))
    for name, cause in (("a.pkl", "is a pickle"), ("a.npy", "array of object")):
        with pytest.raises(lswlib.InputError, match=cause):
            lswlib.read(tmp_path / name, sample_rate=1)

    dascore.get_example_patch().io.write(tmp_path / "a.h5", "dasdae")
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        for node in (file, *file["waveforms"].values()):
            node.attrs["_attrs_note"] = np.bytes_(pickle.dumps(toucher, 0))
    assert lswlib.read(tmp_path / "a.h5").data.shape == (2000, 300)
    assert not toucher.path.exists()
