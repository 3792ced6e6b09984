"""The arrays that give each row its time, and each channel its depth."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from lswlib.core.errors import InputError
from lswlib.files.accounts.account import TIMES_AT_ONCE, Claim, Timestamps, in_metres
from lswlib.files.accounts.depths import are_channel_numbers
from lswlib.files.accounts.time_scales import unit_and_epoch
from lswlib.files.containers import names
from lswlib.files.containers.container import Array, Container, plain
from lswlib.files.text.dates import parse_in_zone
from lswlib.files.text.units import nanoseconds_in, split_unit

_UNIT_ATTRIBUTES = ("units", "unit", "uom")
_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def unit_of(array: Array) -> str:
    named = (str(v) for key, v in array.attributes.items() if key.lower() in _UNIT_ATTRIBUTES)
    return next(named, split_unit(array.leaf)[1])


def find_vector(
    arrays: Sequence[Array], stems: Sequence[str], sizes: Sequence[int]
) -> Array | None:
    """The vector with one of the names. One as long as one of `sizes` comes first."""
    named = [(stems.index(stem), a) for a in arrays if (stem := split_unit(a.leaf)[0]) in stems]
    ranked = [(a.length not in sizes, rank, n) for n, (rank, a) in enumerate(named) if a.length]
    return named[min(ranked)[2]][1] if ranked else None


def timestamps_of(
    array: Array, unit: str = "", day_first: bool | None = None, zone: str = ""
) -> Timestamps:
    """`unit` and `zone` stand in for those that the array does not name."""
    if array.length is None:
        raise InputError(f"its times, {array.name}, have the shape {array.shape}")
    if str(array.attributes.get("calendar", "standard")).lower() not in _CALENDARS:
        raise InputError(f"its times are in the calendar {array.attributes['calendar']!r}")
    kind, unit = array.dtype.kind, unit_of(array) or unit
    in_ns = kind in "mMSUO" or any(
        array.attributes.get(mark) for mark in ("is_datetime64", "is_timedelta64")
    )
    unit_ns, epoch_ns = (1, 0) if in_ns else unit_and_epoch(unit, zone)

    def pieces() -> Iterator[np.ndarray]:
        for piece in array.vector_pieces(TIMES_AT_ONCE):
            if kind in "SUO":
                yield np.array([parse_in_zone(str(plain(t)), zone, day_first) for t in piece])
            elif kind in "mM":
                yield piece.astype(f"{kind}8[ns]").astype(np.int64)
            else:
                yield _unpacked(array, piece)

    where = f"{array.name}, in {unit}" if unit_ns and not in_ns else array.name
    return Timestamps(
        array.length, pieces, where, unit_ns, epoch_ns, odd_unit=bool(unit and not unit_ns)
    )


def depths_of(array: Array, unit: str = "") -> Claim[np.ndarray] | None:
    values, unit = _unpacked(array, array.vector()), unit_of(array) or unit
    if not unit and values.dtype.kind != "f" and are_channel_numbers(values):
        return None
    are_heights = str(array.attributes.get("positive")).lower() == "up"
    return in_metres(values.astype(float) * (-1 if are_heights else 1), unit, array.name)


def _unpacked(array: Array, stored: np.ndarray) -> np.ndarray:
    """NetCDF may pack a coordinate as it does the samples."""
    scale, offset = array.attributes.get("scale_factor", 1), array.attributes.get("add_offset", 0)
    if not isinstance(scale, int | float) or not isinstance(offset, int | float):
        raise InputError(f"the scale_factor or add_offset of {array.name} is not a number")
    with np.errstate(all="ignore"):
        return stored if (scale, offset) == (1, 0) else stored.astype(float) * scale + offset


def date_vector(arrays: Sequence[Array], zone: str) -> Claim[int] | None:
    """A start as MATLAB's `datevec` and `clock` give it: year, month, day, hour, minute, second."""
    array = find_vector([a for a in arrays if a.dtype.kind in "iuf"], names.START, [6])
    if not array or array.length != 6 or not 1990 < (parts := array.vector().tolist())[0] < 2100:
        return None
    text = "{:.0f}-{:.0f}-{:.0f} {:.0f}:{:.0f}:{:.6f}".format(*parts)
    return Claim(parse_in_zone(text, zone), array.name)


def tie_point_axes(container: Container, group: str) -> list[Array]:
    """Xdas's axes, which are stored as tie points, as arrays with a value for each index."""
    axes = []
    prefix = f"{group}/".lstrip("/")
    for name in {*(a.leaf for a in container.arrays.values()), *container.values[group]}:
        axis, _, ending = name.rpartition("_")
        ties = _stored(container, prefix + name) if ending == "values" and "." not in name else None
        if ties and (found := _tie_indices(container, prefix + axis, ties)):
            indices, values = found
            pieces = _interpolated(indices, values)
            length = int(indices[-1]) + 1
            axes.append(Array(prefix + axis, (length,), np.dtype(float), pieces, ties.attributes))
    return axes


def _tie_indices(
    container: Container, axis: str, ties: Array
) -> tuple[np.ndarray, np.ndarray] | None:
    """The indices and values between which an axis is a straight line."""
    if indices := _stored(container, f"{axis}_indices"):
        return indices.vector(), ties.vector()
    lengths = _stored(container, f"{axis}_lengths")
    sampling = _stored(container, f"{axis}_sampling")
    if not lengths or not sampling:
        return None
    key = (
        "sampling_numerator" if "sampling_numerator" in sampling.attributes else "sampling_interval"
    )
    step = float(str(sampling.attributes[key]))
    step /= float(str(sampling.attributes.get("sampling_denominator", 1)))
    if step_ns := nanoseconds_in(str(sampling.attributes.get(f"{key}_units"))):
        step *= step_ns / (unit_and_epoch(unit_of(ties))[0] or step_ns)
    counts, firsts = lengths.vector(), ties.vector()
    ends = np.cumsum(counts)
    return np.c_[ends - counts, ends - 1].ravel(), np.c_[
        firsts, firsts + (counts - 1) * step
    ].ravel()


def _stored(container: Container, name: str) -> Array | None:
    """An array, even if it has one value and so was kept as a single value."""
    group, _, leaf = name.rpartition("/")
    values = container.values[group]
    if leaf not in values:
        return container.arrays.get(name)
    own = {
        key.removeprefix(f"{leaf}."): v for key, v in values.items() if key.startswith(f"{leaf}.")
    }
    one = np.array([values[leaf]])
    return Array(name, (1,), one.dtype, lambda *_: iter([one]), own)


def _interpolated(
    indices: np.ndarray, values: np.ndarray
) -> Callable[[int, int, int, int], Iterator[np.ndarray]]:
    if len(indices) != len(values) or indices[0] or (np.diff(indices) < 0).any():
        raise InputError("the tie points of an axis do not rise from index 0")

    def pieces(axis: int, start: int, stop: int, step: int) -> Iterator[np.ndarray]:
        for first in range(start, stop, step):
            yield np.interp(np.arange(first, min(first + step, stop)), indices, values)

    return pieces
