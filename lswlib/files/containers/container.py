"""One view of every file of named arrays: its arrays, and the single values beside them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from lswlib.core import limits
from lswlib.core.errors import InputError
from lswlib.files.accounts.account import Samples

MAX_ENTRIES = 100_000
MAX_TEXT_BYTES = 4096

_MAX_LOADED_VALUES = 2**22

Value = float | int | str | tuple[str, ...]


@dataclass(frozen=True)
class Array:
    """`pieces(axis, start, stop, step)` gives slices along an axis, with that axis first.

    `written(axis)` checks that the values can be had, and says how far along the axis they go.
    """

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    pieces: Callable[[int, int, int, int], Iterator[np.ndarray]]
    attributes: Mapping[str, Value] = field(default_factory=dict)
    dimensions: tuple[str, ...] = ()
    written: Callable[[int], int] | None = None

    @property
    def group(self) -> str:
        return self.name.rpartition("/")[0]

    @property
    def leaf(self) -> str:
        return self.name.rpartition("/")[2]

    @property
    def length(self) -> int | None:
        """The number of values, if they form one row or column."""
        is_vector = len(self.shape) == 1 or (len(self.shape) == 2 and 1 in self.shape)
        return int(np.prod(self.shape)) if is_vector else None

    def samples(self, time_axis: int) -> Samples:
        if len(self.shape) != 2:
            raise InputError(f"{self.name} is a {len(self.shape)}-D array, not [time, channel]")
        count, channels = self.shape[time_axis], self.shape[1 - time_axis]
        if channels > limits.MAX_CHANNELS:
            raise InputError(f"it has {channels} channels, over the limit of {limits.MAX_CHANNELS}")
        unwritten = count - self.written(time_axis) if self.written and count else 0
        return Samples(count, channels, self.dtype, partial(self.pieces, time_axis), unwritten)

    def vector_pieces(self, step: int) -> Iterator[np.ndarray]:
        axis = int(np.argmax(self.shape))
        return (piece.ravel() for piece in self.pieces(axis, 0, self.shape[axis], step))

    def vector(self) -> np.ndarray:
        if self.length is None or self.length > _MAX_LOADED_VALUES:
            raise InputError(f"{self.name} has the shape {self.shape}, which fits no axis")
        return np.concatenate([np.empty(0, self.dtype), *self.vector_pieces(_MAX_LOADED_VALUES)])


@dataclass
class Container:
    """`values` has each group's attributes and single values, the root's under ""."""

    format: str
    arrays: dict[str, Array] = field(default_factory=dict)
    values: dict[str, dict[str, Value]] = field(default_factory=lambda: defaultdict(dict))
    _entries: int = 0

    def add_array(self, array: Array) -> None:
        self._count()
        self.arrays[array.name] = array

    def add_value(self, name: str, stored: Any, attributes: Mapping[str, Value] = {}) -> None:
        """A single value's own attributes, such as its unit, are kept as "name.attribute"."""
        self._count()
        group, _, leaf = name.rpartition("/")
        if (value := plain(stored)) is not None:
            self.values[group][leaf] = value
            self.values[group].update({f"{leaf}.{key}": own for key, own in attributes.items()})

    def _count(self) -> None:
        self._entries += 1
        if self._entries > MAX_ENTRIES:
            raise InputError(f"it has more than {MAX_ENTRIES} arrays and values")


def plain(stored: Any) -> Value | None:
    """A stored value as a number, a text or several texts. None if it is anything else."""
    if isinstance(stored, np.ndarray | list | tuple):
        items = [plain(item) for item in np.ravel(stored)[:9]]
        texts = tuple(item for item in items if isinstance(item, str))
        return items[0] if len(items) == 1 else texts if 0 < len(texts) == len(items) else None
    if isinstance(stored, bytes):
        stored = stored.decode(errors="replace")
    if isinstance(stored, str | np.datetime64):
        text = str(stored).strip("\0 \r\n")
        is_set = text.lower() not in ("", "nan", "nat", "none")
        return text if is_set and text.isprintable() else None  # pickles are not printable
    if isinstance(stored, np.timedelta64):
        return f"{stored / np.timedelta64(1, 'ns')} ns"
    if isinstance(stored, int | np.integer | np.bool_):
        return int(stored)
    return float(stored) if isinstance(stored, float | np.floating) and stored == stored else None


def plain_values(stored: Mapping[str, Any]) -> dict[str, Value]:
    return {name: value for name in stored if (value := plain(stored[name])) is not None}


def squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    """A shape of more than two axes, without those of length 1."""
    return shape if len(shape) <= 2 else tuple(size for size in shape if size != 1)
