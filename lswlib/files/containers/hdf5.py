"""HDF5 through h5py, which never unpickles. NetCDF 4 and MATLAB 7.3 files are HDF5 too."""

import contextlib
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from lswlib.core.errors import InputError
from lswlib.files.blame import Damaged
from lswlib.files.containers.container import (
    MAX_TEXT_BYTES,
    Array,
    Container,
    plain,
    squeezed,
)

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_MAX_UNWRITTEN_BYTES = 2**34
_MAX_INFLATIONS = 4


def open_file(path: Path) -> h5py.File:
    return h5py.File(path, "r")


def container_of(file: h5py.File) -> Container:
    names: list[str] = []
    file.visit(names.append)
    nodes = {name: file[name] for name in names if not name.startswith("#")}  # MATLAB's own
    is_matlab = any("MATLAB_class" in node.attrs for node in nodes.values())
    is_netcdf = "_NCProperties" in file.attrs or file.filename.lower().endswith(".nc")
    container = Container("MATLAB 7.3" if is_matlab else "NetCDF 4" if is_netcdf else "HDF5")
    container.values[""].update(attributes_of(file))
    for name, node in nodes.items():
        attributes = attributes_of(node)
        if isinstance(node, h5py.Group):
            container.values[name].update(attributes)
        elif not isinstance(node, h5py.Dataset) or not node.size or "MATLAB_empty" in attributes:
            continue
        elif attributes.get("MATLAB_class") == "char":
            if node.size <= MAX_TEXT_BYTES:
                container.add_value(name, "".join(map(chr, node[()].ravel())))
        elif node.size == 1:
            # Xdas keeps an axis's spacing in the attributes of a NaN.
            container.add_value(name, value_of(file, name) or 0, attributes)
        elif not str(attributes.get("NAME")).startswith(_BARE_DIMENSION):
            container.add_array(array_of(node, transposed=is_matlab))
    return container


def array_of(dataset: h5py.Dataset, transposed: bool = False) -> Array:
    """MATLAB's arrays are stored `transposed`."""
    path, name, shape = Path(dataset.file.filename), dataset.name, dataset.shape
    axes = [n for n, size in enumerate(shape) if size != 1 or squeezed(shape) == shape]
    axes = axes[::-1] if transposed else axes

    def pieces(axis: int, start: int, stop: int, step: int) -> Iterator[np.ndarray]:
        index: list[Any] = [slice(None) if n in axes else 0 for n in range(len(shape))]
        rows = slice(start, stop)
        with open_file(path) as file, _in_reach(file[name], axes[axis], rows, step) as stored:
            for first in range(start, stop, step):
                index[axes[axis]] = slice(first, min(first + step, stop))
                piece = stored[tuple(index)]
                yield piece if axes[axis] == min(axes) else piece.T

    return Array(
        name.lstrip("/"),
        tuple(shape[n] for n in axes),
        dataset.dtype,
        pieces,
        attributes_of(dataset),
        tuple(_dimension(dataset, n) for n in axes),
        lambda axis: written_along(path, name, axes[axis]),
    )


@contextlib.contextmanager
def _in_reach(dataset: h5py.Dataset, axis: int, rows: slice, step: int) -> Iterator[h5py.Dataset]:
    """The dataset, or a plain copy of its `rows` if each piece would inflate them all again."""
    packed = dataset.chunks and dataset.id.get_create_plist().get_nfilters()
    if not packed or min(dataset.chunks[axis], rows.stop - rows.start) <= _MAX_INFLATIONS * step:
        yield dataset
        return
    wanted = tuple(rows if n == axis else slice(0, size) for n, size in enumerate(dataset.shape))
    chunks = tuple(step if n == axis else size for n, size in enumerate(dataset.chunks))
    with tempfile.TemporaryDirectory() as folder, h5py.File(Path(folder, "copy.h5"), "w") as file:
        copy = file.create_dataset("copy", dataset.shape, dataset.dtype, chunks=chunks)
        for chunk in dataset.iter_chunks(wanted):
            copy[chunk] = dataset[chunk]
        yield copy


def attributes_of(node: h5py.HLObject) -> dict[str, Any]:
    attributes = {}
    for name in node.attrs:
        with contextlib.suppress(OSError, TypeError):  # of a type that NumPy lacks
            if (value := plain(node.attrs[name])) is not None:
                attributes[name] = value
    return attributes


def value_of(group: h5py.Group, name: str) -> Any:
    """The number or text in a small dataset, or None."""
    node = group.get(name)
    is_small = isinstance(node, h5py.Dataset) and node.size and node.nbytes <= MAX_TEXT_BYTES
    return plain(node[()]) if is_small else None


def written_along(path: Path, name: str, axis: int) -> int:
    """How far along an axis a dataset was written. HDF5 gives zeros for the rest, in silence."""
    with open_file(path) as file:
        dataset = file[name]
        _check_filters(dataset)
        if dataset.is_virtual:
            _check_sources(path, dataset)
            return dataset.shape[axis]
        if not dataset.chunks:
            if not dataset.id.get_storage_size():
                raise Damaged(f"its header claims {dataset.shape} values, but none is written")
            return dataset.shape[axis]
        size, written = dataset.chunks[axis], dataset.id.get_num_chunks()
        counts = [
            -(-whole // each) for whole, each in zip(dataset.shape, dataset.chunks, strict=True)
        ]
        if written == math.prod(counts):
            return dataset.shape[axis]
        share = written / math.prod(counts)
        if not written or dataset.nbytes * (1 - share) > _MAX_UNWRITTEN_BYTES:
            raise Damaged(f"its header claims {dataset.shape} values, but {share:.2g} are written")
        starts = set()
        dataset.id.chunk_iter(lambda chunk: starts.add(chunk.chunk_offset[axis]))
        if len(starts) * size < max(starts) + size and not np.isnan(dataset.fillvalue):
            raise Damaged("some of its rows were never written, and would be read as zeros")
        return min(max(starts) + size, dataset.shape[axis])


def _check_filters(dataset: h5py.Dataset) -> None:
    properties = dataset.id.get_create_plist()
    for code, _, _, name in map(properties.get_filter, range(properties.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            with contextlib.suppress(ImportError):
                import hdf5plugin  # noqa: F401  (it registers the filters)
        if not h5py.h5z.filter_avail(code):
            raise InputError(f"it is compressed by {plain(name) or code}: pip install hdf5plugin")


def _check_sources(path: Path, dataset: h5py.Dataset) -> None:
    for name in {source.file_name for source in dataset.virtual_sources()} - {"."}:
        if not any(
            place.is_file() for place in (path.parent / name, path.parent / Path(name).name)
        ):
            raise InputError(f"its samples are in another file, which is missing: {name}")


def _dimension(dataset: h5py.Dataset, axis: int) -> str:
    if "DIMENSION_LIST" in dataset.attrs and len(scales := dataset.attrs["DIMENSION_LIST"][axis]):
        return dataset.file[scales[0]].name.rpartition("/")[2]
    labels = plain(dataset.attrs.get("DIMENSION_LABELS"))
    return labels[axis] if isinstance(labels, tuple) else ""
