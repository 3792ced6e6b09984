"""A recording in CSV: a row for each sample, a column for each channel, perhaps one for time.

Text is parsed once, into a temporary file of numbers from which every later pass reads.
"""

import logging
import re
import tempfile
import weakref
from array import array
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import chain, dropwhile, islice
from pathlib import Path
from typing import IO

import numpy as np

from lswlib.core.errors import InputError
from lswlib.files.arrays import PlainArray
from lswlib.files.blame import shown
from lswlib.files.clock import NS, split_at_gaps
from lswlib.files.options import ReadOptions
from lswlib.files.part import Part
from lswlib.files.text.dates import day_comes_first, parse_time
from lswlib.files.text.table import Row, Table, heading, is_number, plain_number, time_unit_ns

_MAX_PREAMBLE_ROWS = 100
_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "inf", "-inf", "+inf"}
_TIME_HEADING = re.compile(
    r"(t|date|(date|elapsed|utc)?time(stamp)?|elapsed|seconds|secs?)(utc)?(?P<unit>[mun]s|s|sec)?"
)
_COUNTER_HEADINGS = {"", "index", "sample", "samples", "row", "n", "no", "sampleindex", "unnamed0"}
_NUMBERED = re.compile(r"(c|ch|chan|channel)(\d{1,6})")
_DATE = re.compile(r".*\d:\d\d|\d{8}T\d{6}")

log = logging.getLogger(__name__)


def read_csv(path: Path, options: ReadOptions) -> list[Part]:
    table = Table(path, options.encoding)
    layout = _Layout(table, options)
    times = array("q")
    with tempfile.NamedTemporaryFile(prefix="stripewatch-", delete=False) as numbers:
        spool = Path(numbers.name)

        def open_numbers() -> IO[bytes]:
            return spool.open("rb")

        weakref.finalize(open_numbers, spool.unlink, missing_ok=True)
        rows = layout.parse(numbers, times)

    shape = (rows, len(layout.value_columns))
    samples, channels = shape[::-1] if options.channels_first else shape
    values = PlainArray(open_numbers, 0, samples, channels, np.dtype(float), options.channels_first)
    part = values.part(path)
    if not times:
        return [part]
    times_ns = np.frombuffer(times, np.int64)
    if options.sample_rate is not None and not np.diff(times_ns).all():
        return [replace(part, start_time_ns=times[0])]  # too few digits to show more than a start
    return list(split_at_gaps(part, times_ns))


