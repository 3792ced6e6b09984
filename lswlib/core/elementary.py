"""exp, log and Fisher's z in float32, for use inside kernels.

Calls to the C library stop a loop from being vectorised, and their last bit varies between
platforms. These use only arithmetic that IEEE 754 fixes, and are good to about two parts in 1e7.
"""

import numpy as np
from numpy import float32, int32

from lswlib.core.jit import kernel

Real = float | float32

_MANTISSA_BITS = 23
_EXPONENT_BIAS = 127
_ROOT_HALF_BITS = int(float32(0.5**0.5).view(int32))
# log 2 in two parts, of which the first has an exact product with any exponent
_LOG2_HIGH = float32(0.693359375)
_LOG2_LOW = float32(np.log(2) - 0.693359375)
_ONE = float32(1)


@kernel
def exp(x: float32) -> float32:
    """e ** x, for x from -87 to 87."""
    power = np.floor(x * float32(1 / np.log(2)) + float32(0.5))
    r = x - power * _LOG2_HIGH - power * _LOG2_LOW
    series = float32(1 / 24) + r * (float32(1 / 120) + r * float32(1 / 720))
    series = _ONE + r * (_ONE + r * (float32(1 / 2) + r * (float32(1 / 6) + r * series)))
    return series * int32((int32(power) + _EXPONENT_BIAS) << _MANTISSA_BITS).view(float32)


@kernel
def log(x: float32) -> float32:
    """The natural logarithm of a positive, normal x. NaN and infinity give NaN."""
    bits = float32(x).view(int32)
    power = int32(int32(bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS)
    mantissa = int32(bits - (power << _MANTISSA_BITS)).view(float32)
    s = (mantissa - _ONE) / (mantissa + _ONE)
    q = s * s
    series = float32(2 / 3) + q * (float32(2 / 5) + q * float32(2 / 7))
    return float32(power) * float32(np.log(2)) + s * (float32(2) + q * series) + (x - x)


@kernel
def fisher_z(coherence: Real, limit: Real) -> float32:
    """Fisher's z transform of a coherence, which is first kept within `limit`. NaN gives NaN."""
    coherence = limit if coherence > limit else -limit if coherence < -limit else coherence
    return log(float32(_ONE + coherence) / float32(_ONE - coherence)) / float32(2)
