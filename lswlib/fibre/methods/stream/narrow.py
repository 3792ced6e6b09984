"""Coefficients and features travel as bfloat16, held in int16: the upper half of a float32.

That keeps the range, and two and a half digits, which is far finer than any well's noise.
"""

import numpy as np

from lswlib.core.jit import kernel

NAN = 0x7FC0  # processors disagree on the bits of a NaN, and an audit compares bits


@kernel
def narrowed(value: np.float32) -> np.int16:
    bits = np.float32(value).view(np.int32)
    return np.int16(NAN if np.isnan(value) else np.int32(bits + 0x8000) >> 16)


@kernel
def widened(value: np.int16) -> np.float32:
    return np.int32(np.int32(value) << 16).view(np.float32)


@kernel
def narrow(values: np.ndarray) -> np.ndarray:
    """Of rows of float32."""
    out = np.empty(values.shape, np.int16)
    for row in range(len(out)):
        for column in range(values.shape[1]):
            out[row, column] = narrowed(values[row, column])
    return out


def widen(values: np.ndarray) -> np.ndarray:
    return np.left_shift(values, 16, dtype=np.int32).view(np.float32)
