"""A file's depths, in metres."""

import numpy as np
import pytest

import lswlib
from tests.files import builders as build
from tests.files.builders import FOOT, noise

DATA = noise()
CHANNELS = np.arange(6)
TIMED = {"data": DATA, "@fs": 1000}


@pytest.mark.parametrize(
    ("entries", "depths"),
    [
        ({"depth": 100 + 4.0 * CHANNELS, "depth@units": "ft"}, (100 * FOOT, 4 * FOOT)),
        ({"MD (feet)": 100 + CHANNELS}, (100 * FOOT, FOOT)),
        ({"distance_km": 1.5 + CHANNELS / 500}, (1500, 2)),
        ({"depth_m": 900 - 2.0 * CHANNELS}, (900, -2)),
        ({"distance": 1.0 * CHANNELS, "@distance_units": "m"}, (0, 1)),
        ({"@dx": 25, "@dx_unit": "cm", "@start_distance_m": -3}, (-3, 0.25)),
        ({"@channel spacing": "3.28 ft"}, (None, 3.28 * FOOT)),
        ({"@dx_m": 2, "channel": 100 + CHANNELS}, (200, 2)),
        ({"@dx_m": 2, "@start_channel": 100}, (200, 2)),
        ({"@dx": 2, "@x0": 10, "@depth_units": "ft"}, (10 * FOOT, 2 * FOOT)),
        ({"distance": CHANNELS}, (None, None)),
    ],
)
def test_depths_are_in_the_unit_that_is_named(tmp_path, reads_as, entries, depths):
    reads_as(build.hdf5(tmp_path / "a.h5", TIMED | entries), DATA, start=None, depths=depths)


def test_depths_without_a_unit_are_said_to_be_taken_for_metres(tmp_path, reads_as):
    path = build.hdf5(tmp_path / "a.h5", TIMED | {"distance": 1500.5 + CHANNELS})
    reads_as(path, DATA, start=None, depths=(1500.5, 1), warns="taken for metres")
    reads_as(path, DATA, start=None, depths=(5, 3), first_depth_m=5, channel_spacing_m=3)


def test_a_spacing_that_the_depths_belie_is_refused(tmp_path):
    path = build.hdf5(tmp_path / "a.h5", TIMED | {"depth_m": 2.0 * CHANNELS, "@dx_m": 8})
    with pytest.raises(lswlib.InputError, match=r"2 m apart by .* but 8 m by .*--channel-spacing"):
        lswlib.read(path)


@pytest.mark.parametrize(("unit", "metres"), [("m", 1), ("ft", FOOT)])
def test_prodml_counts_from_the_first_locus_of_its_raw_set(tmp_path, reads_as, unit, metres):
    changes = {"StartLocusIndex": 100, "SpatialSamplingIntervalUnit": unit}
    path = build.prodml(tmp_path / "a.h5", DATA, **changes)
    reads_as(path, DATA, depths=(200 * metres, 2 * metres))


def test_silixa_starts_at_its_start_distance(tmp_path, reads_as):
    properties = build.silixa_properties() | {"Start Distance (m)": -120.0}
    reads_as(build.tdms(tmp_path / "a.tdms", DATA, properties=properties), DATA, depths=(-120, 1))
    entries = {f"Acoustic@{name}": str(value) for name, value in properties.items()}
    reads_as(build.hdf5(tmp_path / "a.h5", {"Acoustic": DATA} | entries), DATA, depths=(-120, 1))


def test_optodas_regions_that_leave_a_hole_give_no_depths(tmp_path, reads_as):
    path = build.optodas(tmp_path / "a.hdf5", DATA, channels=40 + 4 * CHANNELS)
    reads_as(path, DATA, depths=(40, 4))
    build.optodas(path, DATA, channels=np.r_[:3, 1000:1003])
    reads_as(path, DATA, depths=(None, None), warns="no depths")


def test_segy_receivers_in_a_well_have_depths(tmp_path, reads_as):
    path = build.segy(tmp_path / "a.sgy", DATA, fields={40: -500 - 4 * CHANNELS})
    reads_as(path, DATA, depths=(500, 4))


@pytest.mark.parametrize(("form", "metres"), [("{}.0", 1), ("{} m", 1), ("depth_{}ft", FOOT)])
def test_csv_headings_give_depths(tmp_path, form, metres):
    header = ["time", *map(form.format, 1500 + 2 * CHANNELS)]
    recording = lswlib.read(build.csv(tmp_path / "a.csv", header, np.arange(600) / 1000, DATA))
    assert recording.span.depth_of(1) == pytest.approx(1502 * metres)
    assert recording.channel_spacing_m == pytest.approx(2 * metres)


@pytest.mark.parametrize("channels_first", [False, True])
def test_a_csv_column_of_depths_is_not_a_sample(tmp_path, reads_as, channels_first):
    header = ["depth_m", *np.arange(600) / 1000]
    path = build.csv(tmp_path / "a.csv", header, 1500 + 2.0 * CHANNELS, DATA.T)
    reads_as(path, DATA, start="1970-01-01", depths=(1500, 2), channels_first=channels_first)


@pytest.mark.parametrize(
    ("entries", "depths", "warns"),
    [
        ({"z_m": 1000 + 20 * CHANNELS, "z_m@scale_factor": 0.1}, (100, 2), None),
        ({"z_m": -100.0 - 2 * CHANNELS, "z_m@positive": "up"}, (100, 2), None),
        ({"@dx_m": 1.0, "channel": 100 + 4 * CHANNELS}, (100, 1), "give --channel-spacing 4"),
        ({"@dx_m": 1.0, "channel": np.r_[0:3, 90:93]}, (None, None), "not evenly spaced"),
    ],
)
def test_packed_depths_heights_and_picked_channels(tmp_path, reads_as, entries, depths, warns):
    path = build.hdf5(tmp_path / "a.h5", TIMED | entries)
    reads_as(path, DATA, start=None, depths=depths, warns=warns)
