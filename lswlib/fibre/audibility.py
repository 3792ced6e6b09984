"""How strong a stripe must be to be heard. Fainter ones would teach a classifier only doubt."""

import numpy as np

from lswlib.fibre.layout import NODES

_LENGTH = 512  # of the Fourier transform, and so the most samples that count
_OCTAVES = _LENGTH // np.array([_LENGTH + 1, 32, 16, 8, 4])
_WIDTHS = np.diff(_OCTAVES, append=_LENGTH // 2) / (_LENGTH // 2)

_DEFLECTION = 14.0  # the rise in power that counts as heard, in standard errors
_HEARD_AT_ONCE = 48  # samples: about what a wide smoother spans
_NODE_NOISE = 0.1  # coherence needs the stripe in each node too, not only in their mean
_LEAKAGE = 0.05  # of short wavelets, from the next octave


def just_audible(wave: np.ndarray, noise: np.ndarray) -> float:
    """The factor at which `wave`, on every probe, is just heard over noise [time, probe]."""
    parts = np.array_split(noise, min(NODES, noise.shape[1]), axis=1)
    nodes = np.array([part.mean(1) for part in parts])
    masking = _octave_powers(nodes.mean(0)) + _NODE_NOISE * np.median(_octave_powers(nodes), 0)
    masking = np.convolve(masking, [_LEAKAGE, 1, _LEAKAGE], "same") + _LEAKAGE**2 * masking.sum()
    freedom = _WIDTHS * min(len(wave), _HEARD_AT_ONCE)
    deflection = np.sqrt((_octave_powers(wave) / (masking + 1e-12)) ** 2 @ freedom)
    return float(np.sqrt(_DEFLECTION / deflection))


def _octave_powers(series: np.ndarray) -> np.ndarray:
    """Along the last axis. The taper keeps loud octaves out of quiet ones."""
    samples = series.shape[-1]
    taper = np.sin(np.pi * (np.arange(samples) + 0.5) / samples) ** 0.5
    power = abs(np.fft.rfft(series * taper, _LENGTH)) ** 2
    return np.add.reduceat(power, _OCTAVES, axis=-1) / samples
