"""MATLAB files before version 7.3.

SciPy's reader loads every array whole, and allocates whatever a header claims. This one only finds
where each array lies.
"""

import math
import struct
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from lswlib.files.blame import Damaged
from lswlib.files.containers.container import MAX_TEXT_BYTES, Array, Container, squeezed
from lswlib.files.containers.plain import Opener, PlainArray

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_STRUCT, _CHAR, _COMPLEX = 2, 4, 0x800
_STORED_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_STORED_TYPES |= {12: "i8", 13: "u8", _UTF8: "u1", 17: "u2", 18: "u4"}
_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
_VERSION_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_MAX_DEPTH = 16
_MAX_NAME_BYTES = 2**20
_PIECE_BYTES = 2**20


def open_matlab(path: Path) -> Container:
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if 0 in header[:4]:
            return _open_version_4(path, file)
        container = Container("MATLAB 5")
        order = {b"IM": "<", b"MI": ">"}.get(header[126:])
        if order is None:
            raise Damaged("it is truncated or damaged: it lacks the header of a MATLAB file")
        position, size = _HEADER_BYTES, path.stat().st_size
        while position + 8 <= size:
            file.seek(position)
            kind, length = struct.unpack(f"{order}II", file.read(8))
            end = position + 8 + length
            if end > size:
                raise Damaged(f"it is truncated: it has {size} of {end} bytes")
            if kind == _COMPRESSED:
                inflated = _Inflated(file, position + 8, length)
                opener: Opener = partial(_inflated_copy, path, position + 8, length)
                _Variable(container, inflated, order, opener).add("")
            elif kind == _MATRIX:
                file.seek(position)
                _Variable(container, file, order, lambda: path.open("rb")).add("")
            else:
                raise Damaged(f"it is damaged at byte {position}")
            position = end
    return container


class _Inflated:
    """A compressed stretch of a file, which can be read forwards."""

    def __init__(self, file: IO[bytes], offset: int, length: int) -> None:
        file.seek(offset)
        self._file, self._left, self._position = file, length, 0
        self._zlib = zlib.decompressobj()

    def read(self, count: int) -> bytes:
        data = b""
        while len(data) < count and not self._zlib.eof:
            packed = self._zlib.unconsumed_tail
            if not packed:
                packed = self._file.read(min(self._left, 2**16))
                self._left -= len(packed)
            more = self._zlib.decompress(packed, count - len(data))
            if not more and not packed:
                break
            data += more
        self._position += len(data)
        return data

    def tell(self) -> int:
        return self._position

    def seek(self, position: int) -> None:
        while self._position < position and self.read(min(position - self._position, _PIECE_BYTES)):
            pass


@contextmanager
def _inflated_copy(path: Path, offset: int, length: int) -> Iterator[IO[bytes]]:
    with path.open("rb") as file, tempfile.TemporaryFile() as copy:
        inflated = _Inflated(file, offset, length)
        while piece := inflated.read(_PIECE_BYTES):
            copy.write(piece)
        yield copy


@dataclass
class _Variable:
    """Adds a variable to a container: an array, a text, or the fields of a struct."""

    container: Container
    file: IO[bytes] | _Inflated
    order: str
    open_file: Opener

    def add(self, name: str, depth: int = 0) -> int:
        """Add the matrix that comes next, and say where it ends."""
        kind, length, end = self._tag()
        if kind != _MATRIX or depth > _MAX_DEPTH:
            raise Damaged("it is damaged: a variable is not where its header says")
        flags = int(self._element("u4")[0]) if length else 0
        kind = flags & 0xFF
        if kind not in (_STRUCT, _CHAR, *_CLASSES):
            return end  # cells, sparse arrays and objects
        shape = tuple(self._element("i4").tolist())
        own_name = self._element("u1").tobytes().decode()
        name = name or own_name
        if kind == _STRUCT and math.prod(shape) == 1:
            width = int(self._element("i4")[0])
            for field in np.frombuffer(self._element("u1").tobytes(), f"S{width}"):
                self.file.seek(self.add(f"{name}/{field.decode()}", depth + 1))
        elif kind != _STRUCT and name:
            self._add_values(name, shape, flags, end)
        return end

    def _add_values(self, name: str, shape: tuple[int, ...], flags: int, end: int) -> None:
        stored_type, length, _ = self._tag()
        dtype = np.dtype(self.order + _STORED_TYPES[stored_type])
        stored = PlainArray(self.open_file, self.file.tell(), squeezed(shape), dtype, True)
        if flags & 0xFF == _CHAR:
            codes = np.frombuffer(self.file.read(length if length <= MAX_TEXT_BYTES else 0), dtype)
            text = codes.tobytes() if stored_type == _UTF8 else "".join(map(chr, codes))
            self.container.add_value(name, text)
            return
        stored.check_within(min(end, stored.offset + length))
        if math.prod(shape) == 1:
            self.container.add_value(name, np.frombuffer(self.file.read(dtype.itemsize), dtype))
            return
        # MATLAB stores whole numbers in the smallest type that holds them.
        own = np.dtype("c16" if flags & _COMPLEX else _CLASSES[flags & 0xFF])

        def pieces(axis: int, start: int, stop: int, step: int) -> Iterator[np.ndarray]:
            return (
                piece.astype(own, copy=False) for piece in stored.pieces(axis, start, stop, step)
            )

        self.container.add_array(Array(name, stored.shape, own, pieces))

    def _tag(self) -> tuple[int, int, int]:
        """An element's type, its length, and where the next begins. Small ones have short tags."""
        start = self.file.tell()
        (word,) = struct.unpack(f"{self.order}I", self.file.read(4))
        if word >> 16:
            return word & 0xFFFF, word >> 16, start + 8
        (length,) = struct.unpack(f"{self.order}I", self.file.read(4))
        return word, length, start + 8 + length + -length % 8

    def _element(self, dtype: str) -> np.ndarray:
        _, length, end = self._tag()
        if length > _MAX_NAME_BYTES:
            raise Damaged(f"it is damaged: a variable's header claims {length} bytes")
        values = np.frombuffer(self.file.read(length), self.order + dtype)
        self.file.seek(end)
        return values


def _open_version_4(path: Path, file: IO[bytes]) -> Container:
    container, size = Container("MATLAB 4"), path.stat().st_size
    file.seek(0)
    while header := file.read(20):
        order = "<" if 0 <= struct.unpack("<i", header[:4])[0] < 1000 else ">"
        code, rows, columns, imaginary, name_bytes = struct.unpack(f"{order}5I", header)
        if code >= 2000 or imaginary > 1 or not 0 < name_bytes <= MAX_TEXT_BYTES:
            raise Damaged("it is truncated or damaged: it lacks the header of a MATLAB file")
        name = file.read(name_bytes).rstrip(b"\0").decode()
        dtype = np.dtype(order + _VERSION_4_TYPES[code // 10 % 10])
        stored = PlainArray(lambda: path.open("rb"), file.tell(), (rows, columns), dtype, True)
        stored.check_within(size)
        length, is_text = rows * columns * dtype.itemsize, code % 10 == 1
        if rows * columns == 1 or (is_text and length <= MAX_TEXT_BYTES):
            values = np.frombuffer(file.read(length), dtype)
            container.add_value(name, bytes(values.astype("u1")) if is_text else values)
        elif code % 10 == 0:
            own = np.dtype("c16") if imaginary else dtype
            container.add_array(Array(name, stored.shape, own, stored.pieces))
        file.seek(stored.offset + length * (1 + imaginary))
    return container
