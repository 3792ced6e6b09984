"""A zone's common mode: the weighted mean of its four nodes, and their scatter around it."""

from typing import NamedTuple

import numpy as np

from lswlib.core.jit import kernel
from lswlib.fibre.methods.layout import NODES
from lswlib.fibre.methods.stream.local import SPAN, local_mean, local_powers
from lswlib.fibre.methods.stream.numbers import PARTS

_f = np.float32
_TINY = _f(1e-30)


class Tree(NamedTuple):
    """Each is [node, time], as a binary heap: probes are leaves, and node n joins 2n and 2n + 1."""

    weights: np.ndarray
    means: np.ndarray  # of the coefficients
    sizes: np.ndarray  # the same mean of the probes' local amplitudes just before


@kernel
def room(probes: int) -> Tree:
    nodes = np.zeros((3, 2 * probes, SPAN), np.float32)
    return Tree(nodes[0], nodes[1], nodes[2])


@kernel
def grow(x: np.ndarray, times: int, tree: Tree) -> None:
    """A probe counts for less the louder it is, or its flow would drown its neighbours' stripe."""
    probes, typical = len(x) - 1, np.empty(SPAN, np.float32)
    amplitude = np.zeros(SPAN + 1, np.float32)
    local_powers(x, times, tree.sizes[probes:], typical)
    for node in range(probes, 2 * probes):
        weight, mean, size = tree.weights[node], tree.means[node], tree.sizes[node]
        values = x[node - probes]
        for t in range(times):
            share = typical[t] / (size[t] + typical[t])
            weight[t] = share if size[t] > 0 else _f(0)
        for t in range(times):
            mean[t], amplitude[t + 1] = values[t], np.sqrt(size[t])
        for t in range(times):
            size[t] = amplitude[t]
    for node in range(probes - 1, 0, -1):
        weight, left, right = tree.weights[node], tree.weights[2 * node], tree.weights[2 * node + 1]
        for t in range(times):
            weight[t] = left[t] + right[t]
            typical[t] = right[t] / (weight[t] + _TINY)
        _blend(tree.means, node, typical, times)
        _blend(tree.sizes, node, typical, times)


@kernel
def _blend(values: np.ndarray, node: int, share: np.ndarray, times: int) -> None:
    out, left, right = values[node], values[2 * node], values[2 * node + 1]
    for t in range(times):
        out[t] = left[t] + share[t] * (right[t] - left[t])


@kernel
def measure(
    tree: Tree, root: int, uneven: np.float32, times: int, mean: np.ndarray, scatter: np.ndarray
) -> None:
    """Of the four nodes from `root`; three must be alive. `scatter` is the mean's variance.

    A stripe may be as large on every node, or follow each node's noise. The better fit counts.
    """
    weights, means, sizes = tree.weights[root:], tree.means[root:], tree.sizes[root:]
    for t in range(times):
        total = weighted = size = alive = _f(0)
        for node in range(NODES):
            weight = weights[node, t]
            total, alive = total + weight, alive + _f(weight > 0)
            weighted, size = weighted + weight * means[node, t], size + weight * sizes[node, t]
        common, gain = weighted / total, weighted / size
        even = following = _f(0)
        for node in range(NODES):
            a, b = means[node, t] - common, means[node, t] - gain * sizes[node, t]
            even, following = even + weights[node, t] * a * a, following + weights[node, t] * b * b
        variance = (uneven * following if uneven * following < even else even) / (
            total * (alive - _f(1))
        )
        mean[t] = common if alive >= NODES - 1 else _f(np.nan)
        scatter[t] = variance if alive >= NODES - 1 else _f(0)


@kernel
def waves(tree: Tree, per_known: np.ndarray, times: int, out: np.ndarray) -> None:
    """The median power of the differences between adjacent parts of the fibre."""
    powers, squares = np.zeros((PARTS - 1, SPAN), np.float32), np.empty(SPAN, np.float32)
    for part in range(PARTS - 1 if len(tree.means) >= 2 * PARTS else 0):
        weights, means = tree.weights[PARTS + part :], tree.means[PARTS + part :]
        for t in range(times):
            step = means[1, t] - means[0, t]
            squares[t] = step * step if min(weights[0, t], weights[1, t]) > 0 else _f(0)
        local_mean(squares, per_known, times, powers[part])
    for turn in range(PARTS // 2):  # each carries the largest that is left to the end
        for part in range(PARTS - 2 - turn):
            low, high = powers[part], powers[part + 1]
            for t in range(times):
                low[t], high[t] = min(low[t], high[t]), max(low[t], high[t])
    for t in range(times):
        out[t] = powers[PARTS // 2 - 1, t]
