"""The simulated wells of the pipeline's benchmarks, with broadband stripes in 5% of the time."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

import lswlib
from benchmarks import pipeline_rig as rigs
from lswlib.core import limits
from lswlib.data.blocks import RawBlock
from lswlib.data.recording import Recording
from lswlib.fibre.model import Model

STRIPE_SAMPLES, STRIPE_EVERY = 100, 2000
_STRIPE_AMPLITUDE = 3.0  # as the simulator's own
_INTEGER_SCALE = 100


@dataclass(frozen=True)
class Well:
    """A loop of `samples`, played for as long as is needed."""

    channels: int
    sample_rate: int
    dtype: str
    samples: int

    def __str__(self) -> str:
        rate, megabytes = self.sample_rate / 1000, self.bytes_per_second / 1e6
        return f"{self.channels:,} {self.dtype} channels at {rate:g} kHz ({megabytes:.0f} MB/s)"

    @property
    def bytes_per_second(self) -> int:
        return self.channels * np.dtype(self.dtype).itemsize * self.sample_rate

    @property
    def block_samples(self) -> int:
        """As many as our producers put in one record."""
        return limits.BLOCK_BYTES * self.sample_rate // self.bytes_per_second

    @property
    def model(self) -> Model:
        return _prepared(self)[1]

    def blocks(self, seconds: float) -> Iterator[RawBlock]:
        return rigs.cut(_prepared(self)[0], self.block_samples, round(seconds * self.sample_rate))


TYPICAL = Well(1024, 2000, "float32", 28_000)
LARGE = Well(17_000, 2000, "int16", 6000)
FAST = Well(1024, 10_000, "float32", 28_000)


@functools.lru_cache(1)
def _prepared(well: Well) -> tuple[Recording, Model]:
    model = lswlib.train([_stored(well, _background(well, seed=1))])
    recording, rng = _background(well, seed=2), np.random.default_rng(3)
    for slot in range(0, well.samples, STRIPE_EVERY):
        start = slot + int(rng.integers(STRIPE_EVERY // 4, 3 * STRIPE_EVERY // 4))
        stripe = _STRIPE_AMPLITUDE * rng.standard_normal((STRIPE_SAMPLES, 1), np.float32)
        recording.data[start : start + STRIPE_SAMPLES] += stripe
    recording = _stored(well, recording)
    model.detect(recording)  # compiles the kernels, once and for every process
    return recording, model


def _background(well: Well, seed: int) -> Recording:
    seconds, rate = well.samples / well.sample_rate, well.sample_rate
    return lswlib.simulate_well(seconds, well.channels, sample_rate=rate, seed=seed, stripes=False)[
        0
    ]


def _stored(well: Well, recording: Recording) -> Recording:
    if well.dtype == "float32":
        return recording
    bounds = np.iinfo(well.dtype)
    scaled = np.clip(recording.data * _INTEGER_SCALE, bounds.min, bounds.max)
    return replace(recording, data=scaled.round().astype(well.dtype))
