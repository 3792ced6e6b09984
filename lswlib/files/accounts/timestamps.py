"""A file's timestamps, read: their scale, their start and their clock."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from lswlib.files.accounts.account import TIMES_AT_ONCE, Timestamps
from lswlib.files.accounts.clock import Clock, UnevenTimes, read_clock, typical_step
from lswlib.files.accounts.time_scales import TimeScale, calendar_of, guess_scale
from lswlib.files.text.units import NS

_NOT_A_TIME = np.iinfo(np.int64).min


@dataclass(frozen=True)
class ReadTimes:
    """The first `count` rows have times. Without a `clock`, `fault` says what is wrong."""

    count: int
    where: str
    start_ns: int
    length_ns: float
    doubt: str | None
    clock: Clock | None = None
    fault: str = ""


def read_times(times: Timestamps, rows: int, rates: Sequence[float]) -> ReadTimes | None:
    """The times of the first `rows`. `rates` help to tell the unit. None if none was filled in."""
    rows = min(rows, times.count)
    head = next(times.pieces())[:rows]
    source = times.pieces if rows > TIMES_AT_ONCE else lambda: iter([head])
    first = head[0]
    count, last, holes = _extent(_first_rows(source, rows), zero_is_unset=bool(first > 0))
    if not _is_set(first) or (count > 1 and times.base == first == last == 0):
        return None

    def elapsed(numbers: np.ndarray) -> np.ndarray:
        if numbers.dtype.kind == "f":
            return numbers.astype(float) - float(first)
        return (numbers.astype(np.int64) - np.int64(first)).astype(float)

    counted = head.dtype.kind != "f"
    spacing = 0.0 if counted else float(np.spacing(max(abs(first), abs(last))))
    step, grain = (0.0, 0.0) if holes else typical_step(elapsed(head[:count]), spacing)
    number = times.base + Fraction(first.item())
    scale = _scale(times, float(number), step, rates, counted)
    if times.rounding:  # the text was most likely printed from a float64
        error = times.rounding + math.ulp(number)
    else:
        error = 0.0 if counted or times.base else float(np.spacing(abs(first)))
    where = times.where if times.unit_ns else f"{times.where}, taken for {scale.name}"
    doubt = f"{times.where} does not say what it counts: it is taken for {scale.name}"
    doubt += "; if not, give --sample-rate"

    def read(clock: Clock | None = None, fault: str = "") -> ReadTimes:
        length_ns = float(elapsed(np.array([last]))[0]) * scale.unit_ns
        start_ns = scale.time_of(number, error / 2)
        told = doubt if scale.doubtful else None
        return ReadTimes(count, where, start_ns, length_ns, told, clock, fault)

    def elapsed_ns() -> Iterator[np.ndarray]:
        return (elapsed(numbers) * scale.unit_ns for numbers in _first_rows(source, count))

    if holes:
        return read(fault="some of its times are missing")
    if count == 1:
        return read()
    if not step:
        return read(fault="its times go backwards" if last < first else "its times do not advance")
    period_ns, grain_ns = step * scale.unit_ns, grain * scale.unit_ns
    if rates and grain > step:
        period_ns = NS / rates[0]  # a few ticks of a coarse clock say little about the period
    try:
        clock = read_clock(elapsed_ns, count, period_ns, grain_ns)
    except UnevenTimes as uneven:
        return read(fault=str(uneven))
    if grain > step and not rates and clock.period_error_ns > clock.period_ns / 1000:
        return read(fault="its times were saved with too few digits to show the rate")
    return read(clock)


def _scale(
    times: Timestamps, first: float, step: float, rates: Sequence[float], counted: bool
) -> TimeScale:
    if times.unit_ns is None:
        return guess_scale(first, step, rates, may_be_seconds=not counted and not times.odd_unit)
    calendar = calendar_of(first, times.unit_ns) if times.epoch_ns is None else None
    return calendar or TimeScale("its unit", times.unit_ns, times.epoch_ns or 0)


def _first_rows(source: Callable[[], Iterator[np.ndarray]], rows: int) -> Iterator[np.ndarray]:
    for start, numbers in zip(range(0, rows, TIMES_AT_ONCE), source(), strict=False):
        yield numbers[: rows - start]


def _extent(pieces: Iterator[np.ndarray], zero_is_unset: bool) -> tuple[int, np.number, bool]:
    """The rows up to the last that has a time, that time, and whether any before it has none."""
    row, count, present, last = 0, 0, 0, np.float64(0)
    for numbers in pieces:
        is_set = _is_set(numbers)
        if zero_is_unset:
            is_set &= numbers != 0
        if len(found := np.flatnonzero(is_set)):
            count, last = row + int(found[-1]) + 1, numbers[found[-1]]
        row, present = row + len(numbers), present + len(found)
    return count, last, present < count


def _is_set(numbers: np.ndarray) -> np.ndarray:
    return np.isfinite(numbers) if numbers.dtype.kind == "f" else numbers != _NOT_A_TIME
