"""SEG-Y, through segyio. Each trace is a channel."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np
import segyio
from segyio import BinField, TraceField

from lswlib.core.errors import InputError
from lswlib.files.accounts.account import Account, Claim, Samples, in_metres
from lswlib.files.accounts.clock import rate_of
from lswlib.files.blame import Damaged
from lswlib.files.text.dates import parse_time
from lswlib.files.text.units import DAY_NS, NS

_HEADER_BYTES = 3600
_TRACE_HEADER_BYTES = 240
# By the code of their format. segyio takes any other code for IBM floats.
_SAMPLE_BYTES = {1: 4, 2: 4, 3: 2, 5: 4, 6: 8, 8: 1, 9: 8, 10: 4, 11: 2, 12: 8, 16: 1}
_DATE_FIELDS = (
    *(TraceField.YearDataRecorded, TraceField.DayOfYear, TraceField.HourOfDay),
    *(TraceField.MinuteOfHour, TraceField.SecondOfMinute),
)
_LOCAL_TIME, _FEET = 1, 2
_MAX_RECORDS = 10_000
_FIRST_SAMPLE = re.compile(r"first sample\W+(\d{4}\S\d\d\S\d\d[T_ ][\d:.]+)", re.IGNORECASE)

Order = Literal["big", "little"]


def read_segy(path: Path) -> list[Account]:
    with path.open("rb") as stored:
        header, first_trace = stored.read(_HEADER_BYTES), stored.read(_TRACE_HEADER_BYTES)
    if len(header) < _HEADER_BYTES:
        raise Damaged(f"it is truncated: it has {len(header)} bytes, less than a header")
    order: Order = "big" if header[3224] == 0 else "little"
    if (code := int.from_bytes(header[3224:3226], order)) not in _SAMPLE_BYTES:
        raise Damaged(f"it is damaged, or its samples are in a format that is not read ({code})")
    _check_length(header, first_trace, order, _SAMPLE_BYTES[code], path.stat().st_size)
    with _open(path, order) as file:
        records = _records(file)
        accounts = [_account(path, order, file, header, traces) for traces in records]
    if len(accounts) > 1:
        for number, account in enumerate(accounts, 1):
            account.dataset = f"record{number}"
    return accounts


def _check_length(header: bytes, trace: bytes, order: Order, sample_bytes: int, size: int) -> None:
    """segyio goes by the binary header alone, even where the file's size bears out the traces'."""
    stated, own = (int.from_bytes(field, order) for field in (header[3220:3222], trace[114:116]))
    fits = (size - _HEADER_BYTES) % (_TRACE_HEADER_BYTES + own * sample_bytes) == 0
    is_extended = any(header[3268:3272]) and not stated
    if own and own != stated and fits and not is_extended:
        raise InputError(
            f"its traces have {own} samples by their own header and the file's size, but {stated} "
            "by the binary header: correct that header's bytes 3221 and 3222"
        )


def _open(path: Path, order: str) -> segyio.SegyFile:
    return segyio.open(path, ignore_geometry=True, endian=order)


def _records(file: segyio.SegyFile) -> list[range]:
    """The traces of each shot or stretch of time, which a file may hold one after another."""
    traces = file.tracecount
    marks = np.stack(
        [file.attributes(field)[:] for field in (TraceField.FieldRecord, *_DATE_FIELDS)]
    )
    starts = [0, *(np.flatnonzero(np.diff(marks).any(0)) + 1).tolist(), traces]
    sizes = set(np.diff(starts).tolist())
    if len(sizes) > 1 or sizes == {1}:  # some writers count traces here, or date only the first
        return [range(traces)]
    if len(starts) > _MAX_RECORDS:
        raise InputError(f"it has more than {_MAX_RECORDS} records")
    return [range(*ends) for ends in pairwise(starts)]


def _account(
    path: Path, order: str, file: segyio.SegyFile, header: bytes, traces: range
) -> Account:
    first = file.header[traces.start]
    rows = partial(_rows, path, order, traces)
    account = Account("SEG-Y", Samples(len(file.samples), len(traces), file.dtype, rows))

    (exact_us,) = struct.unpack(">d" if order == "big" else "<d", header[3272:3280])
    if header[3500] == 2 and 1e-3 < exact_us < 1e9:
        account.rates = [Claim(rate_of(exact_us * 1e3, 1e-3), "the extended sample interval")]
    else:
        _add_rate(account, file.bin[BinField.Interval], "the binary header")
        _add_rate(account, first[TraceField.TRACE_SAMPLE_INTERVAL], "the trace header")
    _add_start(account, first, bytes(file.text[0]).decode(errors="replace"))

    scalar = first[TraceField.ElevationScalar] or 1
    heights = file.attributes(TraceField.ReceiverGroupElevation)[traces.start : traces.stop]
    if heights[0] != heights[-1] and _is_in_a_well(file, traces, heights):
        unit = "ft" if file.bin[BinField.MeasurementSystem] == _FEET else "m"
        depths = 0 - heights * (float(scalar) if scalar > 0 else -1 / scalar)
        account.depths = in_metres(depths, unit, "the receivers' elevations")
    return account


def _add_rate(account: Account, interval_us: int, where: str) -> None:
    if interval_us := interval_us % 2**16:  # segyio gives it a sign
        cut_short = 10**6 % interval_us and interval_us % 10
        rate = rate_of(interval_us * 1e3, 1e3 if cut_short else 0)
        account.rates.append(Claim(rate, where))
        if rate != 1e6 / interval_us and cut_short and not account.notes:
            account.notes.append(f"its interval of {interval_us} µs is taken to mean {rate:g} Hz")


def _add_start(account: Account, trace: segyio.field.Field, text: str) -> None:
    year, day, hour, minute, second = (trace[field] for field in _DATE_FIELDS)
    if 0 < year < 100:
        year += 2000 if year < 70 else 1900
    if 1900 < year < 2200 and 0 < day <= 366 and 0 <= hour < 24 and min(minute, second) >= 0:
        time_ns = parse_time(f"{year}-01-01") + (day - 1) * DAY_NS
        time_ns += (hour * 3600 + minute * 60 + second) * NS
        time_ns += trace[TraceField.DelayRecordingTime] * 10**6
        account.start = Claim(time_ns, "the trace header, to a whole second")
        account.start_error_s = 0.495  # so that two files may be just under a second off
        if trace[TraceField.TimeBaseCode] == _LOCAL_TIME:
            account.notes.append("its time is local, but is taken for UTC; --start-time sets it")
    elif year or day:
        account.notes.append(f"its date, day {day} of {year}, is impossible, so it has no start")
    if written := _FIRST_SAMPLE.search(text):
        with suppress(InputError):
            time_ns = parse_time(written[1])
            if not account.start or abs(time_ns - account.start.value) < NS:
                account.start, account.start_error_s = Claim(time_ns, "the text header"), 0.0


def _is_in_a_well(file: segyio.SegyFile, traces: range, heights: np.ndarray) -> bool:
    """Whether the receivers lie below one place on the map, or all below the datum."""
    first, last = file.header[traces[0]], file.header[traces[-1]]
    same_place = all(
        first[field] == last[field] for field in (TraceField.GroupX, TraceField.GroupY)
    )
    return same_place or bool(heights.max() <= 0)


def _rows(
    path: Path, order: str, traces: range, start: int, stop: int, step: int
) -> Iterator[np.ndarray]:
    with _open(path, order) as file:
        for first in range(start, stop, step):
            rows = slice(first, min(first + step, stop))
            yield np.stack([file.trace[trace, rows] for trace in traces]).T
