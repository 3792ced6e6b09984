"""One recording, written in every format with any units, zone, axis order and file boundaries."""

import tempfile
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lswlib
from lswlib.files.writing import write_recording
from tests.files import builders as build
from tests.files.builders import FOOT, START_S, after, in_zone, noise

SAMPLES, CHANNELS = 240, 5
PER_SECOND = {"seconds": 1, "milliseconds": 10**3, "microseconds": 10**6, "nanoseconds": 10**9}
METRES = {"m": 1, "ft": FOOT, "km": 1000, "cm": 0.01}


@dataclass(frozen=True)
class File:
    """A stretch of the recording, and how to spell it."""

    data: np.ndarray
    at_s: float
    rate: float
    first_depth: float
    spacing: float
    time_unit: str
    depth_unit: str
    hours: float
    channels_first: bool

    @property
    def start(self):
        return in_zone(self.at_s, self.hours)

    @property
    def elapsed(self):
        return np.arange(len(self.data)) * PER_SECOND[self.time_unit] / self.rate

    @property
    def depths(self):
        return self.first_depth + self.spacing * np.arange(CHANNELS)

    @property
    def stored(self):
        return self.data.T if self.channels_first else self.data

    @property
    def variables(self):
        return {
            "data": self.stored,
            "start_time": self.start,
            f"time_{self.time_unit}": self.elapsed,
            f"depth_{self.depth_unit}": self.depths,
        }


def ours(path, file):
    metres = METRES[file.depth_unit]
    depths = {
        "first_depth_m": file.first_depth * metres,
        "channel_spacing_m": file.spacing * metres,
    }
    recording = lswlib.Recording(file.data, file.rate, start_time=after(file.at_s), **depths)
    attributes = {"data_type": "velocity"}
    write_recording(path, [recording.span], recording.blocks(), file.data.dtype, attributes)
    assert lswlib.read(path).quantity == "velocity"


def netcdf(path, file, version):
    time = ("time", (file.elapsed, f"{file.time_unit} since {file.start}"))
    axes = [time, ("depth", (file.depths, file.depth_unit))]
    build.netcdf(path, file.stored, dict(axes[:: -1 if file.channels_first else 1]), version)


def prodml(path, file):
    changes = {
        "RawData": file.stored,
        "Dimensions": ["locus", "time"] if file.channels_first else ["time", "locus"],
        "SpatialSamplingInterval": file.spacing,
        "SpatialSamplingIntervalUnit": file.depth_unit,
        "StartLocusIndex": round(file.first_depth / file.spacing),
    }
    build.prodml(path, file.data, file.rate, file.at_s, hours=file.hours, **changes)


def optodas(path, file):
    changes = {
        "data": file.stored,
        "dimensionNames": ["distance", "time"] if file.channels_first else ["time", "distance"],
        "dx": file.spacing * METRES[file.depth_unit],
        "channels": round(file.first_depth / file.spacing) + np.arange(CHANNELS),
    }
    build.optodas(path, file.data, file.rate, file.at_s, **changes)


def terra15(path, file):
    first, dx = (each * METRES[file.depth_unit] for each in (file.first_depth, file.spacing))
    seconds = file.at_s + np.arange(len(file.data)) / file.rate
    changes = {"dt_computer": 1 / file.rate, "sensing_range_start": first, "dx": dx}
    build.terra15(path, file.data, seconds, **changes)


def tdms(path, file):
    properties = build.silixa_properties(file.at_s) | {
        "SamplingFrequency[Hz]": file.rate,
        "Start Distance (m)": file.first_depth * METRES[file.depth_unit],
        "SpatialResolution[m]": file.spacing * METRES[file.depth_unit],
    }
    build.tdms(path, file.data, properties=properties, chunk=7 if file.channels_first else None)


def segy(path, file):
    intervals, order = (round(1e6 / file.rate),) * 2, "<" if file.channels_first else ">"
    build.segy(path, file.data, file.at_s, intervals, order)


def csv(path, file):
    times = [in_zone(file.at_s + row / file.rate, file.hours) for row in range(len(file.data))]
    if file.channels_first:
        build.csv(path, [f"depth ({file.depth_unit})", *times], file.depths, file.stored)
    else:
        headings = (f"{depth} {file.depth_unit}" for depth in file.depths)
        build.csv(path, ["time", *headings], times, file.stored)


WRITERS = {
    "ours.npz": ours,
    "ours.h5": ours,
    "plain.npz": lambda path, file: np.savez_compressed(path, **file.variables),
    "plain.h5": lambda path, file: build.hdf5(path, file.variables),
    "4.mat": lambda path, file: build.matlab(path, file.variables, "4"),
    "7.mat": lambda path, file: build.matlab(path, file.variables, "7"),
    "73.mat": lambda path, file: build.matlab(path, file.variables, "7.3"),
    "3.nc": lambda path, file: netcdf(path, file, 3),
    "4.nc": lambda path, file: netcdf(path, file, 4),
    "prodml.h5": prodml,
    "optodas.hdf5": optodas,
    "terra15.hdf5": terra15,
    "silixa.tdms": tdms,
    "traces.sgy": segy,
    "table.csv": csv,
}


@pytest.mark.parametrize("name", WRITERS)
@given(
    cuts=st.sets(st.integers(1, SAMPLES // 20 - 1).map(lambda n: 20 * n), max_size=3),
    rate=st.sampled_from([20.0, 250.0, 1000.0, 4000.0]),
    at_s=st.integers(-START_S // 4, 10**8),
    first_channel=st.integers(-50, 3000),
    spacing=st.sampled_from([0.25, 1.0, 1.021, 8.0]),
    time_unit=st.sampled_from(list(PER_SECOND)),
    depth_unit=st.sampled_from(list(METRES)),
    hours=st.integers(-48, 56).map(lambda quarters: quarters / 4),
    channels_first=st.booleans(),
)
def test_the_same_recording_comes_back(name, cuts, rate, at_s, first_channel, spacing, **spelling):
    data = noise(SAMPLES, CHANNELS)
    with tempfile.TemporaryDirectory() as folder:
        for start, end in pairwise([0, *sorted(cuts), SAMPLES]):
            axes = (at_s + start / rate, rate, first_channel * spacing, spacing)
            WRITERS[name](Path(folder, f"{start}-{name}"), File(data[start:end], *axes, **spelling))
        recording = lswlib.read(folder)

    np.testing.assert_array_equal(recording.data, data)
    assert recording.sample_rate == pytest.approx(rate, rel=1e-9)
    assert recording.start_time == after(at_s)
    if name != "traces.sgy":
        spacing_m = spacing * METRES[spelling["depth_unit"]]
        assert recording.channel_spacing_m == pytest.approx(spacing_m)
        assert recording.first_depth_m == pytest.approx(first_channel * spacing_m)
