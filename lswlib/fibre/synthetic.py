"""Training examples made from a well's own background.

Probes are linear in the channels, so stripes and waves are added to the probes' differences
directly, at a cost that does not depend on the number of channels.
"""

import numpy as np

from lswlib.fibre import waveforms
from lswlib.fibre.examples import NO_KIND, Examples
from lswlib.fibre.layout import Layout
from lswlib.fibre.waveforms import log_uniform

EPISODE = 512  # samples


def synthesise(
    background: Examples, layout: Layout, noise: np.ndarray, episodes: int, rng: np.random.Generator
) -> Examples:
    """Episodes of background, end to end, with stripes and with things that are not stripes."""
    return Examples.join([_episode(background, layout, noise, rng) for _ in range(episodes)])


def _episode(
    background: Examples, layout: Layout, noise: np.ndarray, rng: np.random.Generator
) -> Examples:
    probes, trusted = _background(background, rng)
    level = probes[trusted].std(0) if trusted.any() else probes.std(0)
    loudness = 1.0
    for disturbance, chance in ((_earthquake, 0.35), (_tube_wave, 0.12), (_flow, 0.25)):
        if rng.random() < chance:
            added = disturbance(layout.probes, rng) * level
            probes += added
            loudness = max(loudness, np.median(added.std(0) / (level + 1e-9)) * rng.random())
    striped = np.zeros(probes.shape, bool)
    start = int(rng.integers(20, 200))
    while (end := start + _duration(rng)) < EPISODE - 10:
        hit = _depth_range(layout.probes, rng)
        _add_stripe(probes[start:end, hit], _coupling(layout, noise, rng)[hit], loudness, rng)
        striped[start:end, hit] = True
        start = end + int(rng.integers(40, 250))
    if layout.probes == layout.channels and rng.random() < 0.1:
        probes[:, rng.integers(layout.probes)] *= rng.choice([0, 1e-3])
    probes[:, level == 0] = 0
    return Examples(probes.astype(np.float32), striped, np.full(EPISODE, NO_KIND), trusted)


