"""Peak memory of each format's reader and each command, on a recording and one ten times as long.

    python -m benchmarks.file_memory [--only formats|commands]

It ends with status 1 if any peak grows by 20% or more. With STRIPEWATCH_BROKER set,
`feed` is measured too, on topics of its own.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import h5py
import numpy as np

import lswlib
from lswlib.files.writing import write_recording
from tests.files import builders as build
from workers.demo.engines import own_topics

LONGER = 10
MAX_GROWTH = 0.2

# A child's peak starts from its parent's, so a bare interpreter stands between them.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
_READ = """
import sys, lswlib
print(sum(1 for _ in lswlib.open_recording(sys.argv[1], sample_rate=1000).blocks()))
"""
_MB_PER_UNIT = 1e-6 if sys.platform == "darwin" else 1024e-6


def peak_mb(*arguments: object) -> float:
    command = [sys.executable, *map(str, arguments)]
    return int(subprocess.check_output([sys.executable, "-c", _MEASURE, *command])) * _MB_PER_UNIT


def write_repeated(path: Path, recording: lswlib.Recording, times: int) -> None:
    """The recording several times over: one file or, if `path` has no suffix, a folder of them."""
    span, dtype = recording.span, recording.data.dtype
    blocks = [
        lswlib.RawBlock(span.at(n * span.samples, (n + 1) * span.samples), recording.data)
        for n in range(times)
    ]
    if path.suffix:
        write_recording(path, [span.at(0, times * span.samples)], blocks, dtype)
        return
    for number, block in enumerate(blocks):
        write_recording(path / f"{number}.npz", [span], [block], dtype)


def _compressed(path: Path, data: np.ndarray) -> None:
    with h5py.File(path, "w") as file:
        file.create_dataset("data", data=data.T, chunks=(1, len(data)), compression="lzf")


def _netcdf(path: Path, data: np.ndarray, version: int) -> None:
    axes = {"time": (np.arange(len(data)), "ms"), "depth": (np.arange(data.shape[1]), "m")}
    build.netcdf(path, data, axes, version)


def _segments(path: Path, data: np.ndarray) -> None:
    pieces = np.split(data, len(data) // 1000)
    build.put(path, b"".join(build.tdms_segment(piece, {}, 1000) for piece in pieces))


def _csv(path: Path, data: np.ndarray) -> None:
    table = np.c_[np.arange(len(data)), data[:, : data.shape[1] // 5]]
    header = ",".join(["time_ms", *(f"ch{n}" for n in range(table.shape[1] - 1))])
    np.savetxt(path, table, "%d", ",", header=header, comments="")


# The suffix, and what writes samples at 1 kHz.
FORMATS: dict[str, tuple[str, Callable[[Path, np.ndarray], object]]] = {
    "PRODML": (".h5", build.prodml),
    "OptoDAS": (".h5", build.optodas),
    "Terra15": (".h5", lambda path, data: build.terra15(path, data, np.arange(len(data)) / 1000)),
    "Febus": (".h5", lambda path, data: build.febus(path, data, range(len(data) // 1000), 1000)),
    "HDF5, compressed by channel": (".h5", _compressed),
    "NetCDF 3": (".nc", lambda path, data: _netcdf(path, data, 3)),
    "NetCDF 4": (".nc", lambda path, data: _netcdf(path, data, 4)),
    "MATLAB 5": (".mat", lambda path, data: build.matlab(path, {"data": data})),
    "MATLAB 7": (".mat", lambda path, data: build.matlab(path, {"data": data // 2000}, "7")),
    "MATLAB 7.3": (".mat", lambda path, data: build.matlab(path, {"data": data}, "7.3")),
    ".npy": (".npy", np.save),
    ".npz, in Fortran order": (".npz", lambda path, data: np.savez(path, np.asfortranarray(data))),
    "TDMS, one segment": (".tdms", build.tdms),
    "TDMS, a segment a second": (".tdms", _segments),
    "SEG-Y": (".sgy", build.segy),
    "Sentek": (".das", lambda path, data: build.sentek(path.parent, data).rename(path)),
    "Sintela": (".raw", lambda path, data: build.sintela(path, data, range(len(data) // 1000))),
    "CSV, a fifth of the channels": (".csv", _csv),
}

Row = tuple[str, float, float]  # what is measured, and its peaks on the short and the long input


def format_rows(folder: Path, samples: int, channels: int) -> Iterator[Row]:
    data = build.noise(samples, channels)
    for name, (suffix, write) in FORMATS.items():
        peaks, path = [], folder / f"format{suffix}"
        for times in (1, LONGER):
            write(path, np.tile(data, (times, 1)))
            peaks.append(peak_mb("-c", _READ, path))
            path.unlink()
        yield f"reading {name}", peaks[0], peaks[1]


def command_rows(folder: Path, recording: lswlib.Recording) -> Iterator[Row]:
    with contextlib.ExitStack() as cleanup:
        if feed := "STRIPEWATCH_BROKER" in os.environ:
            connection = cleanup.enter_context(own_topics(lswlib.Connection.from_env()))
            os.environ.update(connection.environment())
        for suffix in (".npz", ".h5", ""):
            write_repeated(folder / f"short{suffix}", recording, 1)
            write_repeated(folder / f"long{suffix}", recording, LONGER)
        run = ("-m", "workers")
        peak_mb(*run, "detect", folder / "short.npz", "--out", folder / "out")  # compiles kernels
        for name, suffix, command in cases(folder, feed):
            inputs = (folder / f"{length}{suffix}" for length in ("short", "long"))
            short, long = (peak_mb(*run, *command, path) for path in inputs)
            yield name, short, long


def cases(folder: Path, feed: bool) -> Iterator[tuple[str, str, tuple[object, ...]]]:
    """A name, the input's suffix, and the command without its input."""
    model, out = ("--model", folder / "model"), ("--out", folder / "out")
    yield "train, .npz", ".npz", ("train", "--out", folder / "model")
    yield "detect, .npz", ".npz", ("detect", *model, *out)
    yield "detect, .h5", ".h5", ("detect", *model, *out)
    yield "detect, a folder", "", ("detect", *model, *out)
    yield "detect with no model, .npz", ".npz", ("detect", *out)
    yield "clean, .npz to .h5", ".npz", ("clean", *model, "--out", folder / "clean.h5")
    if feed:
        yield "feed, .npz", ".npz", ("feed", "--well", "w", "--speed", 0, "--state-dir", folder)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seconds", type=float, default=20, help="the shorter length")
    parser.add_argument("--channels", type=int, default=500)
    parser.add_argument("--only", choices=("formats", "commands"))
    options = parser.parse_args()
    recording, _ = lswlib.simulate_well(options.seconds, options.channels)

    size, worst = recording.data.nbytes / 1e6, 0.0
    print(f"| Peak memory | {size:.0f} MB input | {LONGER * size:.0f} MB input | Growth |")
    print("| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        tables = {
            "formats": format_rows(Path(folder), *recording.data.shape),
            "commands": command_rows(Path(folder), recording),
        }
        for table in [options.only] if options.only else tables:
            for name, short, long in tables[table]:
                worst = max(worst, growth := long / short - 1)
                print(f"| {name} | {short:.0f} MB | {long:.0f} MB | {growth:+.0%} |", flush=True)
    return int(worst >= MAX_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
