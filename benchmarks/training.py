"""What `stripewatch train` costs, on a recording that is longer than it keeps."""

import tempfile
import time
from pathlib import Path

import lswlib
from benchmarks.file_memory import peak_mb, write_repeated

SECONDS, CHANNELS = 200, 500
_PIECE_SECONDS = 20


def cost() -> tuple[float, float]:
    """Seconds and peak megabytes of the whole command, once its kernels are compiled."""
    recording, _ = lswlib.simulate_well(_PIECE_SECONDS, CHANNELS)
    with tempfile.TemporaryDirectory() as name:
        short, long, model = (Path(name) / file for file in ("short.npz", "long.npz", "model"))
        write_repeated(short, recording, 1)
        write_repeated(long, recording, SECONDS // _PIECE_SECONDS)
        peak_mb("-m", "workers", "train", short, "--out", model)
        start = time.perf_counter()
        megabytes = peak_mb("-m", "workers", "train", long, "--out", model)
        return time.perf_counter() - start, megabytes
