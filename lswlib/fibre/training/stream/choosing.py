"""Choosing the discriminative indices by the paper's discrepancy ranking."""

from dataclasses import dataclass

import numpy as np

from lswlib.classify.ranking import discrepancy, most_discrepant
from lswlib.fibre.methods.stream.indices import required
from lswlib.fibre.methods.stream.method import StreamMethod
from lswlib.fibre.training.stream import defaults
from lswlib.fibre.training.stream.parts import Parts
from lswlib.fibre.training.stream.running import at_scale, features_of
from lswlib.fibre.training.stream.synthetic import striped

_MAX_FRAMES = 2**13
_MAX_COEFFICIENTS = 2**9  # of each class, at a scale
_LEAST_COEFFICIENTS = 2**6
_FAINTEST = 1e-4  # of a shared power over what it must exceed


@dataclass(frozen=True, eq=False)
class Ranking:
    z: np.ndarray  # [coefficient, scale, zone]: Fisher's z; NaN fills up the coarse scales
    classes: np.ndarray  # [coefficient]: 0 clean, 1 striped
    discrepancies: np.ndarray  # [scale, zone]
    chosen: np.ndarray  # bool [scale, zone]


def rank(method: StreamMethod, parts: list[Parts], rng: np.random.Generator) -> Ranking:
    """Compare the background with the same under a stripe as strong as a channel's noise.

    Larger zones always rank higher, so each size of zone, at each scale, is ranked on its own.
    """
    fibre, (scales, zones) = method.indices.fibre, method.indices.chosen.shape
    part = max(parts, key=lambda part: part.background(0)[:_MAX_FRAMES].sum())
    frame, clean = part.excerpt.frame, part.excerpt.coefficients[:_MAX_FRAMES]
    amplitudes, shape = np.ones((len(clean), scales)), (len(clean), fibre.layout.probes)
    common, pattern = (
        _z(method, part, striped(method, frame, clean, amplitudes, np.broadcast_to(g, shape), rng))
        for g in (1.0, rng.permutation(np.resize([-1.0, 1.0], shape[1])))
    )
    z = np.concatenate([_z(method, part, clean), np.where(fibre.zones[:, 2], pattern, common)])
    classes = np.repeat([0, 1], _MAX_COEFFICIENTS)
    scores = discrepancy(z.reshape(len(z), -1), classes).reshape(scales, zones)

    chosen = np.tile(required(fibre), (scales, 1))
    # A scale that training saw too little of follows the others.
    seen = np.isfinite(z).any(2).sum(0) >= _LEAST_COEFFICIENTS
    scores[~seen] = 0
    merit = np.where(seen[:, None], scores, scores.mean(0))
    for size in np.unique(fibre.zones[~required(fibre), 1:], axis=0):
        group = np.flatnonzero((fibre.zones[:, 1:] == size).all(1))
        for scale in range(scales):
            chosen[scale, group[most_discrepant(merit[scale, group], defaults.PROPORTION)]] = True
    return Ranking(z, classes, scores, chosen)


def _z(method: StreamMethod, part: Parts, coefficients: np.ndarray) -> np.ndarray:
    (scales, width), frame = method.indices.chosen.shape, part.excerpt.frame
    features = np.concatenate([*features_of(method, frame, coefficients)])
    z = np.full((_MAX_COEFFICIENTS, scales, width), np.nan, np.float32)
    for scale in range(scales):
        values = at_scale(features, frame, scale, 2 * width + 1, part.background(scale))
        values = values[:: len(values) // _MAX_COEFFICIENTS + 1]
        least = np.fmax(values[:, width:-1], method.following.trained[scale + 1, :width])
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            z[: len(values), scale] = np.log(values[:, :width] ** 2 / least + _FAINTEST) / 2
    return np.where(np.isfinite(z), z, np.nan)
