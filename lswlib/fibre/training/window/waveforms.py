"""Random signals for training examples. Frequencies are in cycles per sample."""

import math

import numpy as np
from scipy import fft

Rng = np.random.Generator


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return low * math.pow(high / low, rng.random())


def sign(rng: Rng) -> int:
    return 1 if rng.random() < 0.5 else -1


def stripe(samples: int, rng: Rng) -> np.ndarray:
    """A stripe's waveform, of unit power, from a wide family."""
    time = np.arange(samples)
    frequency = log_uniform(rng, min(max(0.006, 0.7 / samples), 0.2), 0.48)
    phase = 2 * np.pi * (frequency * time + rng.random())
    match rng.integers(8):
        case 0 | 1:
            wave = rng.standard_normal(samples)
        case 2:
            wave = coloured_noise(samples + 64, rng, 1)[:samples, 0]
        case 3 | 4:
            wave = band_noise(samples + 256, frequency, rng, 1)[:samples, 0]
        case 5:
            wave = np.sin(phase)
        case 6:  # a sweep
            wave = np.sin(phase + np.pi * (rng.uniform(0.01, 0.4) - frequency) * time**2 / samples)
        case _:  # a buzz
            wave = (phase / np.pi % 2 - 1) ** rng.choice([1, 3, 7])
    if rng.random() < 0.15:  # clipped
        wave = np.clip(wave / np.sqrt(np.mean(wave**2)), -0.4, 0.4)
    match rng.integers(6):
        case 0:  # ringing
            wave = wave * np.exp(-rng.uniform(0.5, 3) * time / samples)
        case 1:  # gradual
            wave = wave * np.sin(np.pi * (time + 0.5) / samples) ** rng.uniform(0.3, 1.5)
    return wave / np.sqrt(np.mean(wave**2))


def band_noise(samples: int, centre: float, rng: Rng, series: int) -> np.ndarray:
    """Independent noises [time, series] of unit power, in a band around `centre`."""
    octaves = np.log2((np.fft.rfftfreq(samples) + 1e-4) / centre)
    response = 1 / (1 + (octaves / rng.uniform(0.2, 1.2)) ** 4)
    return _filtered_noise(samples, response, rng, series)


def coloured_noise(samples: int, rng: Rng, series: int) -> np.ndarray:
    """Independent noises [time, series] of unit power, with one colour from red to violet."""
    response = (np.fft.rfftfreq(samples) + 0.01) ** rng.uniform(-1, 1)
    return _filtered_noise(samples, response, rng, series)


def arrival(samples: int, rng: Rng) -> np.ndarray:
    """An envelope: steady, or a rise and a decay."""
    if rng.random() < 0.4:
        return np.ones(samples)
    elapsed = np.maximum(np.arange(samples) - rng.integers(samples * 3 // 4), 0)
    rise = 1 - np.exp(-elapsed / log_uniform(rng, 2, 40))
    return rise * np.exp(-elapsed / log_uniform(rng, 20, 300))


def delayed(wave: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """Copies [time, delay] of a periodic wave, each late by some number of samples."""
    angle = (-2 * np.pi * np.outer(delays, np.fft.rfftfreq(len(wave)))).astype(np.float32)
    spectrum = fft.rfft(wave.astype(np.float32)) * (np.cos(angle) + 1j * np.sin(angle))
    return fft.irfft(spectrum, len(wave)).T


def smooth_profile(points: int, rng: Rng) -> np.ndarray:
    """A slowly varying curve, of about unit size."""
    knots = rng.standard_normal(rng.integers(2, 12))
    return np.interp(
        np.arange(points) * ((len(knots) - 1) / (points - 1)), np.arange(len(knots)), knots
    )


def _filtered_noise(samples: int, response: np.ndarray, rng: Rng, series: int) -> np.ndarray:
    white = rng.standard_normal((series, 2 * len(response)), np.float32).view(np.complex64)
    noise = fft.irfft(white * response.astype(np.float32), samples).T
    return noise / np.sqrt(np.mean(noise**2))
