"""Raw samples in a form that kernels take."""

import numpy as np

from lswlib.core.jit import kernel


def compiled_form(data: np.ndarray) -> np.ndarray:
    """The data as one of the four array types that kernels are compiled for."""
    dtype = next(
        (kind for kind in (np.int16, np.int32, np.float32) if np.can_cast(data.dtype, kind)),
        np.float64,
    )
    view = np.require(data, dtype, ["C", "A", "E"]).view()
    view.flags.writeable = False
    return view


@kernel
def neighbour_medians(power: np.ndarray, reach: int) -> np.ndarray:
    """The median of each channel and those `reach` and twice `reach` away on either side."""
    mirrored = np.concatenate((power[2 * reach : 0 : -1], power, power[-2 : -2 * reach - 2 : -1]))
    a, b, d, e = mirrored, mirrored[reach:], mirrored[3 * reach :], mirrored[4 * reach :]
    out = np.empty_like(power)
    for c in range(len(power)):
        low = max(min(a[c], b[c]), min(d[c], e[c]))
        high = min(max(a[c], b[c]), max(d[c], e[c]))
        out[c] = max(min(low, high), min(max(low, high), power[c]))
    return out
