"""msgpack with NumPy arrays: the encoding of models, saved state and binary messages."""

import math
from typing import Any

import msgpack
import numpy as np

from lswlib.core.errors import InputError

DTYPES = ("|i1", "|u1", "<i2", "<u2", "<i4", "<u4", "<i8", "<u8", "<f2", "<f4", "<f8")
_ARRAY_KEYS = {"dtype", "shape", "data"}
_MAX_DIMENSIONS = 6
_MAX_ITEMS = 2**16  # in one list or map
_MAX_TOTAL_ITEMS = 2**18  # one byte of msgpack can unpack into a hundred of Python objects


class ArrayError(InputError):
    """An array's description does not match its data."""


def pack(document: dict[str, Any]) -> bytes:
    """Encode a map of plain values and arrays."""
    return msgpack.packb(document, default=_encode_numpy)


def unpack(payload: bytes, what: str) -> dict[str, Any]:
    """Decode what `pack` wrote. Arrays are read-only; `what` names the payload in errors."""
    budget = _MAX_TOTAL_ITEMS

    def counted(container: Any) -> Any:
        nonlocal budget
        budget -= 1 + len(container)
        if budget < 0:
            raise InputError(f"more than {_MAX_TOTAL_ITEMS} items")
        return container

    try:
        document = msgpack.unpackb(
            payload,
            list_hook=counted,
            object_hook=lambda fields: _decode_array(counted(fields)),
            max_array_len=_MAX_ITEMS,
            max_map_len=_MAX_ITEMS,
        )
    except InputError as error:
        raise type(error)(f"{what} has {error}") from None
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        cause = str(error) or type(error).__name__
        raise InputError(f"{what} is not valid msgpack ({cause})") from None
    if not isinstance(document, dict):
        raise InputError(f"{what} is not a msgpack map")
    return document


def require_version(document: dict[str, Any], supported: int, what: str) -> None:
    """Refuse a document whose `version` this release does not know."""
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f"{what} has no format version")
    if version > supported:
        raise InputError(
            f"{what} has format version {version}, but this release reads up to {supported}: "
            "upgrade stripewatch"
        )


def _encode_numpy(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, np.ndarray):
        raise TypeError(f"cannot pack a {type(value).__name__}")
    array = np.asarray(value, value.dtype.newbyteorder("<"), order="C")
    if array.dtype.str not in DTYPES:
        raise TypeError(f"cannot pack an array of {array.dtype}")
    data = array.reshape(-1).view(np.uint8).data
    return {"dtype": array.dtype.str, "shape": array.shape, "data": data}


def _decode_array(fields: dict[str, Any]) -> object:
    if fields.keys() != _ARRAY_KEYS:
        return fields
    dtype, shape, data = fields["dtype"], fields["shape"], fields["data"]
    if not isinstance(dtype, str) or dtype not in DTYPES:
        raise ArrayError(f"an array whose dtype is none of {', '.join(DTYPES)}")
    if not (
        isinstance(shape, list)
        and len(shape) <= _MAX_DIMENSIONS
        and all(type(size) is int and size >= 0 for size in shape)
    ):
        raise ArrayError("an array whose shape is not a short list of sizes")
    if not isinstance(data, bytes):
        raise ArrayError("an array whose data is not binary")
    needed = math.prod(shape) * np.dtype(dtype).itemsize
    if needed != len(data):
        raise ArrayError(f"an array of shape {shape} with {len(data)} bytes instead of {needed}")
    return np.frombuffer(data, dtype).reshape(shape)
