"""Finding a stripe's components: the patterns along the fibre that the background lacks.

A *component* is one waveform that channels share at the same instant, each with its own gain.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from lswlib.repairing.spectra import Spectra, resolution, with_phases

MAX_COMPONENTS = 4
SILENCE = 1e-12  # the least power, where the loudest sample is 1: about float32's rounding
_PATTERNS = 16  # the strongest ones, among which components are sought
_RISE = 2.5  # in power over the background, that makes a component
_WAVE_WEIGHT = 0.6
# Shares of the power that noise alone gives a pattern, which are added to the background's. Much
# of it keeps noise from being chosen; little of it lets a chosen component be read sharply.
_CHOOSING_FLOOR, _READING_FLOOR = 0.5, 0.04


@dataclass(frozen=True, eq=False)
class Levels:
    """The background's amplitude, as a colour times each channel's own level."""

    frequencies: np.ndarray
    colour: np.ndarray
    channels: np.ndarray

    @classmethod
    def of(cls, background: Spectra, frequencies: np.ndarray, width: float) -> "Levels":
        power = background.values**2 + SILENCE
        typical = np.median(power / power.mean(axis=0), axis=1)
        colour = background.smoother(frequencies, width) @ typical
        channels = (power / np.interp(background.frequencies, frequencies, colour)[:, None]).mean(0)
        channels = np.maximum(channels, np.median(channels) / 100)  # a dead channel must not rule
        return cls(frequencies, np.sqrt(colour), np.sqrt(channels))

    def whitened(self, spectra: Spectra) -> np.ndarray:
        colour = np.interp(spectra.frequencies, self.frequencies, self.colour)
        return spectra.values / colour[:, None] / self.channels


@dataclass(frozen=True, eq=False)
class Components:
    """For samples x [time, channel], the waveforms are `x @ filters`."""

    gains: np.ndarray  # [channel, component]
    filters: np.ndarray  # [channel, component]
    levels: Levels
    stand_out: int  # how many rose above the background; there may be more than were kept


def find_components(striped: np.ndarray, background: Sequence[np.ndarray]) -> Components:
    """Compare the covariance of the striped samples with that of their background."""
    # Means are left out, or channels that merely drift would look like a component.
    inside, outside = Spectra.of([striped], means=False), Spectra.of(background, means=False)
    levels = Levels.of(outside, inside.frequencies, 2 * resolution(len(striped), background))
    white = levels.whitened(inside)
    patterns, noise = strongest_patterns(white, _PATTERNS)
    alive = np.ptp(striped, axis=0) > 0
    even = alive / levels.channels
    even /= np.linalg.norm(even) or 1
    basis = linalg.orth(np.column_stack([patterns, even]))

    series, usual = white @ basis, levels.whitened(outside) @ basis
    covariance, expected = series.T @ series / len(series), usual.T @ usual / len(usual)
    quadrature, floor = _quadrature(series), noise * np.eye(len(covariance))
    allowance = _waves(quadrature) + _CHOOSING_FLOOR * floor
    rises, filters = _rises(covariance, expected + allowance)
    # The detector vouches for one component. A further one may be a flat arrival that lasts beyond
    # the stripe, so it must also rise above each stretch of the background by itself.
    stretches = np.split(usual, np.cumsum([len(stretch) - 1 for stretch in background])[:-1])
    further = min(
        int((_rises(covariance, x.T @ x / len(x) + allowance)[0][1:] > _RISE).sum())
        for x in (usual, *stretches)
    )
    stand_out = int(rises[0] > _RISE) + further
    if count := min(stand_out, MAX_COMPONENTS):
        # By chance two components look a little like a wave, so look again for waves without them.
        others = linalg.null_space((covariance @ filters[:, :count]).T)
        waves = others @ _waves(others.T @ quadrature @ others) @ others.T
        rises, filters = _rises(covariance, expected + waves + _READING_FLOOR * floor)
        filters = filters[:, :count]
        gains, filters = basis @ (covariance @ filters / rises[:count]), basis @ filters
    else:  # too faint for its gains to be measured
        gains = filters = even[:, None]
    scale = levels.channels[:, None]
    return Components(gains * scale * alive[:, None], filters / scale, levels, stand_out)


def strongest_patterns(values: np.ndarray, most: int) -> tuple[np.ndarray, float]:
    """The leading principal components [channel, pattern], and the power of the next one."""
    rows, channels = values.shape
    count = max(min(most, channels // 2, rows // 4), 1)
    wide = channels > rows
    gram = values @ values.T if wide else values.T @ values
    powers, vectors = linalg.eigh(gram, subset_by_index=(len(gram) - count - 1, len(gram) - 1))
    patterns = np.linalg.qr(values.T @ vectors[:, :0:-1])[0] if wide else vectors[:, :0:-1]
    return patterns, max(powers[0], SILENCE * powers[-1], SILENCE) / rows


def _quadrature(coefficients: np.ndarray) -> np.ndarray:
    """The covariance of each series with the others, a quarter of a cycle later."""
    spectrum = with_phases(coefficients)
    return (spectrum.conj().T @ spectrum).imag * 2 / len(coefficients) ** 2


def _waves(quadrature: np.ndarray) -> np.ndarray:
    """The covariance of what travels along the fibre.

    A wave is as strong in quadrature as in phase, whereas a stripe has no quadrature. So an
    earthquake counts as background even if it begins inside the stripe.
    """
    vectors, powers, _ = np.linalg.svd(quadrature)
    return _WAVE_WEIGHT * (vectors * powers) @ vectors.T


def _rises(covariance: np.ndarray, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ratios of power to expected power, greatest first, and the filter that gives each."""
    rises, filters = linalg.eigh(
        covariance, expected + SILENCE * np.eye(len(expected)) * expected.max()
    )
    return rises[::-1], filters[:, ::-1]
