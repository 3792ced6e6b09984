"""The study's three generating processes, its three scenarios and its training set."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Labels = NDArray[np.int64]

CLASSES = 3
_BURN_IN = 100

# Segment lengths. Five changes fit 1,024 samples only if scenario 2 starts with a short one.
SCENARIOS = {
    1: [100] * 9 + [124],
    2: [100, 300, 100, 300, 100, 124],
    3: [300] * 6 + [248],
}


def _symmetric(*upper_triangles: tuple[float, ...]) -> Array:
    """3 x 3 symmetric matrices, each from its upper triangle read row by row."""
    return np.array([[[a, b, c], [b, d, e], [c, e, f]] for a, b, c, d, e, f in upper_triangles])


@dataclass(frozen=True)
class Process:
    """A trivariate VARMA process whose matrices depend on the class."""

    noise: Array  # [class, 3, 3]
    moving_average: list[Array] = field(default_factory=list)  # by lag, each [class, 3, 3]
    autoregression: list[Array] = field(default_factory=list)

    def draw(self, labels: Labels, rng: np.random.Generator) -> Array:
        """A series [time, 3] that is in class labels[t] at time t."""
        classes = np.concatenate([np.full(_BURN_IN, labels[0]), labels])
        white = rng.standard_normal((len(classes), 3))
        shocks = np.einsum("tpq,tq->tp", np.linalg.cholesky(self.noise)[classes], white)
        x = shocks.copy()
        for lag, matrices in enumerate(self.moving_average, 1):
            x[lag:] += np.einsum("tpq,tq->tp", matrices[classes[lag:]], shocks[:-lag])
        if order := len(self.autoregression):
            stacked = np.concatenate(self.autoregression[::-1], axis=2)
            for t in range(order, len(x)):
                x[t] += stacked[classes[t]] @ x[t - order : t].ravel()
        return x[_BURN_IN:]


PROCESSES = {
    "Gaussian": Process(
        _symmetric((1, 0, 0.3, 1, 0.7, 1), (1, 0.6, 0.1, 1, -0.4, 1), (1, -0.5, -0.2, 1, 0.1, 1))
    ),
    "VMA": Process(
        np.array([np.eye(3)] * CLASSES),
        moving_average=[
            _symmetric(
                (1, 0, 0.6, 1, 0.3, 1), (1, -0.7, -0.3, 1, 0.4, 1), (1, -0.4, 0.2, 1, -0.6, 1)
            ),
            _symmetric(
                (1, 0.2, 0.9, 1, 0.5, 1), (1, 0.9, -0.3, 1, 0, 1), (1, 0.1, -0.5, 1, -0.3, 1)
            ),
        ],
    ),
    "VAR": Process(
        _symmetric(
            (3, 0.3, 0.9, 3, 1.4, 3), (2, 1.3, 0.4, 1.8, 0.3, 2), (5, 3.3, 2.5, 4.5, 2.8, 3.5)
        ),
        autoregression=[
            _symmetric(
                (0.2, 0.3, 0, 0.5, 0, 0), (0, 0, 0, 0.4, -0.4, 0.4), (-0.1, 0, 0.4, 0, 0, -0.5)
            ),
            _symmetric(
                (0.6, -0.1, 0, -0.3, 0, 0), (0, 0, 0, -0.6, 0.2, 0.3), (0.2, 0, -0.2, 0, 0, -0.3)
            ),
        ],
    ),
}


def switching_labels(lengths: list[int], rng: np.random.Generator) -> Labels:
    """Segments of these lengths, each in a random class other than the one before it."""
    steps = rng.integers(1, CLASSES, len(lengths))
    return np.repeat((rng.integers(CLASSES) + steps.cumsum()) % CLASSES, lengths)


def training_set(process: Process, rng: np.random.Generator) -> tuple[list[Array], list[Labels]]:
    """Ten signals of 256 samples: two of each class, and four that pass through all three."""
    labels = [np.full(256, k) for k in range(CLASSES) for _ in range(2)]
    labels += [np.repeat(rng.permutation(CLASSES), [85, 85, 86]) for _ in range(4)]
    return [process.draw(classes, rng) for classes in labels], labels
