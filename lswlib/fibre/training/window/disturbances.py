"""Things that are loud or coherent but are not stripes, as fields [time, probe].

Sizes are in units of each probe's own noise.
"""

import numpy as np

from lswlib.fibre.training.window import waveforms
from lswlib.fibre.training.window.waveforms import Rng, log_uniform


def earthquake(samples: int, probes: int, rng: Rng) -> np.ndarray:
    """Arrivals that cross the fibre at various speeds, and their scattered coda."""
    frequency = log_uniform(rng, 0.008, 0.25)
    field = np.zeros((samples, probes), np.float32)
    for _ in range(rng.integers(1, 5)):
        # The delay across the whole fibre, in periods. With much less, a wave *is* a stripe.
        periods = log_uniform(rng, 0.7, 40) * waveforms.sign(rng)
        slowness = 1 + rng.uniform(0, 0.6) * waveforms.smooth_profile(probes, rng)
        delays = np.cumsum(slowness) * periods / (probes * frequency)
        source = waveforms.band_noise(samples, frequency * log_uniform(rng, 0.7, 1.4), rng, 1)
        gain = 1 + rng.uniform(0, 1) * waveforms.smooth_profile(probes, rng)
        field += waveforms.delayed(source[:, 0] * waveforms.arrival(samples, rng), delays) * gain
    coda = waveforms.band_noise(samples, frequency, rng, probes)
    coda += rng.uniform(0, 1) * np.roll(coda, 1, axis=1)
    field += coda * _envelope(field) * log_uniform(rng, 0.05, 1.5)
    field = _patchy(field, rng)
    if rng.random() < 0.5:  # a little reaches every channel at once, as when the instrument shakes
        shaking = waveforms.coloured_noise(samples, rng, 1)
        field += shaking * _envelope(field) * log_uniform(rng, 0.02, 0.12)
    return field * log_uniform(rng, 0.4, 100)


def scattered_waves(samples: int, probes: int, rng: Rng) -> np.ndarray:
    """Waves from all directions: a few neighbouring probes move together."""
    noise = waveforms.band_noise(samples, log_uniform(rng, 0.008, 0.3), rng, probes)
    place = np.cumsum(np.exp(0.7 * waveforms.smooth_profile(probes, rng)))
    length = log_uniform(rng, 0.5, max(probes / 20, 0.6))
    field = noise @ np.exp(-np.minimum(((place[:, None] - place) / length) ** 2, 20))
    field *= waveforms.arrival(samples, rng)[:, None]
    return _patchy(field, rng) * log_uniform(rng, 0.3, 30)


def tube_wave(samples: int, probes: int, rng: Rng) -> np.ndarray:
    """A pulse that travels slowly along the well."""
    frequency = log_uniform(rng, 0.01, 0.2)
    cycles = (np.arange(samples) - rng.integers(samples)) * frequency
    envelope = np.exp(-np.minimum((cycles / rng.uniform(0.4, 2)) ** 2, 20))
    pulse = np.sin(2 * np.pi * cycles) * envelope
    delays = np.arange(probes) * log_uniform(rng, 0.1, 1) / frequency * waveforms.sign(rng)
    return waveforms.delayed(pulse, delays) * log_uniform(rng, 2, 100)


def flow(samples: int, probes: int, rng: Rng) -> np.ndarray:
    """Loud noise at one depth, which the nearest probes may share."""
    width = rng.uniform(0.3, 0.4 + probes / 100)
    distance = (np.arange(probes) - rng.uniform(0, probes - 1)) / width
    near = abs(distance) < 3
    if rng.random() < 0.5:
        noise = waveforms.coloured_noise(samples, rng, near.sum() + 1)
    else:
        noise = waveforms.band_noise(samples, log_uniform(rng, 0.02, 0.3), rng, near.sum() + 1)
    shared = max(rng.uniform(-0.5, 1), 0)
    field = np.zeros((samples, probes), np.float32)
    gain = np.exp(-(distance[near] ** 2))
    field[:, near] = (shared * noise[:, :1] + (1 - shared) * noise[:, 1:]) * gain
    return field * waveforms.arrival(samples, rng)[:, None] * log_uniform(rng, 0.5, 100)


def _envelope(field: np.ndarray) -> np.ndarray:
    return np.sqrt((field**2).mean(1, keepdims=True))


def _patchy(field: np.ndarray, rng: Rng) -> np.ndarray:
    """The field at unit power, louder at some depths than at others."""
    field = field * np.exp(rng.uniform(0, 0.8) * waveforms.smooth_profile(field.shape[1], rng))
    return field / field.std()


# Each with the chance that an episode has it.
DISTURBANCES = (
    (earthquake, 0.45),
    (scattered_waves, 0.12),
    (tube_wave, 0.12),
    (flow, 0.3),
    (flow, 0.15),
    (flow, 0.15),
)
