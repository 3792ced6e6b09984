"""Subtracting a stripe's components, but for the share of them that is the well's own.

Whatever the background has in common with a component's gains, such as a steady common mode or a
flat arrival, cannot be told from the stripe. To take it all out would leave a hole in the energy.
So each waveform is turned down, frequency by frequency, to the level that it has beside the stripe.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from lswlib.data.mask import runs
from lswlib.repairing.components import Components
from lswlib.repairing.spectra import Spectra, resolution, samples_of
from lswlib.repairing.waveforms import Projection, read_waveforms

MIN_STRETCH = 16  # samples of background
_SMOOTHING = 8  # frequencies
_NOTICED = 1.4  # a smaller rise in a waveform's power is left alone
# When the rest of the signal swells inside a stripe, so does its share of a waveform, but by less.
_FOLLOWING = 0.6
_DROWNED = 0.3  # the share of a waveform's amplitude below which nothing of the well's is left
_BURST = 20.0  # times the median power


def subtracted(
    striped: np.ndarray, background: Sequence[np.ndarray], components: Components
) -> np.ndarray:
    """`striped` [time, channel] without its stripe."""
    inside, outside = Spectra.of([striped], means=True), Spectra.of(background, means=True)
    waveforms, leak = read_waveforms(inside, outside, components)
    now, usual = Projection.of(inside, components), Projection.of(outside, components)

    at, width = inside.frequencies, _SMOOTHING / 2 * resolution(len(striped), background)
    within, beside = inside.smoother(at, width), outside.smoother(at, width)
    swell = ((within @ now.rest_power) / (beside @ usual.rest_power)) ** _FOLLOWING
    power = within @ waveforms**2
    kept = kept_share(power, swell * (beside @ leak**2), swell * (beside @ (leak * usual.along)))
    shapeless = np.sqrt(power) * _scattered_signs(len(kept))[:, None]
    left = kept * np.where(kept < _DROWNED, shapeless, waveforms)
    return striped - samples_of(waveforms - left) @ components.gains.T


def kept_share(power: np.ndarray, leak: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """The share k of a waveform to keep, so that the energy is what it was without the stripe.

    Of the waveform's `power`, `leak` is the well's own, and has the covariance `shared` with the
    well's signal along the gains. So k solves (1 - k)² leak + k² (power - leak) = 2 (1 - k) shared.
    """
    excess = leak - shared
    root = excess + np.sqrt(np.maximum(excess**2 + power * (shared - excess), 0))
    return np.divide(root, power, out=np.ones_like(root), where=power > _NOTICED * leak).clip(0, 1)


def _scattered_signs(count: int) -> np.ndarray:
    """Signs with no pattern, so that what is kept has none of the stripe's shape or edges."""
    return np.where(np.arange(count) ** 2 * np.sqrt(2) % 1 < 0.5, 1, -1)


def without_bursts(background: Sequence[np.ndarray], filters: np.ndarray) -> Sequence[np.ndarray]:
    """Leave out where a waveform is loud: the stripe's own tail, or a stripe that was missed."""
    steps = [
        np.diff(stretch @ filters, axis=0, prepend=stretch[1:2] @ filters) for stretch in background
    ]
    powers = [uniform_filter1d(step**2, MIN_STRETCH, axis=0) for step in steps]
    limit = _BURST * np.median(np.concatenate(powers), axis=0)
    calm = [
        stretch[start:end]
        for stretch, power in zip(background, powers, strict=True)
        for start, end in runs((power <= limit).all(axis=1))
        if end - start >= MIN_STRETCH
    ]
    return calm or background
