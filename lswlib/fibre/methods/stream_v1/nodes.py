"""Summing probes into nodes, each weighted by the inverse of its local power, band by band.

A stripe is about as strong on one probe as on the next, so the louder of two holds more of
something else, such as flow. Without the weights it would drown its neighbours' stripe.
"""

import numpy as np

from lswlib.core.jit import kernel
from lswlib.fibre.methods.layout import NODES
from lswlib.fibre.methods.version1.numbers import LEAST_WEIGHT, WEIGHT_BANDWIDTH

_ONE = np.float32(1)


@kernel
def node_tree(coefficients: np.ndarray, band_rows: np.ndarray) -> np.ndarray:
    """[node, row, frame] as a binary heap: probes are the leaves, and node n sums 2n and 2n + 1.

    The first and last `WEIGHT_BANDWIDTH` frames of [frame, row, probe] are neighbours only.
    """
    padded, rows, probes = coefficients.shape
    frames = padded - 2 * WEIGHT_BANDWIDTH
    tree = np.empty((2 * probes, rows, frames), np.float32)
    squares = np.empty((probes, padded), np.float32)
    power = np.empty((2 * probes, frames), np.float32)
    series = np.empty(padded, np.float32)
    for band in range(len(band_rows) - 1):
        first_row, end_row = band_rows[band], band_rows[band + 1]
        squares[:] = 0
        for row in range(first_row, end_row):
            for probe in range(probes):
                for t in range(padded):
                    series[t] = coefficients[t, row, probe]
                for t in range(padded):
                    squares[probe, t] += series[t] * series[t]
                for t in range(frames):
                    tree[probes + probe, row, t] = series[t + WEIGHT_BANDWIDTH]
        moving_sums(squares, WEIGHT_BANDWIDTH, power[probes:])
        for node in range(probes - 1, NODES - 1, -1):
            _join_children(tree, power, node, first_row, end_row)
    return tree


@kernel
def moving_sums(padded: np.ndarray, bandwidth: int, out: np.ndarray) -> None:
    """Sums over 2 x bandwidth + 1 frames. A running sum would depend on where a block began."""
    centre = (padded.shape[1] - out.shape[1]) // 2
    for series in range(len(out)):
        total, row = out[series], padded[series]
        middle = row[centre:]
        for t in range(len(total)):
            total[t] = middle[t]
        if bandwidth % 2:
            before, after = row[centre - bandwidth :], row[centre + bandwidth :]
            for t in range(len(total)):
                total[t] += before[t] + after[t]
        for shift in range(1, bandwidth, 2):  # four terms to a pass
            a, b = row[centre - shift :], row[centre + shift :]
            c, d = row[centre - shift - 1 :], row[centre + shift + 1 :]
            for t in range(len(total)):
                total[t] += (a[t] + b[t]) + (c[t] + d[t])


@kernel
def _join_children(
    tree: np.ndarray, power: np.ndarray, node: int, first_row: int, end_row: int
) -> None:
    """Fill in one band of a node, and its power were its children independent."""
    left, right, joint = power[2 * node], power[2 * node + 1], power[node]
    a, b = np.empty_like(joint), np.empty_like(joint)
    for t in range(len(joint)):
        a[t], b[t] = _weight(left[t], right[t]), _weight(right[t], left[t])
    for t in range(len(joint)):
        joint[t] = a[t] * a[t] * left[t] + b[t] * b[t] * right[t]
    for row in range(first_row, end_row):
        parent, first, second = tree[node, row], tree[2 * node, row], tree[2 * node + 1, row]
        for t in range(len(parent)):
            parent[t] = a[t] * first[t] + b[t] * second[t]


@kernel
def _weight(own: np.float32, other: np.float32) -> np.float32:
    return max(other / own, LEAST_WEIGHT) if (own > other) & (other > 0) else _ONE
