"""Training examples made from a well's own background.

Probes are linear in the channels, so stripes and waves are added to the probes' differences
directly, at a cost that does not depend on the number of channels.
"""

import numpy as np

from lswlib.fibre import waveforms
from lswlib.fibre.disturbances import DISTURBANCES
from lswlib.fibre.examples import NO_KIND, Examples
from lswlib.fibre.layout import Layout
from lswlib.fibre.waveforms import Rng, log_uniform

EPISODE = 512  # samples

# A stripe that the common mode would hide teaches nothing but doubt. The faintest we add are this
# size in channel noise, and in some octave this many times the size of the common mode.
_FAINTEST, _OVER_COMMON_MODE = 0.2, 1.2
_OCTAVES = EPISODE // np.array([EPISODE + 1, 32, 16, 8, 4])
_MEDIAN_TO_SPREAD = 1.48
P = dict(cd=0.6, cg=0.15, col=0.3, keep=0.7, whole=0.3, q=0.5, gain=0.45, minw=6)


class Synthesiser:
    """Makes episodes of background with stripes, and with things that are not stripes."""

    def __init__(self, background: Examples, layout: Layout, noise: np.ndarray, rng: Rng) -> None:
        self._probes, self._rng = layout.probes, rng
        self._background = background.probes
        self._common = _common_mode(background.probes)
        self._level = np.median(abs(background.probes), 0) * _MEDIAN_TO_SPREAD
        self._couplings = [_coupling(layout, noise, exponent) for exponent in (0, 0.5, 1, 1)]
        starts = range(0, len(background), EPISODE // 2)
        spectra = [_octave_powers(self._common[start : start + EPISODE]) for start in starts]
        self._common_powers = np.median(spectra[: max(len(spectra) - 1, 1)], 0) + 1e-12

    def episodes(self, count: int) -> Examples:
        """Episodes end to end."""
        return Examples.join([self._episode() for _ in range(count)])

    def _episode(self) -> Examples:
        rng = self._rng
        probes = self._drifted_background()
        for disturbance, chance in DISTURBANCES:
            if rng.random() < chance:
                probes += disturbance(EPISODE, self._probes, rng) * self._level
        striped = np.zeros(probes.shape, bool)
        start = int(rng.integers(20, 200))
        while (end := start + _duration(rng)) < EPISODE - 10:
            hit = _depth_range(self._probes, rng)
            self._add_stripe(probes[start:end, hit], hit)
            striped[start:end, hit] = True
            start = end + int(rng.integers(40, 250))
        if rng.random() < 0.1:  # a probe fails
            probes[:, rng.integers(self._probes)] *= rng.choice([0, 1e-3])
        probes[:, self._level == 0] = 0
        return Examples(probes, striped, np.full(EPISODE, NO_KIND), np.ones(EPISODE, bool))

    def _drifted_background(self) -> np.ndarray:
        """A new draw of the background, whose levels and colours have drifted as over hours."""
        rng, count = self._rng, self._probes
        (first, common), (second, other) = self._excerpt(), self._excerpt()
        # A mix of two excerpts has the same spectrum, but is new.
        angle = rng.uniform(0, 2 * np.pi) if rng.random() < 0.6 else 0.0
        cos, sin = float(np.cos(angle)), float(np.sin(angle))
        probes, common = first * cos + second * sin, common * cos + other * sin

        # Fading changes how much of the common mode each stretch of fibre picks up.
        pickup = rng.uniform(0.3, 1) * P["cd"] * (count / 32) ** 0.5 * _fading(count, rng)
        colour = rng.uniform(0, P["col"]) * waveforms.smooth_profile(EPISODE // 2 + 1, rng)
        drifted = np.fft.irfft(np.fft.rfft(common) * np.exp(rng.normal(0, P["cg"]) + colour))
        probes += np.outer(drifted, 1 + pickup - P["keep"] * pickup.mean()) - common[:, None]
        if rng.random() < 0.15:  # more noise, of any colour, that the probes do not share
            extra = waveforms.coloured_noise(EPISODE, rng, count)
            probes += extra * self._level * log_uniform(rng, 0.3, 10)
        probes *= np.exp(rng.normal(0, 0.1) + rng.uniform(0, 0.35) * _fading(count, rng))
        return probes

    def _excerpt(self) -> tuple[np.ndarray, np.ndarray]:
        """Background and its common mode, played forwards and backwards to avoid a jump."""
        length = len(self._background)
        place = (self._rng.integers(2 * length) + np.arange(EPISODE)) % (2 * length)
        backwards = place >= length
        rows = np.where(backwards, 2 * length - 1 - place, place)
        sign = np.where(backwards, -1, 1).astype(np.float32) * waveforms.sign(self._rng)
        return self._background[rows] * sign[:, None], self._common[rows] * sign

    def _add_stripe(self, patch: np.ndarray, hit: slice) -> None:
        rng = self._rng
        # Noise is measured on differences, which doubles the power of white noise.
        steps = np.diff(waveforms.stripe(len(patch) - 1, rng), prepend=0, append=0) / np.sqrt(2)
        prominence = np.sqrt(max(_octave_powers(steps) / self._common_powers))
        prominence *= min(len(steps) / 40, 1) ** 0.4
        disturbed = np.median(patch.std(0) / (self._level[hit] + 1e-9)) / 1.5
        strength = max(_FAINTEST, _OVER_COMMON_MODE / prominence) * max(disturbed, 1)
        strength *= log_uniform(rng, 1, 10) if rng.random() < 0.8 else log_uniform(rng, 10, 200)
        if rng.random() < (0.35 if strength < 0.95 else 0.08):
            # The channels become alike while their power stays.
            strength = strength if strength < 0.95 else rng.uniform(0.6, 0.95)
            patch *= np.sqrt(1 - strength**2)
        gain = self._couplings[rng.integers(len(self._couplings))][hit]
        gain = gain * np.exp(rng.uniform(0, P["gain"]) * _fading(len(gain), rng))
        reference = np.sort(gain)[int(rng.uniform(P["q"], 1) * len(gain))]
        patch += np.outer(steps, gain * strength / (reference + 1e-9))


def _common_mode(probes: np.ndarray) -> np.ndarray:
    """A trimmed mean, which one wild probe cannot sway."""
    trim = probes.shape[1] // 4
    return np.sort(probes, 1)[:, trim:-trim].mean(1)


def _octave_powers(series: np.ndarray) -> np.ndarray:
    """The taper keeps loud octaves out of quiet ones."""
    taper = np.sin(np.pi * (np.arange(len(series)) + 0.5) / len(series)) ** 0.5
    return np.add.reduceat(abs(np.fft.rfft(series * taper, EPISODE)) ** 2, _OCTAVES) / len(series)


def _fading(probes: int, rng: Rng) -> np.ndarray:
    """A profile of about unit size: channels fade and recover singly and in stretches."""
    return (waveforms.smooth_profile(probes, rng) + rng.standard_normal(probes)) / np.sqrt(2)


def _coupling(layout: Layout, noise: np.ndarray, exponent: float) -> np.ndarray:
    """A stripe's gain on each probe: equal against noise (0), equal in raw units (1) or between."""
    live = noise > 0
    gain = np.zeros(len(noise))
    gain[live] = (np.median(noise[live]) / noise[live]) ** exponent
    return np.add.reduceat(gain, layout.channel_edges[:-1]) / np.diff(layout.channel_edges)


def _duration(rng: Rng) -> int:
    return int(log_uniform(rng, 2, 20) if rng.random() < 0.25 else log_uniform(rng, 20, 300))


def _depth_range(probes: int, rng: Rng) -> slice:
    """The whole fibre, the surface down to some depth, or a stretch anywhere."""
    shape = rng.random()
    narrowest = max(3, probes * P["minw"] // 32)
    width = int(rng.integers(narrowest, probes + 1)) if shape > P["whole"] else probes
    first = int(rng.integers(probes - width + 1)) if shape > 0.65 else 0
    return slice(first, first + width)
