"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile `function`, cache it on disk and let it run without the GIL.

    There is no fast-math: NaN means "unknown" here, and an audit must get the same bits on a
    machine with another vector width.
    """
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
