"""Checks on arguments and on stored fields, each failing with one clear line."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lswlib.core.errors import InputError


def whole_number(value: Any, name: str, lowest: int, highest: int) -> int:
    """`value` as an int, if it is an integer in the closed range."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be an integer, not {value!r:.40}")
    if not lowest <= int(value) <= highest:
        raise InputError(f"{name} must be from {lowest} to {highest}, not {value}")
    return int(value)


def fraction(value: Any, name: str) -> float:
    """`value` as a float, if it is a number above 0 and at most 1."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= 1:
        raise InputError(f"{name} must be a number above 0 and at most 1, not {value!r:.40}")
    return float(value)


def real_array(values: ArrayLike, name: str) -> NDArray[Any]:
    """`values` as an array of real numbers, in which masked entries are NaN."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be a rectangular array of numbers") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    if np.ma.is_masked(values):
        return np.where(np.ma.asarray(values).mask, np.nan, array)
    return array


def as_series(
    values: ArrayLike, name: str = "the series", channels: int | None = None
) -> NDArray[np.float64]:
    """`values` as a contiguous [time, channel] array of float64."""
    array = real_array(values, name)
    if array.ndim != 2:
        raise InputError(f"{name} must be a [time, channel] array, not of shape {array.shape}")
    if channels not in (None, array.shape[1]):
        raise InputError(f"{name} has {array.shape[1]} channels where {channels} are expected")
    return np.ascontiguousarray(array, np.float64)


def stored_array(
    document: Any, key: str, shape: tuple[int | None, ...], *, finite: bool = True
) -> NDArray[Any]:
    """The array under `key` of a loaded document. None in `shape` allows any size."""
    array = document.get(key) if isinstance(document, dict) else None
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "iuf":
        raise InputError(f"the stored {key} is missing or not an array of numbers")
    if array.ndim != len(shape) or any(
        size not in (None, found) for size, found in zip(shape, array.shape, strict=True)
    ):
        raise InputError(f"the stored {key} has the wrong shape {array.shape}")
    if finite and not np.isfinite(array).all():
        raise InputError(f"the stored {key} holds values that are not finite")
    return array
