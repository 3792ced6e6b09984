"""NetCDF's classic format, through SciPy. It is what xarray writes when netCDF4 is not there."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.io import netcdf_file

from lswlib.files.containers.container import (
    MAX_TEXT_BYTES,
    Array,
    Container,
    plain_values,
    squeezed,
)
from lswlib.files.containers.plain import CautiousFile


class _File(netcdf_file):
    def __init__(self, path: Path) -> None:
        super().__init__(CautiousFile(path), mmap=True)

    def close(self) -> None:
        """After an error, its traceback still holds the mapped arrays, and SciPy would warn."""
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            super().close()

    __del__ = close


def open_netcdf3(path: Path) -> Container:
    container = Container("NetCDF 3")
    with _File(path) as file:
        container.values[""].update(plain_values(file._attributes))
        for name in list(file.variables):
            _add(container, path, file, name)
    return container


def _add(container: Container, path: Path, file: netcdf_file, name: str) -> None:
    variable = file.variables[name]
    data, attributes = variable.data, plain_values(variable._attributes)
    if data.dtype.kind == "S" and data.ndim == 1 and data.size <= MAX_TEXT_BYTES:
        container.add_value(name, data.tobytes())
    elif data.size == 1:
        container.add_value(name, data.copy(), attributes)
    else:
        shape, sizes = squeezed(data.shape), zip(variable.dimensions, data.shape, strict=True)
        dimensions = tuple(each for each, size in sizes if size != 1 or shape == data.shape)
        pieces = partial(_pieces, path, name, shape)
        container.add_array(Array(name, shape, data.dtype, pieces, attributes, dimensions))


def _pieces(
    path: Path, name: str, shape: tuple[int, ...], axis: int, start: int, stop: int, step: int
) -> Iterator[np.ndarray]:
    for first in range(start, stop, step):
        # The file is mapped afresh for each piece: mapped pages count as memory in use.
        with _File(path) as file:
            data = np.moveaxis(file.variables[name].data.reshape(shape), axis, 0)
            piece = data[first : min(first + step, stop)].copy()
            del data
        yield piece
