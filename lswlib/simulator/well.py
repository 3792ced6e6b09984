"""A simulated well whose true stripes are known.

Besides its stripes it has what real wells have and a detector must leave alone: noise that grows
with depth and differs by channel, steady common-mode noise, loud inflow, and waves with moveout.
"""

from collections.abc import Iterator

import numpy as np

from lswlib.core import limits
from lswlib.core.errors import InputError
from lswlib.data.label import Label
from lswlib.data.recording import Recording

MAX_VALUES = 2**30  # 4 GiB of float32

# Lengths are in samples and frequencies in cycles per sample, so that any rate gives a usable well.
_QUIET_START = 600
_QUIET_END = 300
_STRIPE_EVERY = 4000
_STRIPE_LENGTHS = (120, 360)
_WAVE_EVERY = 12_000
_TUBE_WAVE_SAMPLES_PER_M = 1.4  # 1,430 m/s at 2 kHz
_INFLOWS = ((0.63, 0.012, 4.0), (0.86, 0.02, 2.5))  # depth and width as shares of the well; level
_SHAPES = ("broadband", "ringing", "clipped", "tonal")
_EXTENTS = ("whole", "from surface", "middle")


def simulate_well(
    seconds: float = 10.0,
    channels: int = 256,
    *,
    sample_rate: float = 2000.0,
    seed: int = 0,
    stripes: bool = True,
) -> tuple[Recording, list[Label]]:
    """A float32 recording of a producing well, and its stripes.

    The well's character depends on `channels` alone, so a model trained on one seed fits another.
    For one seed, the background is the same with and without stripes.
    """
    samples = _checked_length(seconds, channels, sample_rate, seed)
    spacing_m = next((metres for metres in (8.0, 4.0, 2.0, 1.0) if metres * channels <= 2400), 0.5)
    noise_rng, wave_rng, stripe_rng = np.random.default_rng(seed).spawn(3)

    data = _background(samples, channels, noise_rng)
    for onset in range(0, samples, _WAVE_EVERY):
        room = min(_WAVE_EVERY, samples - onset)
        _add_tube_wave(data, onset + int(room * wave_rng.uniform(0.3, 0.6)), spacing_m)
    labels = list(_add_stripes(data, stripe_rng)) if stripes else []
    return Recording(data, sample_rate, first_depth_m=0.0, channel_spacing_m=spacing_m), labels


def _checked_length(seconds: float, channels: int, sample_rate: float, seed: int) -> int:
    if not limits.MIN_CHANNELS <= channels <= limits.MAX_CHANNELS:
        raise InputError(
            f"a well has {limits.MIN_CHANNELS} to {limits.MAX_CHANNELS} channels, not {channels}"
        )
    if seed < 0:
        raise InputError(f"the seed is {seed}; it cannot be negative")
    if not (sample_rate > 0 and 2 <= seconds * sample_rate <= MAX_VALUES / channels):
        raise InputError(
            f"{seconds:g} s at {sample_rate:g} Hz cannot be simulated: {channels} channels "
            f"allow 2 to {MAX_VALUES // channels} samples"
        )
    return round(seconds * sample_rate)


def _background(samples: int, channels: int, rng: np.random.Generator) -> np.ndarray:
    depth = np.linspace(0, 1, channels)
    fading = np.random.default_rng(channels).lognormal(0, 0.12, channels)
    level = (0.7 + 0.6 * depth**2 + 0.08 * np.sin(17 * depth)) * fading
    hum = np.sin(2 * np.pi * (0.025 * np.arange(samples) + rng.random()))
    common_mode = (0.12 * rng.standard_normal(samples) + 0.1 * hum).astype(np.float32)

    data = rng.standard_normal((samples, channels), np.float32)
    data *= level.astype(np.float32)
    data += common_mode[:, None]
    for centre, width, loudness in _INFLOWS:
        for channel in np.flatnonzero(np.abs(depth - centre) < 2.5 * width):
            profile = np.exp(-0.5 * ((depth[channel] - centre) / width) ** 2)
            data[:, channel] += loudness * profile * _band_noise(samples, 0.03, 0.3, rng)
    return data


def _band_noise(samples: int, low: float, high: float, rng: np.random.Generator) -> np.ndarray:
    """Noise of about unit variance between two frequencies."""
    spectrum = np.fft.rfft(rng.standard_normal(samples))
    frequency = np.fft.rfftfreq(samples)
    spectrum[(frequency < low) | (frequency > high)] = 0
    return np.fft.irfft(spectrum, samples) / np.sqrt(2 * (high - low))


def _add_tube_wave(data: np.ndarray, onset: int, spacing_m: float) -> None:
    """A pressure pulse that runs down the well and, weaker, back up."""
    samples, channels = data.shape
    offset = np.arange(-30, 31)[:, None]
    travel = np.arange(channels) * spacing_m * _TUBE_WAVE_SAMPLES_PER_M
    for delay, amplitude in ((travel, 7.0), (2 * travel[-1] - travel, -4.0)):
        phase = (np.pi * 0.035 * (offset - delay % 1)) ** 2
        ricker = amplitude * (1 - 2 * phase) * np.exp(-phase)
        rows = onset + delay.astype(int) + offset
        inside = (rows >= 0) & (rows < samples)
        data[rows[inside], np.nonzero(inside)[1]] += ricker[inside]


def _add_stripes(data: np.ndarray, rng: np.random.Generator) -> Iterator[Label]:
    """Add stripes one at a time, each in a slot of its own, going through shapes and extents."""
    samples, channels = data.shape
    room = samples - _QUIET_START - _QUIET_END
    if room < _STRIPE_LENGTHS[0]:
        return
    count = max(1, round(room / _STRIPE_EVERY))
    slot = room // count
    turn = int(rng.integers(len(_SHAPES) * len(_EXTENTS)))
    for index in range(count):
        length = min(int(rng.integers(*_STRIPE_LENGTHS)), max(_STRIPE_LENGTHS[0], samples // 12))
        start = _QUIET_START + index * slot + int((slot - length) * rng.uniform(0.15, 0.85))
        first, last = _extent(_EXTENTS[(turn + index) % len(_EXTENTS)], channels, rng)
        signal = rng.uniform(2.2, 3.2) * _shape(_SHAPES[(turn + index) % len(_SHAPES)], length, rng)
        data[start : start + length, first:last] += signal[:, None].astype(np.float32)
        yield Label(start, start + length, start_channel=first, end_channel=last)


def _extent(extent: str, channels: int, rng: np.random.Generator) -> tuple[int, int]:
    if extent == "whole" or channels < 32:
        return 0, channels
    if extent == "from surface":
        return 0, round(channels * rng.uniform(0.4, 0.75))
    return round(channels * rng.uniform(0.15, 0.35)), round(channels * rng.uniform(0.7, 0.8))


def _shape(shape: str, length: int, rng: np.random.Generator) -> np.ndarray:
    time = np.arange(length)
    carrier = 2 * np.pi * rng.uniform(0.06, 0.2) * time
    if shape == "ringing":
        signal = np.exp(-1.2 * time / length) * np.sin(carrier + 0.3)
    elif shape == "tonal":
        signal = np.sin(carrier) + 0.5 * np.sin(2 * carrier + 1)
    elif shape == "clipped":
        signal = np.clip(_band_noise(length, 0.02, 0.25, rng), -0.6, 0.6)
    else:
        signal = rng.standard_normal(length)
    return signal / signal.std()
