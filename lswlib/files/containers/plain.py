"""Arrays that lie in a file as plain bytes.

They are read with ordinary reads: the pages of a memory map would count as memory in use.
"""

import io
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from lswlib.files.blame import Damaged

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


class CautiousFile(io.BufferedReader):
    """For libraries that ask for whatever a header claims: `read` would allocate it all first."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self._size = path.stat().st_size

    def read(self, count: int | None = -1) -> bytes:
        if count and count > max(self._size, io.DEFAULT_BUFFER_SIZE):
            raise Damaged(
                f"it is damaged: its header claims {count} bytes, but it has {self._size}"
            )
        return super().read(count)


@dataclass(frozen=True)
class PlainArray:
    """An array of one or two axes, `offset` bytes into a file.

    A file that can only be read forwards also has `open_copy`, for reading across the grain.
    """

    open_file: Opener
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype
    fortran_order: bool = False
    open_copy: Opener | None = None

    def check_within(self, size: int) -> None:
        needed = self.offset + math.prod(self.shape) * self.dtype.itemsize
        if size < needed or min(self.shape, default=0) < 0:
            raise Damaged(f"it is truncated: it has {size} of {needed} bytes")

    def pieces(self, axis: int, start: int, stop: int, step: int) -> Iterator[np.ndarray]:
        """Slices along `axis`, with that axis first."""
        length = self.shape[axis]
        width = math.prod(self.shape) // max(length, 1)
        across = width > 1 and axis != int(self.fortran_order)
        with (self.open_copy if across and self.open_copy else self.open_file)() as file:
            for first in range(start, stop, step):
                count = min(step, stop - first)
                if across:
                    starts = range(first, first + width * length, length)
                    yield np.stack([self._values(file, at, count) for at in starts]).T
                else:
                    yield self._values(file, first * width, count * width).reshape(count, width)

    def _values(self, file: IO[bytes], index: int, count: int) -> np.ndarray:
        file.seek(self.offset + index * self.dtype.itemsize)
        return np.frombuffer(file.read(count * self.dtype.itemsize), self.dtype, count)
