"""Subtracting a stripe's components, but for the share of them that is the well's own.

Whatever the background has in common with a component's gains, such as a steady common mode or a
flat arrival, cannot be told from the stripe. To take it all out would leave a hole in the energy.
So each waveform is turned down, frequency by frequency, to the level that it has beside the stripe.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from lswlib.data.mask import runs
from lswlib.repairing.components import SILENCE, Components
from lswlib.repairing.spectra import Spectra, resolution, samples_of

MIN_STRETCH = 16  # samples of background
_SMOOTHING = 8  # frequencies
_NOTICED = 1.4  # a smaller rise in a waveform's power is left alone
# When the rest of the signal swells inside a stripe, so does its share of a waveform, but by less.
_FOLLOWING = 0.6
_BURST = 20.0  # times the median power


def subtracted(
    striped: np.ndarray, background: Sequence[np.ndarray], components: Components
) -> np.ndarray:
    """`striped` [time, channel] without its stripe."""
    background = _without_bursts(background, components.filters)
    inside, outside = Spectra.of([striped], means=True), Spectra.of(background, means=True)
    width = _SMOOTHING / 2 * resolution(len(striped), background)

    def powers(spectra: Spectra) -> tuple[np.ndarray, np.ndarray]:
        """At each frequency of the stripe: of each waveform, and of all the rest."""
        waveforms = spectra.values @ components.filters
        rest = (spectra.values - waveforms @ components.gains.T) / components.levels.channels
        smoother = spectra.smoother(inside.frequencies, width)
        return smoother @ waveforms**2, smoother @ (rest**2).mean(1, keepdims=True) + SILENCE

    (power, rest), (usual, usual_rest) = powers(inside), powers(outside)
    own = usual * (rest / usual_rest) ** _FOLLOWING
    kept = np.sqrt(np.divide(own, power, out=np.ones_like(own), where=power > _NOTICED * own))
    return (
        striped - samples_of((1 - kept) * (inside.values @ components.filters)) @ components.gains.T
    )


def _without_bursts(background: Sequence[np.ndarray], filters: np.ndarray) -> Sequence[np.ndarray]:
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
