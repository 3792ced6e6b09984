"""Interrogators' own formats, through DASCore.

DASCore is asked about one file at a time, so it never writes an index into the user's folder, and
never about the formats that it reads by unpickling.
"""

import math
import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import dascore
import h5py
import numpy as np
from dascore.exceptions import MissingOptionalDependencyError
from dascore.io import FiberIO

from lswlib.core.errors import InputError
from lswlib.files import hdf5
from lswlib.files.arrays import PlainArray
from lswlib.files.clock import rate_of, split_at_gaps
from lswlib.files.part import Part

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_FEBUS_PRODUCT = re.compile(r"(?<![a-z])(psd|fbe|fft|db|spectr\w*)(?![a-z])", re.IGNORECASE)
_TDMS_LEAD_IN = struct.Struct("<4sIIqq")
_TDMS_INTERLEAVED = 0x20


def read_vendor(path: Path) -> list[Part]:
    try:
        name, version = _format(path)
        if name in hdf5.READERS:
            return hdf5.READERS[name](path)
        if name == "FEBUS":
            _refuse_febus_products(path)
        summaries = dascore.scan(path, file_format=name, file_version=version, progress=None)
        faults = [_fault(summary) for summary in summaries]
        if all(faults):
            raise InputError(f"it is not a raw time series: {next(iter(faults), 'it is empty')}")
        parts = [
            part
            for summary, fault in zip(summaries, faults, strict=True)
            if not fault
            for part in _Patch(path, name, version, summary).parts()
        ]
    except MissingOptionalDependencyError as error:
        raise InputError(f"reading it needs the 'formats' extra ({error})") from None
    return [_tdms_in_place(parts[0])] if name == "TDMS" else parts


def _format(path: Path) -> tuple[str, str]:
    with path.open("rb") as file:
        start = file.read(len(_HDF5_SIGNATURE))
    if start == _HDF5_SIGNATURE:
        h5py.File(path).close()  # says whether it is truncated
    if path.suffix == ".raw" and (path.parent / "metadata.xml").is_file():
        return "XMLBINARY", "1"
    for reader in FiberIO.manager.yield_fiberio(extension=path.suffix[1:], input_type="file"):
        if reader.name.upper() != "PICKLE" and reader.implements_get_format:
            found = reader.get_format(path)
            if found:
                return found[0].upper(), found[1]
    if start.startswith(b"\x80"):
        raise InputError("it is a pickle, which can run code when read: save it in another format")
    raise InputError("it is not a recording in a format that DASCore knows, nor .npz, .npy or .csv")


def _fault(summary: Any) -> str | None:
    if hasattr(summary, "start_frequency"):
        return "it holds frequency-band energy"
    return hdf5.fault_of(summary.dim_tuple, summary.data_type, summary.data_category)


def _refuse_febus_products(path: Path) -> None:
    """DASCore calls every Febus dataset strain rate; only its name tells a spectrum apart."""
    names: list[str] = []
    with h5py.File(path) as file:
        file.visit(names.append)
    for name in names:
        if name.count("/") == 3 and _FEBUS_PRODUCT.search(dataset := name.rpartition("/")[2]):
            raise InputError(f"it is not a raw time series: it holds {dataset!r}")


class _Patch:
    """One array of a file, read by selecting times."""

    def __init__(self, path: Path, name: str, version: str, summary: Any) -> None:
        self._path = path
        self._read = partial(dascore.read, path, name, version)
        self._summary = summary
        (self._across,) = set(summary.dim_tuple) - {"time"}

    def parts(self) -> list[Part]:
        time, across = self._summary.coords["time"], self._summary.coords[self._across]
        even = time.step is not None and not np.isnat(dascore.to_timedelta64(time.step))
        probe = self._select(time.min, time.min + 2 * time.step if even else time.min)
        coord = probe.get_coord(self._across)
        in_metres = coord.convert_units("m") if coord.units else None
        part = Part(
            self._path,
            0,
            len(coord),
            probe.data.dtype,
            self._rows,
            attributes=hdf5.attributes_of(self._summary.model_dump()),
        )
        if self._across != "channel":
            part = hdf5.with_depths(part, (in_metres or coord).values, in_metres is not None)
        if not even:
            one_channel = self._select(time.min, time.max, (across.min, across.min))
            self._times_ns = _times_ns(one_channel)
            return list(split_at_gaps(replace(part, samples=len(self._times_ns)), self._times_ns))

        period, first, last = (_ns(value) for value in (time.step, time.min, time.max))
        # Selected by time, a Febus file starts and ends one sample later than its summary says.
        start = int(_times_ns(probe)[0])
        samples = round((last - first) / period) + 1
        self._times_ns = range(start, start + samples * period, period)
        return [
            replace(
                part,
                samples=samples,
                sample_rate=rate_of(period),
                start_time_ns=start,
                overhang=round((start - first) / period),
            )
        ]

    def _rows(self, start: int, stop: int, step: int) -> Iterator[np.ndarray]:
        like = self._summary.coords["time"].min
        for first in range(start, stop, step):
            ends = (self._times_ns[first], self._times_ns[min(first + step, stop) - 1])
            patch = self._select(*(_like(like, time_ns) for time_ns in ends))
            yield patch.data if patch.dims[0] == "time" else patch.data.T

    def _select(self, first: Any, last: Any, across: tuple[float, float] | None = None) -> Any:
        """The patch between two times, both included. A file may hold others at the same times."""
        edge = self._summary.coords[self._across].min
        narrowing = {self._across: across} if across else {}
        for patch in self._read(time=(first, last), **narrowing):
            if not _fault(patch.attrs) and math.isclose(patch.get_coord(self._across).min(), edge):
                return patch
        raise InputError("it has no samples at times that its header lists")


def _ns(time: Any) -> int:
    """A time or a duration in nanoseconds; plain numbers are seconds."""
    if isinstance(time, np.datetime64):
        return int(time.astype("datetime64[ns]").astype(np.int64))
    return int(dascore.to_timedelta64(time).astype(np.int64))


def _like(example: Any, time_ns: int) -> Any:
    if isinstance(example, np.datetime64 | np.timedelta64):
        return type(example)(int(time_ns), "ns")
    return time_ns / 1e9


def _times_ns(patch: Any) -> Any:
    return dascore.to_datetime64(patch.get_coord("time").values).astype(np.int64)


def _tdms_in_place(part: Part) -> Part:
    """DASCore copies a whole TDMS file to give any piece of it, and reads a cut one in silence."""
    size = part.path.stat().st_size
    with part.path.open("rb") as file:
        _, contents, _, length, header = _TDMS_LEAD_IN.unpack(file.read(_TDMS_LEAD_IN.size))
    length += _TDMS_LEAD_IN.size
    if length > size:
        raise InputError(f"it is truncated: it has {size} of {length} bytes")
    if length < size or not contents & _TDMS_INTERLEAVED:
        return part
    offset = _TDMS_LEAD_IN.size + header
    array = PlainArray(
        lambda: part.path.open("rb"), offset, part.samples, part.channels, part.dtype
    )
    return replace(part, reader=array.rows)
