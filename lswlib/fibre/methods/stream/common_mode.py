"""A zone's common mode: the weighted mean of its four nodes, and their scatter around it."""

from typing import NamedTuple

import numpy as np

from lswlib.core.jit import kernel
from lswlib.core.lanes import LANES, Lanes, larger, load, repeated, root, smaller, store, where
from lswlib.fibre.methods.layout import NODES
from lswlib.fibre.methods.stream.local import SPAN, local_mean, local_powers
from lswlib.fibre.methods.stream.numbers import PARTS

_TINY = 1e-30


class Tree(NamedTuple):
    """The first three are [node, lane], as a binary heap: node n joins 2n and 2n + 1."""

    weights: np.ndarray
    means: np.ndarray  # of the coefficients
    sizes: np.ndarray  # the same mean of the probes' local amplitudes just before
    amplitudes: np.ndarray  # [probe, time]
    steps: np.ndarray  # [part, time]: the squared difference from the next part
    powers: np.ndarray  # [probe, lane]


@kernel
def room(probes: int) -> Tree:
    nodes = np.zeros((3, 2 * probes, LANES), np.float32)
    rows = np.zeros((probes + PARTS - 1, SPAN + LANES), np.float32)
    powers = np.zeros((probes, LANES), np.float32)
    return Tree(nodes[0], nodes[1], nodes[2], rows[:probes], rows[probes:], powers)


@kernel
def grow(x: np.ndarray, t: int, tree: Tree) -> None:
    """A probe counts for less the louder it is, or its flow would drown its neighbours' stripe."""
    weights, means, sizes, amplitudes, steps, powers = tree
    probes, typical = len(powers), local_powers(x, t, powers)
    for probe in range(probes):
        power = load(powers, (probe, 0))
        store(weights, (probes + probe, 0), where(power > 0, typical / (power + typical), 0))
        store(means, (probes + probe, 0), load(x, (probe, t)))
        store(amplitudes, (probe, t + 1), root(power))
    for probe in range(probes):
        store(sizes, (probes + probe, 0), load(amplitudes, (probe, t)))
    for node in range(probes - 1, 0, -1):
        left, right = load(weights, (2 * node, 0)), load(weights, (2 * node + 1, 0))
        store(weights, (node, 0), left + right)
        share = right / (left + right + _TINY)
        _blend(means, node, share)
        _blend(sizes, node, share)
    for node in range(PARTS, 2 * PARTS - 1 if probes >= PARTS else 0):
        step = load(means, (node + 1, 0)) - load(means, (node, 0))
        alive = smaller(load(weights, (node, 0)), load(weights, (node + 1, 0))) > 0
        store(steps, (node - PARTS, t), where(alive, step * step, 0))


@kernel
def _blend(values: np.ndarray, node: int, share: Lanes) -> None:
    left, right = load(values, (2 * node, 0)), load(values, (2 * node + 1, 0))
    store(values, (node, 0), left + share * (right - left))


@kernel
def measure(tree: Tree, first: int, uneven: np.float32) -> tuple[Lanes, Lanes]:
    """The mean of the four nodes from `first`, of which three must be alive, and its variance.

    A stripe may be as large on every node, or follow each node's noise. The better fit counts.
    """
    weights, means, sizes = tree.weights, tree.means, tree.sizes
    total = weighted = size = alive = even = following = repeated(0)
    for k in range(NODES):
        at = (first + k, 0)
        weight = load(weights, at)
        total, alive = total + weight, alive + where(weight > 0, 1, 0)
        weighted, size = weighted + weight * load(means, at), size + weight * load(sizes, at)
    common, gain = weighted / total, weighted / size
    for k in range(NODES):
        at = (first + k, 0)
        weight, mean = load(weights, at), load(means, at)
        a, b = mean - common, mean - gain * load(sizes, at)
        even, following = even + weight * a * a, following + weight * b * b
    variance, enough = smaller(uneven * following, even) / (total * (alive - 1)), alive > NODES - 2
    return where(enough, common, np.nan), where(enough, variance, 0)


@kernel
def waves(tree: Tree, t: int, known: Lanes) -> Lanes:
    """The median power of the differences between adjacent parts of the fibre."""
    a = b = c = d = repeated(0)  # the four largest, in order
    for part in range(PARTS - 1):
        power = local_mean(tree.steps, part, t, known)
        a, power = larger(a, power), smaller(a, power)
        b, power = larger(b, power), smaller(b, power)
        c, d = larger(c, power), larger(d, smaller(c, power))
    return d
