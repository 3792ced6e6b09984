"""NumPy's .npy and .npz files."""

import math
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from lswlib.files.containers.container import MAX_TEXT_BYTES, Array, Container, squeezed
from lswlib.files.containers.plain import Opener, PlainArray

NPY, NPZ = "NumPy .npy", "NumPy .npz"


def open_npy(path: Path) -> Container:
    container = Container(NPY)
    with path.open("rb") as file:
        _add(container, "data", file, path.stat().st_size, lambda: path.open("rb"), None)
    return container


def open_npz(path: Path) -> Container:
    container = Container(NPZ)
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                openers = (partial(opener, path, member.filename) for opener in (_open, _extract))
                with archive.open(member) as file:
                    _add(container, member.filename[:-4], file, member.file_size, *openers)
    return container


def _add(
    container: Container,
    name: str,
    file: IO[bytes],
    size: int,
    open_file: Opener,
    open_copy: Opener | None,
) -> None:
    if np.lib.format.read_magic(file) == (1, 0):
        shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, fortran_order, dtype = np.lib.format.read_array_header_2_0(file)
    stored = PlainArray(open_file, file.tell(), squeezed(shape), dtype, fortran_order, open_copy)
    if not dtype.hasobject:  # those are pickles, and are never read
        stored.check_within(size)
        if math.prod(shape) == 1 and 0 < dtype.itemsize <= MAX_TEXT_BYTES:
            container.add_value(name, np.frombuffer(file.read(dtype.itemsize), dtype))
            return
    container.add_array(Array(name, stored.shape, dtype, stored.pieces))


@contextmanager
def _open(path: Path, name: str) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive, archive.open(name) as member:
        yield member


@contextmanager
def _extract(path: Path, name: str) -> Iterator[IO[bytes]]:
    """A copy that can be read out of order, which a member of a zip file cannot."""
    with tempfile.TemporaryFile() as copy:
        with _open(path, name) as member:
            shutil.copyfileobj(member, copy)
        yield copy