class _Layout:
    """Where a table's samples begin, and what each column holds."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self._table = table
        head = list(islice(table, _MAX_PREAMBLE_ROWS))
        first = _first_row_of_samples(head)
        self._first_line = head[first].line
        width = max(len(row.cells) for row in head[first:])
        above = [row.cells for row in head[:first] if len(row.cells) >= max(width, 2)]
        header = next((cells for cells in above if _names_time(cells)), above[-1] if above else [])
        self._width = max(width, len(header))

        names = [heading(cell) for cell in header]
        dated = [n for n, cell in enumerate(head[first].cells) if _DATE.match(cell)]
        self._time_column = next(iter(dated + _names_time(header)), None)
        self._time_unit_ns = None if dated else _unit_ns(above, self._time_column)
        left_out = {*dated, *_names_time(header)}
        for column in range(min(2, len(names))):
            if names[column] in _COUNTER_HEADINGS and (
                names[column] or _counts(head, first, column)
            ):
                left_out.add(column)
        for column, name in enumerate(header):
            if column not in left_out and _holds_notes(head[first:], column):
                log.warning("the column %r holds text, so it is left out", shown(name))
                left_out.add(column)
        columns = [n for n in range(self._width) if n not in left_out]
        self.value_columns = _by_channel_number(columns, names)
        if not header and not dated and _is_ramp(head[first:]):
            raise InputError(
                "its first column rises evenly, but has no heading: "
                "add a header row that calls it 'time' (in seconds) or 'sample'"
            )

        self._mark = table.decimal_mark(chain.from_iterable(row.cells for row in self._rows()))
        self._day_first = options.day_first
        if dated and options.day_first is None:
            self._day_first = day_comes_first(row.cells[0] for row in self._rows())

    def parse(self, numbers: IO[bytes], times: "array[int]") -> int:
        """Write the values as float64, collect the times, and count the rows."""
        count = 0
        for line, cells in self._rows():
            try:
                if not self._width // 2 <= len(cells) <= self._width:
                    raise InputError(f"there are {len(cells)} columns instead of {self._width}")
                cells += [""] * (self._width - len(cells))
                numbers.write(self._values([cells[n] for n in self.value_columns]).data)
                if self._time_column is not None:
                    times.append(self._time(cells[self._time_column]))
            except InputError as error:
                raise InputError(f"line {line}: {error}") from None
            count += 1
        return count

    def _rows(self) -> Iterator[Row]:
        return dropwhile(lambda row: row.line < self._first_line, self._table)

    def _values(self, cells: list[str]) -> np.ndarray:
        if self._mark == ".":
            try:
                return np.array(cells, float)
            except ValueError:
                pass  # blanks or separators: go the slow way
        plain = ["nan" if c.lower() in _MISSING else plain_number(c, self._mark) for c in cells]
        return np.array(plain, float)

    def _time(self, cell: str) -> int:
        if self._time_unit_ns is None:
            return parse_time(cell, self._day_first)
        time_ns = round(Decimal(plain_number(cell, self._mark)) * self._time_unit_ns)
        if abs(time_ns) >= 2**63:
            raise InputError(f"{cell} is no time in seconds: name the unit, as in 'time (ms)'")
        return time_ns


def _is_value(cell: str) -> bool:
    return is_number(cell) or cell.lower() in _MISSING or bool(_DATE.match(cell))


def _first_row_of_samples(head: list[Row]) -> int:
    widest = max((len(row.cells) for row in head[len(head) // 2 :]), default=0)
    headed = False
    for index, (_, cells) in enumerate(head):
        values = sum(map(_is_value, cells))
        units = values < len(cells) and not any(map(is_number, cells))
        # A header may name its channels by number or depth; a word or an even rise gives it away.
        if values > widest / 2 and not units and (headed or _is_value(cells[0])):
            following = head[index + 1 : index + 4]
            numbered = _is_ramp_across(cells[1:]) and not any(
                _is_ramp_across(row.cells[1:]) for row in following
            )
            if not numbered and not _names_time(cells):
                return index
        headed |= len(cells) == widest
    raise InputError(f"it has no row of numbers in its first {_MAX_PREAMBLE_ROWS} rows")


def _names_time(header: list[str]) -> list[int]:
    return [n for n, cell in enumerate(header) if _TIME_HEADING.fullmatch(heading(cell))]


def _unit_ns(headers: list[list[str]], column: int | None) -> int:
    """The unit may stand in the heading, or in a row of units under it."""
    cells = [] if column is None else [row[column] for row in headers if len(row) > column]
    return next(filter(None, map(time_unit_ns, cells)), NS)


def _holds_notes(rows: list[Row], column: int) -> bool:
    cells = [row.cells[column] for row in rows if len(row.cells) > column]
    return not any(map(is_number, cells)) and any(
        c[:1].isalpha() and not _is_value(c) for c in cells
    )


def _by_channel_number(columns: list[int], names: list[str]) -> list[int]:
    """Columns named ch1, ch10, ch2 were sorted as text; channels must be in the fibre's order."""
    matches = [_NUMBERED.fullmatch(names[n]) for n in columns if n < len(names)]
    numbers = {n: int(match[2]) for n, match in zip(columns, matches, strict=False) if match}
    return sorted(columns, key=numbers.__getitem__) if len(numbers) == len(columns) else columns


def _counts(head: list[Row], first: int, column: int) -> bool:
    return _is_ramp_across([row.cells[column] for row in head[first:] if len(row.cells) > column])


def _is_ramp(rows: list[Row]) -> bool:
    """Whether the first column, and it alone, rises evenly."""
    return len(rows) > 8 and _counts(rows, 0, 0) and not _counts(rows, 0, 1)


def _is_ramp_across(cells: list[str]) -> bool:
    try:
        steps = np.diff([float(cell.replace(",", ".")) for cell in cells])
    except ValueError:
        return False
    return len(steps) > 1 and bool(steps.min() > 0.9 * steps.max() > 0)
