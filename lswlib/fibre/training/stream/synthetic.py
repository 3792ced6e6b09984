"""Synthetic stripes. The transform is linear, so they are added straight to the coefficients."""

import numpy as np

from lswlib.fibre.methods.stream.method import StreamMethod
from lswlib.fibre.methods.stream.narrow import narrow, widen
from lswlib.fibre.methods.stream.numbers import SLOTS
from lswlib.fibre.training.stream.running import places

_FRAMES = (8, 64)  # the length of a trial stripe
_PAUSE = (64, 192)
_STRENGTH = (0.5, 4.0)  # its amplitude, over a channel's background


def channel_power(method: StreamMethod) -> np.ndarray:
    """[scale]: a typical channel's background; a scale without one takes the finer scale's."""
    levels = method.following.trained[1:]
    power = method.rules.channel_shares * levels[:, method.indices.width] + levels[:, 0]
    known = np.where(np.isfinite(power), np.arange(len(power)), 0)
    return np.nan_to_num(power[np.maximum.accumulate(known)], nan=1)


def striped(
    method: StreamMethod,
    frame: int,
    coefficients: np.ndarray,
    amplitudes: np.ndarray,
    gains: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """With noise of `amplitudes` [frame, scale] on the probes, at `gains` [frame, probe]."""
    values, probes = widen(coefficients), method.layout.probes
    for scale, power in enumerate(channel_power(method)):
        rows, slots = places(frame, len(values), scale)
        wave = np.sqrt(power) * amplitudes[rows, scale] * rng.standard_normal(len(rows))
        columns = slots[:, None] * probes + np.arange(probes)
        values[rows[:, None], columns] += (wave[:, None] * gains[rows]).astype(np.float32)
    return narrow(values)


def trial(
    method: StreamMethod, frame: int, coefficients: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """With stripes of many lengths, strengths, colours and depths; and which frames have one."""
    frames, probes = len(coefficients), method.layout.probes
    amplitudes, gains = np.zeros((frames, method.filters.scales)), np.zeros((frames, probes))
    start = rng.integers(*_PAUSE)
    while (end := start + rng.integers(*_FRAMES)) < frames:
        finest = rng.integers(SLOTS - 1)
        amplitudes[start:end, finest : finest + rng.integers(1, 4)] = np.exp(
            rng.uniform(*np.log(_STRENGTH))
        )
        covered = probes if rng.random() < 0.5 else rng.integers(max(probes // 4, 4), probes + 1)
        first = rng.integers(probes - covered + 1)
        gains[start:end, first : first + covered] = rng.uniform(0.8, 1.2, covered)
        start = end + rng.integers(*_PAUSE)
    return striped(method, frame, coefficients, amplitudes, gains, rng), amplitudes.max(1) > 0
