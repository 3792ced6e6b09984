"""Which channels of a stripe cannot be repaired."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter, median_filter

from lswlib.repairing.components import SILENCE, Components, strongest_patterns
from lswlib.repairing.spectra import Spectra, with_phases

_PILE = 3  # equal samples at a channel's extreme
_LOUDER = 1.6  # in power, than the background on either side
_NEIGHBOURS = 15  # channels, most of which must be louder: one alone may be so by chance
_WAVE_PATTERNS, _WAVE_SHARE = 12, 0.5
_LAGS, _TRAVELLING, _CHANCE = (1, 2, 4), 0.4, 2.0  # the last is over the root of the samples


def clipped(striped: np.ndarray, background: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """[channel]: whether the stripe drives it to a limit, beyond which samples are lost.

    A limit is that of an integer type, or a value at which some channel's samples pile up.
    """
    noise = np.abs(np.diff(background, axis=0)).mean(axis=0)
    ends = (np.iinfo(dtype).max, -np.iinfo(dtype).min) if dtype.kind in "iu" else (np.inf, np.inf)
    found = np.zeros(striped.shape[1], bool)
    for sign, end in zip((1, -1), ends, strict=True):
        values = sign * striped
        peak = values.max(axis=0)
        driven = peak > (sign * background).max(axis=0)
        at_peak, near_peak = (values == peak).sum(0), (values >= peak - 2 * noise).sum(0)
        piled = driven & (at_peak >= _PILE) & (2 * at_peak > near_peak)
        found |= driven & np.isin(peak, [end, *peak[piled]])
    return found


def still_striped(
    repaired: np.ndarray, background: Sequence[np.ndarray], components: Components
) -> np.ndarray:
    """[channel]: whether it is louder than before and after, and not because a wave passes."""
    if len(repaired) < 2:
        return np.zeros(repaired.shape[1], bool)
    levels = components.levels
    white = levels.whitened(Spectra.of([repaired], means=False))
    usual = [levels.whitened(Spectra.of([stretch], means=False)) for stretch in background]
    power = (white**2).mean(axis=0) + SILENCE
    rise = power / np.max(
        [(each**2).mean(axis=0) for each in usual] + [np.ones_like(power)], axis=0
    )
    louder = _around(rise) > _LOUDER
    if louder.any():
        least = _TRAVELLING * (1 - 1 / np.maximum(_around(rise), 1))
        louder &= _travelling(white / np.sqrt(power)) < least.clip(_CHANCE / np.sqrt(len(white)))
    if louder.any() and components.stand_out:
        # Hiss differs on every channel, but a few patterns hold most of a wave.
        even = white / np.sqrt(power)
        patterns, _ = strongest_patterns(even, min(_WAVE_PATTERNS, min(even.shape) // 8))
        explained = ((even @ patterns @ patterns.T) ** 2).mean(axis=0)
        louder &= _around(explained) < _WAVE_SHARE * (1 - 1 / np.maximum(_around(rise), 1))
    louder |= maximum_filter(louder, _NEIGHBOURS) & (rise > _LOUDER)  # those at the edge
    if 2 * louder.sum() > len(louder):  # the rest have it too, under more noise of their own
        louder[:] = True
    return louder


def _travelling(even: np.ndarray) -> np.ndarray:
    """[channel]: the share of its power that reaches a near channel a quarter of a cycle later.

    Neither hiss nor a stripe has any, even where the gauge length makes neighbours alike.
    """
    spectrum = with_phases(even)
    shares = np.zeros(even.shape[1])
    for lag in (lag for lag in _LAGS if lag + _NEIGHBOURS <= len(shares)):
        cross = (spectrum[:, lag:] * spectrum[:, :-lag].conj()).imag.sum(0) * 2 / len(even) ** 2
        shares = np.maximum(shares, np.abs(_around(np.pad(cross, (0, lag), "edge"))))
    return shares


def _around(values: np.ndarray) -> np.ndarray:
    return median_filter(values, _NEIGHBOURS, mode="mirror")
