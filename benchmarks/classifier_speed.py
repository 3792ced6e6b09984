"""The two classifiers against their peers, on 4 channels.

Each function gives (ours, peer): the seconds of CPU time that each takes for the same work.
"""

import numpy as np
from hmmlearn.hmm import GaussianHMM
from numpy.typing import NDArray

from benchmarks.timing import side_by_side
from lswlib import CoherenceClassifier
from lswlib.classify.rule import Rule

CHANNELS, CLASSES, WINDOW = 4, 3, 4096

Array = NDArray[np.float64]


def stream_against_hmm(samples: int = 2**18) -> list[float]:
    """`stream`, against hmmlearn's `predict_proba` on each sample stacked with two lags."""
    classifier, x, labels = _fitted(samples)
    lagged = np.hstack([np.roll(x, lag, axis=0) for lag in range(3)])
    hmm = GaussianHMM(CLASSES, "full", implementation="scaling")  # the faster of its two
    hmm.startprob_ = np.full(CLASSES, 1 / CLASSES)
    hmm.transmat_ = 0.999 * np.eye(CLASSES) + 0.001 / CLASSES
    hmm.means_ = np.zeros((CLASSES, lagged.shape[1]))
    hmm.covars_ = np.array([np.cov(lagged[labels == k].T) for k in range(CLASSES)])
    return side_by_side(lambda: classifier.predict_proba(x), lambda: hmm.predict_proba(lagged))


def window_against_numpy(samples: int = 2**16, timed_windows: int = 64) -> tuple[float, float]:
    """`window` at hop 1, against NumPy recomputing a sample of the windows, scaled up to all.

    The peer computes only the scales and pairs that the classifier chose.
    """
    classifier, x, _ = _fitted(samples, method="window", window=WINDOW)
    rule = Rule.from_dict(classifier.to_dict()["rule"])
    whole = classifier.predict_proba(x[:WINDOW])
    np.testing.assert_allclose(_one_window(rule, x[:WINDOW]).T, whole, atol=1e-4)

    def recompute() -> None:
        totals = np.zeros((CLASSES, WINDOW + timed_windows))
        for start in range(timed_windows):
            totals[:, start : start + WINDOW] += _one_window(rule, x[start : start + WINDOW])

    ours, peer = side_by_side(lambda: classifier.predict_proba(x), recompute)
    return ours, peer * (samples - WINDOW + 1) / timed_windows


def _one_window(rule: Rule, x: Array) -> Array:
    """The posteriors [class, time] of one window, for the Haar wavelet."""
    smooth, details = np.ascontiguousarray(x.T), []
    for level in range(len(rule.indices.bandwidths)):
        later = np.roll(smooth, -(2**level), axis=1)
        details.append(np.roll(smooth - later, 2**level - 1, axis=1))
        smooth = smooth + later
    d, m = np.array(details), rule.indices.margin

    def smoothed(values: Array) -> Array:
        sums = np.pad(values, ((0, 0), (m + 1, m)), "reflect").cumsum(axis=1)
        return sums[:, 2 * m + 1 :] - sums[:, : len(x)]

    scale, p, q = rule.indices.triples.T
    power = smoothed(d.reshape(-1, len(x)) ** 2).reshape(d.shape)
    z = np.arctanh(smoothed(d[scale, p] * d[scale, q]) / np.sqrt(power[scale, p] * power[scale, q]))
    white = rule.gaussians.whiteners @ (z - rule.gaussians.means[:, :, None])
    log_likelihood = rule.gaussians.log_peaks[:, None] - 0.5 * (white**2).sum(axis=1)
    weights = rule.priors[:, None] * np.exp(log_likelihood - log_likelihood.max(axis=0))
    return weights / weights.sum(axis=0)


def _fitted(samples: int, **settings) -> tuple[CoherenceClassifier, Array, NDArray[np.int64]]:
    """Noise whose mixing changes every 256 samples, and a classifier fitted to its start."""
    rng = np.random.default_rng(0)
    labels = np.arange(samples) // 256 % CLASSES
    mixing = np.eye(CHANNELS) + 0.4 * rng.standard_normal((CLASSES, CHANNELS, CHANNELS))
    x = np.einsum("tpq,tq->tp", mixing[labels], rng.standard_normal((samples, CHANNELS)))
    return CoherenceClassifier(**settings).fit([x[:8192]], [labels[:8192]]), x, labels
