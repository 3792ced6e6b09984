"""Training examples made from a well's own background.

Probes are linear in the channels, so stripes and waves are added to the probes' differences
directly, at a cost that does not depend on the number of channels.
"""

import numpy as np
from scipy import fft

from lswlib.fibre.methods.layout import Layout
from lswlib.fibre.training.calibration import NO_KIND
from lswlib.fibre.training.window import waveforms
from lswlib.fibre.training.window.audibility import just_audible
from lswlib.fibre.training.window.disturbances import DISTURBANCES
from lswlib.fibre.training.window.examples import Examples
from lswlib.fibre.training.window.waveforms import Rng, log_uniform

EPISODE = 512  # samples

# The faintest stripe that we add, against a channel's noise and against whatever disturbs it.
_FAINTEST, _OVER_DISTURBANCE = 0.2, 0.15
_MARGIN = 16  # samples either side of a stripe, whose noise masks it too
# How far the common mode drifts, in log amplitude: overall, by octave, and within an episode.
_GAIN, _COLOUR, _SWELL = 0.15, 0.35, 0.15
_MEDIAN_TO_SPREAD = 1.48


class Synthesiser:
    """Makes episodes of background with stripes, and with things that are not stripes."""

    def __init__(self, background: Examples, layout: Layout, noise: np.ndarray, rng: Rng) -> None:
        self._probes, self._rng = layout.probes, rng
        self._background = np.column_stack([background.probes, _common_mode(background.probes)])
        self._level = np.median(abs(background.probes), 0) * _MEDIAN_TO_SPREAD
        self._couplings = [_coupling(layout, noise, exponent) for exponent in (0, 0.5, 1, 1)]

    def episodes(self, count: int) -> Examples:
        """Episodes end to end."""
        return Examples.join([self._episode() for _ in range(count)])

    def _episode(self) -> Examples:
        rng = self._rng
        noise = self._drifted_background()
        for disturbance, chance in DISTURBANCES:
            if rng.random() < chance:
                noise += disturbance(EPISODE, self._probes, rng) * self._level
        probes, striped = noise.copy(), np.zeros(noise.shape, bool)
        start = int(rng.integers(20, 200))
        while (end := start + _duration(rng)) < EPISODE - 10:
            hit = _depth_range(self._probes, rng)
            around = noise[start - _MARGIN : end + _MARGIN, hit]
            self._add_stripe(probes[start:end, hit], around, hit)
            striped[start:end, hit] = True
            start = end + int(rng.integers(40, 200))
        if rng.random() < 0.1:  # a probe fails
            probes[:, rng.integers(self._probes)] *= rng.choice([0, 1e-3])
        probes[:, self._level == 0] = 0
        return Examples(probes, striped, np.full(EPISODE, NO_KIND), np.ones(EPISODE, bool))

    def _drifted_background(self) -> np.ndarray:
        """A new draw of the background, whose levels and colours have drifted as over hours."""
        rng, count = self._rng, self._probes
        drawn = self._new_draw()
        probes, common = drawn[:, :-1], drawn[:, -1]
        octave = np.log2(np.arange(EPISODE // 2 + 1) + 1)
        colour = np.interp(octave, range(9), rng.normal(0, rng.uniform(0, _COLOUR), 9))
        drifted = fft.irfft(fft.rfft(common) * np.exp(rng.normal(0, _GAIN) + colour))
        drifted *= np.exp(_SWELL * waveforms.smooth_profile(EPISODE, rng))
        # Fading changes how much of the common mode each stretch picks up, more than the total.
        pickup = rng.uniform(0.2, 0.6) * (count / 32) ** 0.5 * _fading(count, rng)
        probes += np.outer(drifted, 1 + pickup - 0.7 * pickup.mean()) - common[:, None]
        if rng.random() < 0.15:  # more noise, of any colour, that the probes do not share
            extra = waveforms.coloured_noise(EPISODE, rng, count)
            probes += extra * self._level * log_uniform(rng, 0.3, 10)
        probes *= np.exp(rng.normal(0, 0.1) + rng.uniform(0, 0.35) * _fading(count, rng))
        return probes

    def _new_draw(self) -> np.ndarray:
        """The probes, then their common mode. New phases keep their spectra and coherence."""
        rng, excerpt = self._rng, self._excerpt()
        if rng.random() < 0.15:  # with its bursts intact
            return excerpt
        angle = rng.uniform(0, 2 * np.pi)
        mixed = excerpt * float(np.cos(angle)) + self._excerpt() * float(np.sin(angle))
        if rng.random() < 0.2:
            return mixed
        phases = np.exp(2j * np.pi * rng.random((EPISODE // 2 + 1, 1))).astype(np.complex64)
        return fft.irfft(fft.rfft(mixed, axis=0) * phases, axis=0)

    def _excerpt(self) -> np.ndarray:
        """The background is played forwards and backwards, so that there is no jump."""
        length = len(self._background)
        place = (self._rng.integers(2 * length) + np.arange(EPISODE)) % (2 * length)
        backwards = place >= length
        rows = np.where(backwards, 2 * length - 1 - place, place)
        sign = np.where(backwards, -1, 1).astype(np.float32) * waveforms.sign(self._rng)
        return self._background[rows] * sign[:, None]

    def _add_stripe(self, patch: np.ndarray, around: np.ndarray, hit: slice) -> None:
        rng = self._rng
        # Noise is measured on differences, which doubles the power of white noise.
        steps = np.diff(waveforms.stripe(len(patch) - 1, rng), prepend=0, append=0) / np.sqrt(2)
        disturbance = np.median(patch.std(0) / (self._level[hit] + 1e-9))
        faintest = max(_FAINTEST, _OVER_DISTURBANCE * disturbance, just_audible(steps, around))
        strength = faintest * log_uniform(rng, *((1, 5) if rng.random() < 0.8 else (5, 200)))
        if faintest < 0.8 and rng.random() < (0.35 if strength < 0.95 else 0.08):
            # The channels become alike while their power stays.
            strength = strength if strength < 0.95 else rng.uniform(max(faintest, 0.6), 0.95)
            patch *= np.sqrt(1 - strength**2)
        gain = self._couplings[rng.integers(len(self._couplings))][hit]
        gain = gain * np.exp(rng.uniform(0, 0.45) * _fading(len(gain), rng))
        if typical := np.median(gain):
            patch += np.outer(steps, gain * strength / typical)


def _common_mode(probes: np.ndarray) -> np.ndarray:
    """A trimmed mean, which one wild probe cannot sway."""
    trim = probes.shape[1] // 4
    return np.sort(probes, 1)[:, trim:-trim].mean(1)


def _fading(probes: int, rng: Rng) -> np.ndarray:
    """A profile of about unit size: channels fade and recover singly and in stretches."""
    return (waveforms.smooth_profile(probes, rng) + rng.standard_normal(probes)) / np.sqrt(2)


def _coupling(layout: Layout, noise: np.ndarray, exponent: float) -> np.ndarray:
    """A stripe's gain on each probe: equal against noise (0), equal in raw units (1) or between."""
    live = noise > 0
    gain = np.zeros(len(noise))
    gain[live] = (np.median(noise[live]) / noise[live]) ** exponent
    gain = np.add.reduceat(gain, layout.channel_edges[:-1]) / np.diff(layout.channel_edges)
    # A channel that is nearly dead would otherwise take a huge share.
    return np.minimum(gain, 2 * np.quantile(gain[gain > 0], 0.7))


def _duration(rng: Rng) -> int:
    return int(log_uniform(rng, 2, 20) if rng.random() < 0.25 else log_uniform(rng, 20, 300))


def _depth_range(probes: int, rng: Rng) -> slice:
    """The whole fibre, the surface down to some depth, or a stretch anywhere."""
    shape = rng.random()
    narrowest = max(3, probes * 3 // 16)
    width = int(rng.integers(narrowest, probes + 1)) if shape > 0.3 else probes
    first = int(rng.integers(probes - width + 1)) if shape > 0.65 else 0
    return slice(first, first + width)
