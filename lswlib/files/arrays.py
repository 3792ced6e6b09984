"""NumPy's .npy and .npz files, and any other file that holds a plain array.

They are read with ordinary reads: the pages of a memory map would count as memory in use.
"""

import math
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from lswlib.core.errors import InputError
from lswlib.files.options import ReadOptions
from lswlib.files.part import Part
from lswlib.files.text.dates import parse_time

_MAX_SCALAR_BYTES = 4096


@dataclass(frozen=True)
class PlainArray:
    """Samples that lie `offset` bytes into a file, one time or one channel after another."""

    open_file: Callable[[], AbstractContextManager[IO[bytes]]]
    offset: int
    samples: int
    channels: int
    dtype: np.dtype
    channel_major: bool = False

    def part(self, path: Path) -> Part:
        return Part(path, self.samples, self.channels, self.dtype, self.rows)

    def rows(self, start: int, stop: int, step: int) -> Iterator[np.ndarray]:
        with self.open_file() as file:
            for first in range(start, stop, step):
                count = min(step, stop - first)
                if self.channel_major:
                    starts = range(first, first + self.channels * self.samples, self.samples)
                    yield np.stack([self._values(file, at, count) for at in starts]).T
                else:
                    values = self._values(file, first * self.channels, count * self.channels)
                    yield values.reshape(count, self.channels)

    def _values(self, file: IO[bytes], index: int, count: int) -> np.ndarray:
        file.seek(self.offset + index * self.dtype.itemsize)
        return np.frombuffer(file.read(count * self.dtype.itemsize), self.dtype, count)


def read_npy(path: Path, options: ReadOptions) -> list[Part]:
    array = _describe(lambda: path.open("rb"), path.stat().st_size, options)
    return [array.part(path)]


def read_npz(path: Path, options: ReadOptions) -> list[Part]:
    with zipfile.ZipFile(path) as archive:
        if "data.npy" not in archive.namelist():
            keys = ", ".join(name.removesuffix(".npy") for name in archive.namelist()[:10])
            raise InputError(f"it has no array named 'data' (it has: {keys or 'nothing'})")
        size = archive.getinfo("data.npy").file_size
        array = _describe(partial(_open_data, path), size, options)
        if array.channel_major:
            array = replace(array, open_file=partial(_extract_data, path))
        start_time = _scalar(archive, "start_time", "MUS")
        part = replace(
            array.part(path),
            sample_rate=_number(archive, "sample_rate_hz"),
            first_depth_m=_number(archive, "first_depth_m"),
            channel_spacing_m=_number(archive, "channel_spacing_m"),
            start_time_ns=None if start_time is None else _time(start_time, options),
        )
    return [part]


def _describe(
    open_file: Callable[[], AbstractContextManager[IO[bytes]]], size: int, options: ReadOptions
) -> PlainArray:
    with open_file() as file:
        shape, fortran_order, dtype = _header(file)
        offset = file.tell()
    if len(shape) != 2 or dtype.kind not in "iuf":
        raise InputError(
            f"it holds a {len(shape)}-D array of {dtype}, "
            "not a 2-D array of real numbers, [time, channel]"
        )
    needed = offset + math.prod(shape) * dtype.itemsize
    if size < needed:
        raise InputError(f"it is truncated: it has {size} of {needed} bytes")
    samples, channels = shape[::-1] if options.channels_first else shape
    channel_major = fortran_order != options.channels_first
    return PlainArray(open_file, offset, samples, channels, dtype, channel_major)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    if np.lib.format.read_magic(file) == (1, 0):
        return np.lib.format.read_array_header_1_0(file)
    return np.lib.format.read_array_header_2_0(file)


@contextmanager
def _open_data(path: Path) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive, archive.open("data.npy") as member:
        yield member


@contextmanager
def _extract_data(path: Path) -> Iterator[IO[bytes]]:
    """A copy that can be read out of order, which a member of a zip file cannot."""
    with tempfile.TemporaryFile() as copy:
        with _open_data(path) as member:
            shutil.copyfileobj(member, copy)
        yield copy


def _scalar(archive: zipfile.ZipFile, key: str, kinds: str) -> Any:
    if f"{key}.npy" not in archive.namelist():
        return None
    with archive.open(f"{key}.npy") as file:
        shape, _, dtype = _header(file)
        if math.prod(shape) != 1 or dtype.kind not in kinds or dtype.itemsize > _MAX_SCALAR_BYTES:
            wanted = "number" if "f" in kinds else "datetime64 or date in text"
            raise InputError(f"its '{key}' is not a single {wanted}")
        return np.frombuffer(file.read(dtype.itemsize), dtype)[0]


def _number(archive: zipfile.ZipFile, key: str) -> float | None:
    value = _scalar(archive, key, "iuf")
    return None if value is None or np.isnan(value) else float(value)


def _time(value: np.datetime64 | str | bytes, options: ReadOptions) -> int | None:
    text = value.decode() if isinstance(value, bytes) else str(value)
    return None if text == "NaT" else parse_time(text, options.day_first)
