"""Peak memory of the file commands, on a recording and on one ten times as long.

    python -m benchmarks.file_memory

It ends with status 1 if any command's peak grows by 20% or more. With STRIPEWATCH_BROKER set,
`feed` is measured too, on topics of its own.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import lswlib
from lswlib.files.writing import write_recording
from workers.demo.engines import own_topics

LONGER = 10
MAX_GROWTH = 0.2

# A child's peak starts from its parent's, so a bare interpreter stands between them.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
_MB_PER_UNIT = 1e-6 if sys.platform == "darwin" else 1024e-6


def peak_mb(*arguments: object) -> float:
    command = [sys.executable, "-m", "workers", *map(str, arguments)]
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
    options = parser.parse_args()
    recording, _ = lswlib.simulate_well(options.seconds, options.channels)

    worst = 0.0
    with contextlib.ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        if feed := "STRIPEWATCH_BROKER" in os.environ:
            connection = cleanup.enter_context(own_topics(lswlib.Connection.from_env()))
            os.environ.update(connection.environment())
        for suffix in (".npz", ".h5", ""):
            write_repeated(folder / f"short{suffix}", recording, 1)
            write_repeated(folder / f"long{suffix}", recording, LONGER)
        peak_mb("detect", folder / "short.npz", "--out", folder / "out")  # compiles the kernels

        size = recording.data.nbytes / 1e6
        print(f"| Peak memory | {size:.0f} MB input | {LONGER * size:.0f} MB input | Growth |")
        print("| --- | --- | --- | --- |")
        for name, suffix, command in cases(folder, feed):
            short, long = (peak_mb(*command, folder / f"{n}{suffix}") for n in ("short", "long"))
            worst = max(worst, long / short - 1)
            print(f"| {name} | {short:.0f} MB | {long:.0f} MB | {long / short - 1:+.0%} |")
    return int(worst >= MAX_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
