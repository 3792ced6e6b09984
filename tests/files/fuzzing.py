"""Spoils files of every format at random and reads them, under caps on memory and time.

    python -m tests.files.fuzzing [ROUNDS [SEED]]

It prints a line for each file that gives anything but a recording or one clear line.
"""

import json
import logging
import random
import resource
import signal
import sys
import tempfile
import warnings
from pathlib import Path

import h5py
import numpy as np

import lswlib
from lswlib.files.labels import read_labels
from lswlib.files.options import ReadOptions
from lswlib.files.source import open_recordings
from lswlib.files.survey import survey
from lswlib.files.writing import write_recording
from tests.files import builders as build
from tests.support.recordings import save

MAX_MORE_BYTES = 2**29
MAX_CPU_S = 3

_NUMBERS = (0, -1, 1, 3, 2**15, 2**31 - 1, 2**40, 2**62, 1e-300, 1e300, np.nan, np.inf)
_VALUES = (*_NUMBERS, "", "x", "1e999", "9999-99-99", "s since 1", ["a", "b"], np.zeros((2, 2)))
_WORDS = (b",", b";", b'"', b"\n", b"\0", b"-", b":", b"1e999", b"nan", b"9" * 400, b"\xff\xfe")


class TooSlow(BaseException):
    """Readers turn an `Exception` into a refusal."""


def examples(folder):
    data, rows, depths = build.noise(40, 4), np.arange(40), 2.0 * np.arange(4)
    times = [build.in_zone(row / 1000) for row in rows]
    flat = {"data": data, "fs": 1000.0, "start_time": times[0], "t": rows / 1000, "z": depths}
    axes = {"time": (rows, f"milliseconds since {times[0]}"), "depth": (depths, "m")}
    ties = {"time_indices": [0, 39], "time_values": [0, 39], "time_values@units": "ms"}
    recording = lswlib.Recording(data, 1000, channel_spacing_m=2)
    write_recording(folder / "ours.h5", [recording.span], recording.blocks(), data.dtype)
    np.save(folder / "a.npy", data)
    return [
        *(folder / "ours.h5", folder / "a.npy", save(folder / "a.npz", data, at_s=0)),
        build.matlab(folder / "4.mat", flat, "4"),
        *(build.matlab(folder / f"{v}.mat", {"das": flat}, v) for v in ("5", "7", "7.3")),
        *(build.netcdf(folder / f"{version}.nc", data, axes, version) for version in (3, 4)),
        build.hdf5(folder / "xdas.nc", {"__values__": data} | ties),
        build.hdf5(folder / "plain.h5", flat),
        build.prodml(folder / "prodml.h5", data),
        build.optodas(folder / "optodas.hdf5", data),
        build.terra15(folder / "terra15.hdf5", data, rows / 1000),
        build.febus(folder / "febus.h5", data, [0, 1], 20, 5),
        build.tdms(folder / "interleaved.tdms", data),
        build.tdms(folder / "chunks.tdms", data, chunk=15),
        build.segy(folder / "a.sgy", data),
        build.sentek(folder, data),
        build.sintela(folder / "a.raw", data, [0, 0.02]),
        build.csv(folder / "rows.csv", ["time", *depths], times, data),
        build.csv(folder / "columns.csv", ["depth", *rows / 1000], depths, data.T),
        build.csv(
            folder / "labels.csv",
            ["recording", "start", "end", "class", "end_channel"],
            [["a.npz", 1, 9, "pump", 4], ["a", times[10], times[20], "clean", ""]],
        ),
    ]


def spoil_bytes(path, chance):
    content = bytearray(path.read_bytes())
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(content)) if chance.random() < 0.5 else chance.randrange(200)
        at += 3200 * (path.suffix == ".sgy" and at < 3200)
        if path.suffix == ".csv":
            content[at : at + chance.randrange(9)] = chance.choice(_WORDS)
        elif chance.random() < 0.5:
            word = chance.choice((b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff", b"\xff" * 4, bytes(4)))
            content[at - at % 4 : at - at % 4 + 4] = word
        else:
            content[at : at + 1] = chance.randbytes(1)
    path.write_bytes(
        content[: chance.randrange(len(content))] if chance.random() < 0.1 else content
    )


def spoil_entries(path, chance):
    """HDF5's own bytes are its library's to parse. What the entries hold is ours."""
    with h5py.File(path, "r+") as file:
        names = ["/"]
        file.visit(names.append)
        entries = [(file[name].attrs, key) for name in names for key in file[name].attrs]
        entries += [(file, name) for name in names[1:] if isinstance(file[name], h5py.Dataset)]
        owner, key = chance.choice(entries)
        old, way = owner[key], chance.random()
        if way < 0.5 and np.ndim(old) and old.dtype.kind in "iuf":
            values = np.array(old, float)
            values.flat[chance.choice((0, -1, chance.randrange(values.size)))] = chance.choice(
                _NUMBERS
            )
        else:
            values = chance.choice(_VALUES)
        del owner[key]
        if way > 0.8 and owner is file:
            shape = [size * chance.choice((1, 10**9)) for size in old.shape]
            file.create_dataset(
                key, shape[:1] + list(old.shape[1:]), "f4", chunks=bool(shape) or None
            )
        elif way < 0.9:
            owner[key] = values


def read(path):
    options = ReadOptions(sample_rate=1000 if path.suffix == ".npy" else None)
    if path.name == "labels.csv":
        (source,) = open_recordings([path.with_name("a.npz")], options)
        read_labels([path], [source.placed], options)
        return
    json.dumps(survey([path], options), allow_nan=False)
    for _ in lswlib.open_recording(path, sample_rate=options.sample_rate).blocks():
        pass


def fault_in_reading(path):
    signal.setitimer(signal.ITIMER_PROF, MAX_CPU_S)
    try:
        with warnings.catch_warnings(record=True) as caught:
            read(path)
    except lswlib.InputError as error:
        if isinstance(error.__cause__, MemoryError) or not str(error).isprintable():
            return repr(error)
        if path.name not in str(error):
            return f"the file is not named in {error!r}"
    except (Exception, TooSlow) as error:
        return repr(error)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return caught and f"it printed {caught[0]}"


def main(rounds=60, seed=0):
    def stop(*_):
        raise TooSlow

    logging.disable()
    signal.signal(signal.SIGPROF, stop)
    with tempfile.TemporaryDirectory() as folder:
        paths = examples(Path(folder))
        for path in paths:
            read(path)
        in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (in_use + MAX_MORE_BYTES,) * 2)
        for path in paths:
            whole, spoil = path.read_bytes(), spoil_entries if h5py.is_hdf5(path) else spoil_bytes
            for number in range(seed, seed + rounds):
                spoil(path, random.Random(number))
                if fault := fault_in_reading(path):
                    print(f"{path.name}, seed {number}: {fault}", flush=True)
                path.write_bytes(whole)
    print(f"read {rounds * len(paths)} spoilt files")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
