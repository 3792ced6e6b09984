"""A zone's *pattern*: one waveform whose gain or sign differs by probe.

Such coefficients are proportional to the few before them. The shared amplitude is that part of
them, once the fibre's mean is taken off and each probe is scaled by its local power.
"""

from typing import NamedTuple

import numpy as np

from lswlib.core.jit import kernel
from lswlib.core.lanes import LANES, Lanes, larger, load, repeated, root, store, where
from lswlib.fibre.methods.layout import NODES
from lswlib.fibre.methods.stream.local import SPAN, local_powers, squares
from lswlib.fibre.methods.stream.numbers import PARTS

_SUMS = 6  # the energy, the products with the four coefficients before, and their energy


class Parts(NamedTuple):
    residuals: np.ndarray  # [probe, time]
    powers: np.ndarray  # [probe, lane]
    sums: np.ndarray  # [part, sum, lane]


@kernel
def room(probes: int) -> Parts:
    return Parts(
        np.zeros((probes, SPAN), np.float32),
        np.zeros((probes, LANES), np.float32),
        np.zeros((PARTS, _SUMS, LANES), np.float32),
    )


@kernel
def prepare(x: np.ndarray, t: int, mean: Lanes, parts: Parts) -> Lanes:
    """Fill in `parts`, and give the probes' *own* energy: what remains without their mean."""
    residuals, powers, sums = parts
    for probe in range(len(powers)):
        value = load(x, (probe, t))
        store(residuals, (probe, t), where(value == 0, 0, value - mean))
    own, size = local_powers(residuals, t, powers), len(powers) // PARTS
    for part in range(PARTS):
        energy = first = second = third = fourth = earlier = repeated(0)
        for probe in range(part * size, (part + 1) * size):
            power, now = load(powers, (probe, 0)), load(residuals, (probe, t))
            a, b = load(residuals, (probe, t - 1)), load(residuals, (probe, t - 2))
            c, d = load(residuals, (probe, t - 3)), load(residuals, (probe, t - 4))
            scale = where(power > 0, 1 / (power + own), 0)
            scaled = scale * now
            energy, earlier = energy + scaled * now, earlier + scale * squares(a, b, c, d)
            first, second = first + scaled * a, second + scaled * b
            third, fourth = third + scaled * c, fourth + scaled * d
        for k, value in enumerate((energy, first, second, third, fourth, earlier)):
            store(sums, (part, k, 0), value)
    return own


@kernel
def measure(parts: Parts, first: int, size: int) -> tuple[Lanes, Lanes]:
    """The shared amplitude and the rest, from probe `first`, with `size` probes a node."""
    probes, sums = len(parts.powers), parts.sums
    energy = a = b = c = d = earlier = repeated(0)
    for part in range(first * PARTS // probes, (first + NODES * size) * PARTS // probes):
        energy, earlier = energy + load(sums, (part, 0, 0)), earlier + load(sums, (part, 5, 0))
        a, b = a + load(sums, (part, 1, 0)), b + load(sums, (part, 2, 0))
        c, d = c + load(sums, (part, 3, 0)), d + load(sums, (part, 4, 0))
    along, known = squares(a, b, c, d) / earlier, earlier > 0
    return where(known, root(along), np.nan), where(known, larger(energy - along, 0), 0)
