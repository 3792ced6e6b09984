"""Bayes' rule between two classes, each a mixture of Gaussians with one shared covariance.

One Gaussian a class is too few for a fibre: "clean" holds quiet spells, earthquakes and flow, and
"striped" holds every colour and strength. With a shared covariance the quadratic terms cancel, so
each component's log-likelihood is linear in the features, and that is how it is stored. The
components are fitted by the likelihood of the *classes* given the features, which spends them on
the boundary instead of on the bulk of quiet data.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from lswlib.core.checks import stored_array
from lswlib.core.elementary import exp, log
from lswlib.core.errors import InputError
from lswlib.core.jit import kernel
from lswlib.fibre.methods.stream_v1.features import UNKNOWN
from lswlib.fibre.methods.version1.numbers import NEGLIGIBLE, UNIT

MAX_REACH = 64  # frames
_CHUNK = 256
_GROUP = 8  # taps summed in one pass over a score


@dataclass(frozen=True, eq=False)
class Mixtures:
    """One classifier for each *site*, such as a zone, with the same taps at all of them.

    A *tap* is a feature of the frame to be judged, or of one a few frames from it.
    """

    taps: np.ndarray  # [tap, 2]: column and offset in frames
    weights: np.ndarray  # float32 [site, class, component, tap + 1]; the last is the constant

    @cached_property
    def reach(self) -> int:
        return int(abs(self.taps[:, 1]).max())

    def log_odds(self, features: np.ndarray) -> np.ndarray:
        """[frame, site] from int16 features [frame, site, column] or, for all, [frame, 1, column].

        The first and last `reach` frames are neighbours only. An unknown tap gives NaN.
        """
        out = np.empty((len(features) - 2 * self.reach, len(self.weights)), np.float32)
        _log_odds(np.require(features, np.int16, ["C", "W"]), *self._in_groups, out)
        return out

    def to_dict(self) -> dict[str, Any]:
        return {"taps": self.taps, "weights": self.weights}

    @classmethod
    def from_dict(cls, document: Any, sites: int, columns: int) -> Self:
        taps = stored_array(document, "taps", (None, 2)).astype(np.int64)
        weights = stored_array(document, "weights", (sites, 2, None, len(taps) + 1))
        inside = (taps >= (0, -MAX_REACH)) & (taps <= (columns - 1, MAX_REACH))
        if not (taps.size and weights.size and inside.all()):
            raise InputError("the stored mixtures do not match the model's features")
        return cls(taps, np.array(weights, np.float32))

    @cached_property
    def _in_groups(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Taps, slopes and constants. The last tap fills up its group, with slopes of zero."""
        spare = (0, -len(self.taps) % _GROUP)
        taps = np.pad(np.add(self.taps, [0, self.reach], dtype=np.int64), [spare, (0, 0)], "edge")
        slopes = np.pad(self.weights[..., :-1], [(0, 0)] * 3 + [spare])
        return taps, slopes, self.weights[..., -1].copy()


@kernel
def _log_odds(
    features: np.ndarray,
    taps: np.ndarray,
    slopes: np.ndarray,
    constants: np.ndarray,
    out: np.ndarray,
) -> None:
    sites, _, components, _ = slopes.shape
    margins = len(features) - len(out)
    for start in range(0, len(out), _CHUNK):
        count = min(_CHUNK, len(out) - start)
        x = np.empty((taps[:, 0].max() + 1, count + margins), np.float32)
        scores = np.empty((2, components, count), np.float32)
        evidence = np.empty((2, count), np.float32)
        for site in range(sites):
            if site < features.shape[1]:
                _gather(features[start:], site, x)
            for k in range(2):
                _score(x, taps, slopes[site, k], constants[site, k], scores[k])
                _log_sum_exp(scores[k], evidence[k])
            for t in range(count):
                # The score times zero carries NaN through.
                out[start + t, site] = evidence[1, t] - evidence[0, t] + scores[0, 0, t] * 0


@kernel
def _gather(features: np.ndarray, site: int, x: np.ndarray) -> None:
    """A site's features as [column, frame], so that the loops over them run along time."""
    steps = np.empty(x.shape, np.int16)
    for t in range(x.shape[1]):
        row = features[t, site]
        for column in range(len(x)):
            steps[column, t] = row[column]
    source, target = steps.reshape(-1), x.reshape(-1)
    for i in range(len(source)):
        target[i] = np.float32(np.nan) if source[i] == UNKNOWN else source[i] * np.float32(UNIT)


@kernel
def _score(
    x: np.ndarray, taps: np.ndarray, slopes: np.ndarray, constants: np.ndarray, out: np.ndarray
) -> None:
    """out = constants + slopes @ taps, in an order of operations that BLAS would not promise."""

    def tap(i: int) -> np.ndarray:
        return x[taps[i, 0], taps[i, 1] :]

    for k in range(len(out)):
        for t in range(out.shape[1]):
            out[k, t] = constants[k]
    for i in range(0, len(taps), _GROUP):
        a, b, c, d = tap(i), tap(i + 1), tap(i + 2), tap(i + 3)
        e, f, g, h = tap(i + 4), tap(i + 5), tap(i + 6), tap(i + 7)
        for k in range(len(out)):
            wa, wb, wc, wd = slopes[k, i], slopes[k, i + 1], slopes[k, i + 2], slopes[k, i + 3]
            we, wf, wg, wh = slopes[k, i + 4], slopes[k, i + 5], slopes[k, i + 6], slopes[k, i + 7]
            for t in range(out.shape[1]):
                first = (wa * a[t] + wb * b[t]) + (wc * c[t] + wd * d[t])
                out[k, t] += first + ((we * e[t] + wf * f[t]) + (wg * g[t] + wh * h[t]))


@kernel
def _log_sum_exp(scores: np.ndarray, out: np.ndarray) -> None:
    out[:] = -np.inf
    total = np.zeros(len(out), np.float32)
    for k in range(len(scores)):
        for t in range(len(out)):
            out[t] = max(out[t], scores[k, t])
    for k in range(len(scores)):
        for t in range(len(out)):
            total[t] += exp(max(scores[k, t] - out[t], NEGLIGIBLE))
    for t in range(len(out)):
        out[t] += log(total[t])
