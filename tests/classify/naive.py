"""Slow, obvious twins of the classifier's kernels, and a series to try them on."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import softmax

import lswlib
from lswlib.wavelets.filters import centre, discrete_wavelets


def switching_series(labels, seed, channels=3):
    """Noise whose channels are mixed in another way in each class."""
    mixing = np.eye(channels) + 0.6 * np.random.default_rng(5).normal(size=(8, channels, channels))
    noise = np.random.default_rng(seed).normal(size=(len(labels), channels))
    return np.einsum("tpq,tq->tp", mixing[labels], noise)


def features(indices, x):
    """[index, time] for one window: a periodic transform, and a mirrored mean."""
    wavelets = discrete_wavelets(indices.wavelet, len(indices.bandwidths))
    d = np.array(
        [
            sum(tap * np.roll(x, centre(psi) - n, axis=0) for n, tap in enumerate(psi))
            for psi in wavelets
        ]
    )
    rows = []
    for j, p, q in indices.triples:
        periodogram = d[:, :, :, None] * d[:, :, None, :]
        s = uniform_filter1d(periodogram, 2 * indices.bandwidths[j] + 1, axis=1, mode="mirror")
        if indices.bias_correct:
            acws = [np.correlate(psi, psi, "full") for psi in wavelets]
            acws = np.array([np.pad(a, (len(acws[-1]) - len(a)) // 2) for a in acws])
            s = np.tensordot(np.linalg.inv(acws @ acws.T), s, 1)
            rho = lswlib.coherence(s[j])[:, p, q].clip(-1 + 1e-6, 1 - 1e-6)
        else:
            rho = s[j, :, p, q] / np.sqrt(s[j, :, p, p] * s[j, :, q, q])
        rows.append(np.log(s[j, :, p, p] / s[j - 1, :, p, p]) / 2 if p == q else np.arctanh(rho))
    return np.array(rows)


def posterior(rule, x):
    """[time, class] for one window."""
    gaussians = rule.gaussians
    white = gaussians.whiteners @ (features(rule.indices, x) - gaussians.means[:, :, None])
    return softmax(np.log(rule.priors) + gaussians.log_peaks - (white**2).sum(1).T / 2, axis=1)


def algorithm_1(rule, x, window, hop=1, position=0):
    """Recompute every window, and average."""
    last = max(len(x) - window, 0)
    totals = np.zeros((len(x), len(rule.priors)))
    for start in range(last + 1):
        if start in (0, last) or (position + start) % hop == 0:
            totals[start : start + window] += posterior(rule, x[start : start + window])
    return totals / totals.sum(axis=1, keepdims=True)
