"""Reading a stripe's waveforms, with as little as possible of the well's own signal in them."""

from dataclasses import dataclass

import numpy as np

from lswlib.repairing.components import SILENCE, Components
from lswlib.repairing.spectra import Spectra

_RIDGE = 0.1  # of a typical channel's power
_WORTHWHILE = 0.9  # of the leak's power. A prediction that leaves more is not worth its own noise


@dataclass(frozen=True, eq=False)
class Projection:
    """Coefficients as their least-squares fit to the gains, and the rest."""

    along: np.ndarray  # [row, component]
    rest: np.ndarray  # [row, channel], with every channel at the same level
    rest_power: np.ndarray  # [row, 1]

    @classmethod
    def of(cls, spectra: Spectra, components: Components) -> "Projection":
        levels = components.levels.channels
        gains, values = components.gains / levels[:, None], spectra.values / levels
        along = values @ np.linalg.pinv(gains).T
        rest = values - along @ gains.T
        return cls(along, rest, (rest**2).mean(axis=1, keepdims=True) + SILENCE)


def predicted(known: Projection, wanted: Projection) -> tuple[np.ndarray, np.ndarray]:
    """What the rest says of the part along the gains: a ridge regression, fitted to `known`.

    Gives the predictions for `wanted`, and those for each row of `known` from the other rows.
    """
    sizes = np.sqrt(known.rest_power)
    rest, along = known.rest / sizes, known.along / sizes
    inverse = np.linalg.inv(rest @ rest.T + _RIDGE * len(rest) * np.eye(len(rest)))
    weights = inverse @ along
    return wanted.rest @ (rest.T @ weights), (along - weights / np.diag(inverse)[:, None]) * sizes


def read_waveforms(
    inside: Spectra, outside: Spectra, components: Components
) -> tuple[np.ndarray, np.ndarray]:
    """[row, component]: the waveforms inside the stripe, and the *leak* that is read outside it.

    If the well's own signal lies partly along the gains, the part that does not predicts the part
    that does. That takes every channel, whereas the components' filters know only a few patterns.
    """
    striped, usual = Projection.of(inside, components), Projection.of(outside, components)
    own, usual_own = predicted(usual, striped)
    leak, filtered_leak = usual.along - usual_own, outside.values @ components.filters
    power, filtered_power = ((x**2 / usual.rest_power).sum(0) for x in (leak, filtered_leak))
    better = power < _WORTHWHILE * filtered_power
    return (
        np.where(better, striped.along - own, inside.values @ components.filters),
        np.where(better, leak, filtered_leak),
    )
