"""DASCore's own two HDF5 layouts, DASDAE and "simple", read with h5py.

DASCore reads these through PyTables, which unpickles any attribute that looks like a pickle.
"""

import math
import pickletools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise, takewhile
from pathlib import Path
from typing import Any

import dascore
import h5py
import numpy as np

from lswlib.core.errors import InputError
from lswlib.files.clock import rate_of, split_at_gaps
from lswlib.files.part import Part

_DERIVED_DATA = ("temperature", "spectr", "fourier")
_KEPT_ATTRIBUTES = ("data_type", "data_units", "gauge_length", "instrument_id")
_TIMES_AT_ONCE = 2**16
_TIME_ERROR_NS = 1000  # timestamps are often whole microseconds, or seconds in a float64


def read_dasdae(path: Path) -> list[Part]:
    parts: list[Part] = []
    with h5py.File(path) as file:
        for group in file["waveforms"].values():
            attributes = {
                name.removeprefix("_attrs_"): _plain(value) for name, value in group.attrs.items()
            }
            dims = attributes["_dims"].split(",")
            fault = fault_of(dims, attributes.get("data_type"), attributes.get("data_category"))
            if fault:
                raise InputError(f"it is not a raw time series: {fault}")
            part = _part(path, group["data"], dims[0] == "time")
            part = replace(part, attributes=attributes_of(attributes))
            if (distance := group.get("_coord_distance")) is not None:
                units = _plain(distance.attrs.get("units")) or _pickled_distance_units(group)
                metres = dascore.get_quantity(units).to("m").magnitude if units else 1
                part = with_depths(part, distance[:] * metres, bool(units))
            parts += _with_times(part, group["_coord_time"])
    return parts


def read_simple(path: Path) -> list[Part]:
    with h5py.File(path) as file:
        data = next(file[name] for name in ("data", "raw") if name in file)
        time = next(file[name] for name in ("time", "timestamp", "timestamps") if name in file)
        dims = _plain(file.attrs.get("dims"))
        if not dims and data.shape.count(len(time)) != 1:
            raise InputError(f"{len(time)} times do not show which axis of {data.shape} is time")
        time_first = dims.startswith("time") if dims else data.shape[0] == len(time)
        part = _part(path, data, time_first)
        if "distance" in file:
            part = with_depths(part, file["distance"][:], False)
        return _with_times(part, time)


READERS = {"DASDAE": read_dasdae, "H5SIMPLE": read_simple}


def fault_of(dims: Sequence[str], data_type: str | None, category: str | None) -> str | None:
    """Why DASCore's description is not that of a raw DAS time series."""
    if len(dims) != 2 or "time" not in dims or any(dim.startswith(("ft_", "freq")) for dim in dims):
        return f"its axes are {', '.join(dims)}"
    if any(word in (data_type or "") for word in _DERIVED_DATA):
        return f"it holds {data_type}".replace("_", " ")
    return f"it holds {category} data" if category in ("DTS", "DSS") else None


def attributes_of(attributes: Mapping[str, Any]) -> dict[str, str | float]:
    """What a copy of the recording should still say about its values."""
    kept = {name: attributes.get(name) for name in _KEPT_ATTRIBUTES}
    return {
        name: value if isinstance(value, float) else str(value)
        for name, value in kept.items()
        if value is not None and str(value) not in ("", "nan")
    }


def with_depths(part: Part, distances: np.ndarray, in_metres: bool) -> Part:
    """Add a depth axis, unless the distances are uneven or are only channel numbers."""
    if len(distances) < 2:
        return part
    spacing = float(distances[-1] - distances[0]) / (len(distances) - 1)
    straight = distances[0] + spacing * np.arange(len(distances))
    if not np.abs(distances - straight).max() < abs(spacing) or (spacing == 1 and not in_metres):
        return part
    return replace(part, first_depth_m=float(distances[0]), channel_spacing_m=spacing)


def _plain(value: Any) -> Any:
    """An attribute as text or a number. None if it is a pickle, or anything else."""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, str):
        return value if value.isprintable() else None
    return float(value) if isinstance(value, float | np.floating) else None


def _pickled_distance_units(group: h5py.Group) -> str | None:
    """DASCore keeps them only in a pickle, whose text can be listed without running it."""
    pickled = group.attrs.get("_attrs_coords")
    if not isinstance(pickled, bytes):
        return None
    values: list[Any] = [None]
    memo: dict[Any, Any] = {}
    for opcode, argument, _ in pickletools.genops(bytes(pickled)):
        if opcode.name == "PUT":
            memo[argument] = values[-1]
        else:
            values.append(memo[argument] if opcode.name == "GET" else argument)
    of_distance = values[values.index("distance") :] if "distance" in values else []
    pairs = pairwise(takewhile(lambda value: value != "time", of_distance))
    return next((_plain(value) for key, value in pairs if key == "units"), None)


def _part(path: Path, data: h5py.Dataset, time_first: bool) -> Part:
    if data.ndim != 2:
        raise InputError(f"it holds a {data.ndim}-D array, not one of time and channel")
    samples, channels = data.shape if time_first else data.shape[::-1]
    return Part(path, samples, channels, data.dtype, partial(_rows, path, data.name, time_first))


def _rows(
    path: Path, name: str, time_first: bool, start: int, stop: int, step: int
) -> Iterator[np.ndarray]:
    with h5py.File(path) as file:
        data = file[name]
        for first in range(start, stop, step):
            rows = slice(first, min(first + step, stop))
            yield data[rows] if time_first else data[:, rows].T


def _with_times(part: Part, time: h5py.Dataset) -> list[Part]:
    """Time the part. Only uneven times, which are rare, are all held in memory at once."""

    def times_ns(rows: slice) -> np.ndarray:
        in_ns = time.attrs.get("is_datetime64") or time.attrs.get("is_timedelta64")
        return time[rows] if in_ns else dascore.to_datetime64(time[rows]).astype(np.int64)

    if time.shape != (part.samples,):
        raise InputError(f"it has {part.samples} samples but {math.prod(time.shape)} times")
    if part.samples < 2:
        return list(split_at_gaps(part, times_ns(slice(None)))) if part.samples else []
    first, last = int(times_ns(slice(1))[0]), int(times_ns(slice(part.samples - 1, None))[0])
    period = (last - first) / (part.samples - 1)
    for start in range(0, part.samples, _TIMES_AT_ONCE):
        elapsed = times_ns(slice(start, start + _TIMES_AT_ONCE)) - first
        if not np.abs(elapsed - period * (start + np.arange(len(elapsed)))).max() < period / 4:
            return list(split_at_gaps(part, times_ns(slice(None))))
    rate = rate_of(period, _TIME_ERROR_NS / part.samples)
    return [replace(part, sample_rate=rate, start_time_ns=first)]
