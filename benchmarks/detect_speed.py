"""`model.detect` against a simple detector, and its cost at ten times the size."""

import functools
import tracemalloc

import numpy as np
from scipy.ndimage import uniform_filter1d

import lswlib
from benchmarks.timing import side_by_side
from lswlib import Model, Recording

CHANNELS, SECONDS = 2048, 8.0


def against_median_and_one_pass() -> list[float]:
    """Seconds for `detect`, for across-channel median energy, and for one pass over the bytes."""
    model, recording = _well(CHANNELS, SECONDS)
    data = recording.data

    def median_energy() -> np.ndarray:
        steps = np.diff(data, axis=0, prepend=data[:1])
        return uniform_filter1d(np.median(steps, axis=1) ** 2, 17) > 1

    return side_by_side(lambda: model.detect(recording), median_energy, data.max)


def growth(small: tuple[int, float], large: tuple[int, float]) -> tuple[float, float]:
    """How many times the time and the working memory, between two (channels, seconds)."""
    scans = [functools.partial(_scan, *_well(*size)) for size in (small, large)]
    # The best of several short runs is luckier than that of long ones, so time ten together.
    ten_small, one_large = side_by_side(lambda: [scans[0]() for _ in range(10)], scans[1])
    peaks = []
    for scan in scans:
        tracemalloc.start()
        scan()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    return 10 * one_large / ten_small, peaks[1] / peaks[0]


def _scan(model: Model, recording: Recording) -> None:
    for _ in model.scan(recording):
        pass


def _well(channels: int, seconds: float) -> tuple[Model, Recording]:
    return _model(channels), _as_int16(lswlib.simulate_well(seconds, channels, seed=2)[0])


@functools.cache
def _model(channels: int) -> Model:
    return lswlib.train([_as_int16(lswlib.simulate_well(2, channels, stripes=False)[0])])


def _as_int16(recording: Recording) -> Recording:
    return Recording((recording.data * 300).astype(np.int16), recording.sample_rate)
