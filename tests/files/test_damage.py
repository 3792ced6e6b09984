"""Files that are spoilt, or whose headers lie."""

import struct
import subprocess
import sys
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest

import lswlib
from tests.files import builders as build

DATA = build.noise()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_spoilt_files_give_a_recording_or_one_clear_line():
    command = [sys.executable, "-m", "tests.files.fuzzing"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("read 1380 spoilt files\n", "")


def replaced(path, old, new):
    assert old in path.read_bytes()
    return build.put(path, path.read_bytes().replace(old, new, 1))


def huge_npy(path):
    np.save(path, DATA)
    return replaced(path, b"(600, 6), }" + b" " * 9, b"(600000000000, 6), }")


def huge_hdf5(path, **layout):
    with h5py.File(path, "w") as file:
        data = file.create_dataset("data", (10**12, 6), "f4", **layout)
        if layout:
            data[:600] = DATA
    return path


HUGE = {
    "a.npy": huge_npy,
    "plain.h5": huge_hdf5,
    "chunks.h5": lambda path: huge_hdf5(path, chunks=(100, 6)),
    "4.mat": lambda path: replaced(
        build.matlab(path, {"data": DATA}, "4"), struct.pack("<I", 600), b"\xff\xff\xff\x7f"
    ),
    "5.mat": lambda path: replaced(
        build.matlab(path, {"data": DATA}), struct.pack("<II", 600, 6), b"\xff\xff\xff\x7f" * 2
    ),
    "a.nc": lambda path: replaced(
        build.netcdf(path, DATA, {"t": (range(600), "s"), "z": (range(6), "m")}, 3),
        struct.pack(">I", 600),
        b"\x7f\xff\xff\xff",
    ),
    "a.das": lambda path: replaced(
        build.sentek(path.parent, DATA), struct.pack("<f", 600), struct.pack("<f", 1e12)
    ),
    "a.tdms": lambda path: replaced(build.tdms(path, DATA), b"\1\0\0\0/", b"\xff\xff\xff\x7f/"),
}


@pytest.mark.parametrize("name", HUGE)
def test_a_header_that_claims_a_huge_size_is_refused_without_allocating_it(tmp_path, name):
    path = HUGE[name](tmp_path / name)
    tracemalloc.start()
    try:
        with pytest.raises(lswlib.InputError, match=r"truncated|damaged|header claims"):
            lswlib.read(path, sample_rate=1000)
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()