def _background(background: Examples, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A new draw of the background, whose levels have drifted as they do over hours."""
    probes, trusted = _excerpt(background, rng)
    if rng.random() < 0.6:  # a mix of two excerpts has the same spectrum, but is new
        other, other_trusted = _excerpt(background, rng)
        angle = rng.uniform(0, 2 * np.pi)
        probes, trusted = probes * np.cos(angle) + other * np.sin(angle), trusted & other_trusted
    count = probes.shape[1]
    drift = rng.normal(0, 0.12) + rng.uniform(0, 0.4) * rng.standard_normal(count)
    if rng.random() < 0.15:  # more noise, of any colour, that the probes do not share
        extra = waveforms.coloured_noise(EPISODE, rng, count)
        probes = probes + extra * probes.std(0) * log_uniform(rng, 0.3, 10)
    return probes * np.exp(drift), trusted


def _excerpt(background: Examples, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A stretch of the background played forwards and backwards, so that it has no jumps."""
    length = len(background.probes)
    place = (rng.integers(2 * length) + np.arange(EPISODE)) % (2 * length)
    backwards = place >= length
    rows = np.where(backwards, 2 * length - 1 - place, place)
    sign = np.where(backwards, -1.0, 1.0) * rng.choice([-1, 1])
    return background.probes[rows] * sign[:, None], background.trusted[rows]


def _duration(rng: np.random.Generator) -> int:
    return int(log_uniform(rng, 2, 20) if rng.random() < 0.25 else log_uniform(rng, 20, 300))


def _depth_range(probes: int, rng: np.random.Generator) -> slice:
    """The whole fibre, the surface down to some depth, or a stretch anywhere."""
    shape = rng.random()
    width = int(rng.integers(3, probes + 1)) if shape > 0.4 else probes
    first = int(rng.integers(probes - width + 1)) if shape > 0.7 else 0
    return slice(first, first + width)


def _coupling(layout: Layout, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A stripe's gain on each probe: equal in raw units, equal against noise, or in between."""
    live = noise > 0
    gain = np.zeros(len(noise))
    gain[live] = (np.median(noise[live]) / noise[live]) ** rng.choice([0, 0.5, 1, 1])
    per_probe = np.add.reduceat(gain, layout.channel_edges[:-1]) / np.diff(layout.channel_edges)
    return per_probe * np.exp(rng.uniform(0, 0.25) * rng.standard_normal(layout.probes))


def _add_stripe(
    patch: np.ndarray, coupling: np.ndarray, loudness: float, rng: np.random.Generator
) -> None:
    strength = log_uniform(rng, 0.4, 5) if rng.random() < 0.8 else log_uniform(rng, 5, 100)
    if rng.random() < 0.2:  # the channels become alike while their power stays
        strength = rng.uniform(0.4, 0.95)
        patch *= np.sqrt(1 - strength**2)
    steps = np.diff(waveforms.stripe(len(patch) - 1, rng), prepend=0, append=0)
    # Noise is measured on differences, which doubles the power of white noise.
    patch += (strength * loudness / np.sqrt(2)) * steps[:, None] * coupling


def _earthquake(probes: int, rng: np.random.Generator) -> np.ndarray:
    """Arrivals that cross the fibre at various speeds, and their scattered coda."""
    frequency = log_uniform(rng, 0.008, 0.25)
    field = np.zeros((EPISODE, probes))
    for _ in range(rng.integers(1, 5)):
        # Delay across the whole fibre, in periods. Under about a third, a wave *is* a stripe.
        periods = log_uniform(rng, 0.7, 40) * rng.choice([-1, 1])
        slowness = 1 + rng.uniform(0, 0.6) * waveforms.smooth_profile(probes, rng)
        delays = np.cumsum(slowness) * periods / (probes * frequency)
        source = waveforms.band_noise(EPISODE, frequency * log_uniform(rng, 0.7, 1.4), rng)
        gain = 1 + rng.uniform(0, 1) * waveforms.smooth_profile(probes, rng)
        field += waveforms.delayed(source * waveforms.arrival(EPISODE, rng), delays) * gain
    coda = waveforms.band_noise(EPISODE, frequency, rng, probes)
    coda += rng.uniform(0, 1) * np.roll(coda, 1, axis=1)
    field += coda * np.sqrt((field**2).mean(1, keepdims=True)) * log_uniform(rng, 0.05, 1.5)
    field *= np.exp(rng.uniform(0, 0.8) * waveforms.smooth_profile(probes, rng))
    return field / field.std() * log_uniform(rng, 0.4, 100)


def _tube_wave(probes: int, rng: np.random.Generator) -> np.ndarray:
    """A pulse that travels slowly along the well."""
    frequency = log_uniform(rng, 0.01, 0.2)
    cycles = (np.arange(EPISODE) - rng.integers(EPISODE)) * frequency
    pulse = np.sin(2 * np.pi * cycles) * np.exp(-((cycles / rng.uniform(0.4, 2)) ** 2))
    delays = np.arange(probes) * log_uniform(rng, 0.1, 1) / frequency * rng.choice([-1, 1])
    return waveforms.delayed(pulse, delays) * log_uniform(rng, 2, 100)


def _flow(probes: int, rng: np.random.Generator) -> np.ndarray:
    """Loud noise at one depth, which neighbouring probes may share."""
    distance = (np.arange(probes) - rng.uniform(0, probes - 1)) / rng.uniform(0.3, 0.9)
    shared = waveforms.coloured_noise(EPISODE, rng, 1) * rng.random()
    field = (shared + waveforms.coloured_noise(EPISODE, rng, probes) * rng.random()) / 1.5
    envelope = waveforms.arrival(EPISODE, rng)[:, None]
    return field * envelope * np.exp(-(distance**2)) * log_uniform(rng, 2, 100)
