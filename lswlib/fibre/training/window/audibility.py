"""How strong a stripe must be to be heard. Fainter ones would teach a classifier only doubt."""

import numpy as np
from scipy import fft

from lswlib.fibre.methods.layout import NODES

_LENGTH = 512  # of the Fourier transform, and so the most samples that count
_OCTAVES = _LENGTH // np.array([_LENGTH + 1, 32, 16, 8, 4])
_BINS = np.diff(_OCTAVES, append=_LENGTH // 2 + 1)

_DEFLECTION = 14.0  # the rise in power that counts as heard, in standard errors
_HEARD_AT_ONCE = 48  # samples: about what a wide smoother spans
_NODE_NOISE = 0.1  # coherence needs the stripe in each node too, not only in their mean
_LEAKAGE = 0.05  # of short wavelets, from the next octave


def just_audible(wave: np.ndarray, noise: np.ndarray) -> float:
    """The factor at which `wave`, on every probe, is just heard over noise [time, probe]."""
    spectra = _spectra(noise.T)
    powers = _by_octave(spectra) + 1e-12
    # Loud probes count for less, as they do in the detector's nodes.
    weights = np.minimum(np.median(powers, 0) / powers, 1)
    weights /= weights.sum(0)
    masking = _by_octave((spectra * weights.repeat(_BINS, 1)).sum(0))
    masking += _NODE_NOISE * NODES * (weights**2 * powers).sum(0)
    masking = np.convolve(masking, [_LEAKAGE, 1, _LEAKAGE], "same") + _LEAKAGE**2 * masking.sum()
    freedom = _BINS / _BINS.sum() * min(len(wave), _HEARD_AT_ONCE)
    deflection = np.sqrt((_by_octave(_spectra(wave)) / masking) ** 2 @ freedom)
    return float(np.sqrt(_DEFLECTION / deflection))


def _spectra(series: np.ndarray) -> np.ndarray:
    """Along the last axis. The taper keeps loud octaves out of quiet ones."""
    samples = series.shape[-1]
    taper = np.sqrt(np.sin(np.pi * (np.arange(samples) + 0.5) / samples) / samples)
    return fft.rfft(series * taper.astype(np.float32), _LENGTH)


def _by_octave(spectra: np.ndarray) -> np.ndarray:
    return np.add.reduceat(spectra.real**2 + spectra.imag**2, _OCTAVES, axis=-1)
