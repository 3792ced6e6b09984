"""The rectangular smoother."""

import numpy as np
from numpy.typing import NDArray

from lswlib.core.jit import kernel

Array = NDArray[np.float64]


def moving_average(values: Array, bandwidth: int) -> Array:
    """The mean over k - bandwidth .. k + bandwidth along the first axis, with mirrored ends."""
    padded = values[mirrored(-bandwidth, len(values) + bandwidth, len(values))].reshape(-1)
    sums = np.empty(values.size)
    moving_sum(padded, 2 * bandwidth + 1, values[0].size, np.empty_like(padded), sums)
    return sums.reshape(values.shape) / (2 * bandwidth + 1)


def mirrored(start: int, stop: int, length: int) -> NDArray[np.intp]:
    """The positions start .. stop - 1, reflected into a series about its two end samples."""
    period = max(2 * length - 2, 1)
    positions = np.arange(start, stop) % period
    return np.minimum(positions, period - positions)


@kernel
def moving_sum(values: Array, terms: int, spacing: int, scratch: Array, out: Array) -> None:
    """out[i] is the sum of an odd number of values, `spacing` apart from values[i] on.

    Sums of 2, 4, 8 ... terms are built by doubling, which overwrites `values`. Unlike a running
    sum this vectorises, forgets a NaN or a spike, and gives the same bits wherever it starts.
    """
    for i in range(len(out)):
        out[i] = values[i]
    size = len(out) + (terms - 1) * spacing
    summed, width = 1, 1
    while 2 * width <= terms:
        size -= width * spacing
        later = values[width * spacing :]
        for i in range(size):
            scratch[i] = values[i] + later[i]
        values, scratch = scratch, values
        width *= 2
        if terms & width:
            rest = values[summed * spacing :]
            for i in range(len(out)):
                out[i] += rest[i]
            summed += width
