"""A recording in CSV: a row for each sample, or one for each channel.

Text is parsed once, into temporary files of numbers from which every later pass reads.
"""

import re
import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import chain, dropwhile, islice
from pathlib import Path
from typing import IO

import numpy as np

from lswlib.core.errors import InputError
from lswlib.files.accounts.account import TIMES_AT_ONCE, Account, Claim, Timestamps, in_metres
from lswlib.files.accounts.axis_order import time_axis
from lswlib.files.accounts.depths import are_channel_numbers
from lswlib.files.accounts.time_scales import unit_and_epoch
from lswlib.files.containers import names
from lswlib.files.containers.container import Array
from lswlib.files.containers.facts import Facts
from lswlib.files.containers.plain import PlainArray
from lswlib.files.formats.csv_layout import CLOCK_TIME, MISSING, Layout, first_name
from lswlib.files.options import ReadOptions
from lswlib.files.text.dates import TIME_OF_DAY, day_comes_first, parse_in_zone, parse_time, zone_in
from lswlib.files.text.table import Row, Table, plain_number, time_unit_ns
from lswlib.files.text.units import DAY_NS, metres_in, split_unit

_PANDAS_DAYS = re.compile(r"^\d+ days? ")  # the midnights are counted anyway
_REMARK = re.compile(
    r"#?\s*([a-z][^:=,;\t]{0,40})[:=,;\t]+\s*([^,;\t]{1,60}(,\d+[^,;\t]*)?)", re.IGNORECASE
)


class _Spool:
    """A temporary file that lasts as long as something can read it."""

    def __init__(self) -> None:
        with tempfile.NamedTemporaryFile(prefix="stripewatch-", delete=False) as file:
            self._path = Path(file.name)
        weakref.finalize(self, self._path.unlink, missing_ok=True)

    def open(self, mode: str = "rb") -> IO[bytes]:
        return self._path.open(mode)

    def array(self, *shape: int) -> Array:
        stored = PlainArray(self.open, 0, shape, np.dtype(float))
        return Array("the table", shape, stored.dtype, stored.pieces)


class _Times:
    """Collects cells of time. Each is kept as its distance from the first, so no digit is lost."""

    def __init__(
        self, headings: list[str], mark: str | None, day_first: bool | None, zone: str = ""
    ) -> None:
        self._headings = list(map(first_name, headings))
        self._mark, self._day_first = mark, day_first
        self._zone_s = next(filter(None, map(zone_in, headings)), 0)
        self._zone = "" if any(zone_in(cell) is not None for cell in headings) else zone
        self._first: Decimal | None = None
        self._are_text, self._last_digit, self._latest_ns = False, 0, 0
        self._spool, self._held, self._count = _Spool(), list[float](), 0

    def add(self, cell: str, date: str | None = None) -> None:
        if self._first is None:
            self._are_text = bool(CLOCK_TIME.match(cell))
        if self._are_text:
            number = Decimal(self._parsed(cell, date))
        else:
            number = Decimal(plain_number(cell, self._mark))
            if abs(number.adjusted()) > 30 and number:
                raise InputError(f"{cell[:40]!r} is no time")
            self._last_digit = min(self._last_digit, int(number.as_tuple().exponent))
        self._first = number if self._first is None else self._first
        self._held.append(float(number - self._first))
        if len(self._held) == TIMES_AT_ONCE:
            self._write()

    def timestamps(self, where: str) -> Timestamps:
        self._write()
        unit_ns, epoch_ns = (1, 0) if self._are_text else self._unit_and_epoch()
        pieces = partial(self._spool.array(self._count).vector_pieces, TIMES_AT_ONCE)
        rounding = 10.0**self._last_digit if self._last_digit < -6 else 0.0
        base = Fraction(self._first or 0)
        return Timestamps(self._count, pieces, where, unit_ns, epoch_ns, base, rounding)

    def _parsed(self, cell: str, date: str | None) -> int:
        cell = _PANDAS_DAYS.sub("", cell)
        if not TIME_OF_DAY.fullmatch(cell):
            return self._dated(cell)
        if date is not None:
            return self._dated(f"{date} {cell}")
        time_ns = parse_time(f"1970-01-01 {cell}", zone_s=self._zone_s)
        midnights = max(round((self._latest_ns - time_ns) / DAY_NS), 0)
        self._latest_ns = time_ns + midnights * DAY_NS
        return self._latest_ns

    def _dated(self, text: str) -> int:
        if self._zone:
            return parse_in_zone(text, self._zone, self._day_first)
        return parse_time(text, self._day_first, self._zone_s)

    def _unit_and_epoch(self) -> tuple[float | None, int | None]:
        for cell in self._headings:
            for text in (split_unit(cell)[1], cell, cell.rpartition("_")[2]):
                if (named := unit_and_epoch(text, self._zone))[0]:
                    return named
        return next(filter(None, map(time_unit_ns, self._headings)), None), None

    def _write(self) -> None:
        with self._spool.open("ab") as file:
            file.write(np.array(self._held).data)
        self._count, self._held = self._count + len(self._held), []


def read_csv(path: Path, options: ReadOptions) -> Account:
    table = Table(path, options.encoding)
    layout = Layout(table)

    def rows() -> Iterator[Row]:
        return dropwhile(lambda row: row.line < layout.first_line, table)

    mark = table.decimal_mark(chain.from_iterable(row.cells for row in rows()))
    day_first = options.day_first
    if day_first is None:
        column = layout.time_column if layout.date_column is None else layout.date_column
        dates = (row.cells[column] for row in rows() if column is not None and row.cells[column:])
        day_first = day_comes_first(dates if layout.times_are_text else layout.header)
    times, facts = None, Facts([("", _remarks(table, layout))])
    zone = facts.zone() if options.start_time_ns is None else ""
    if layout.time_column is not None:
        times = _Times(layout.above(layout.time_column), mark, day_first, zone)
    values, depths = _Spool(), list[float]()
    with values.open("wb") as file:
        count = _parse(rows(), layout, mark, file, times, depths)

    notes, array = layout.notes, values.array(count, len(layout.value_columns))
    first = layout.rows_are_channels
    shown_by_file = None if first is None else Claim(int(first), "its first columns")
    axis = time_axis(array.shape, options, notes, shown_by_file, Claim(0, "the format"))
    account = Account("CSV", array.samples(axis.value), axis_order=axis.where, notes=notes)
    facts.fill_in(account, options)
    if missing := facts.number(names.MISSING):
        account.samples = account.samples.unpacked(1, missing=[missing.number or 0])
    if times:
        account.times = times.timestamps("the column of times")
    elif layout.sample_column is not None and not axis.value:
        account.times = _skipping_counts(islice(rows(), count), layout.sample_column, mark)
    if layout.depth_column is not None:
        units = (
            text
            for cell in layout.above(layout.depth_column)
            for text in (split_unit(first_name(cell))[1], cell)
        )
        unit = next(filter(metres_in, units), "")
        account.depths = in_metres(np.array(depths), unit, "the column of depths")
    if axis.value:
        account.times = _times_across(layout, table, day_first, zone)
    else:
        account.depths = _depths_across(layout, table)
    return account


def _parse(
    rows: Iterator[Row],
    layout: Layout,
    mark: str | None,
    values: IO[bytes],
    times: _Times | None,
    depths: list[float],
) -> int:
    """Write the values as float64, collect the times or the depths, and count the rows."""
    count = 0
    for line, cells, cut_after in rows:
        if cut_after is not None and cut_after < layout.width:
            layout.notes.append(f"it is cut short in line {line}, which is left out")
            break
        try:
            if not layout.width // 2 <= len(cells) <= layout.width:
                raise InputError(f"there are {len(cells)} columns instead of {layout.width}")
            cells += [""] * (layout.width - len(cells))
            values.write(_numbers([cells[n] for n in layout.value_columns], mark).data)
            if times:
                columns = (layout.time_column, layout.date_column)
                times.add(*(cells[n] for n in columns if n is not None))
            if layout.depth_column is not None:
                depths.append(_numbers([cells[layout.depth_column]], mark)[0])
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
        count += 1
    return count


def _skipping_counts(rows: Iterator[Row], column: int, mark: str | None) -> Timestamps | None:
    """The samples' numbers as times, if they show that rows are lost or repeated."""
    counts, previous, steps = _Times([], mark, None), None, set[int]()
    for _, cells, _ in rows:
        if not re.fullmatch(r"[0-9]{1,15}", cell := "".join(cells[column : column + 1])):
            return None
        counts.add(cell)
        if previous is not None and len(steps) < 2:
            steps.add(int(cell) - previous)
        previous = int(cell)
    if len(steps) < 2:
        return None
    return replace(counts.timestamps("the column of samples"), base=Fraction(0))


def _numbers(cells: list[str], mark: str | None) -> np.ndarray:
    if mark == ".":
        try:
            return np.array(cells, float)
        except ValueError:
            pass  # blanks or separators: go the slow way
    return np.array(
        ["nan" if c.lower() in MISSING else plain_number(c, mark) for c in cells], float
    )


def _depths_across(layout: Layout, table: Table) -> Claim[np.ndarray] | None:
    if not (measures := layout.measures_across()):
        return None
    cells, unit = measures
    under = layout.above(layout.value_columns[0])
    unit = unit or layout.length_unit_in_corner() or next(filter(metres_in, under), "")
    depths = _numbers(cells, table.decimal_mark(cells) or ".")
    is_whole = all(cell.isdigit() for cell in cells)
    if not unit and is_whole and (are_channel_numbers(depths) or set(np.diff(depths)) == {1}):
        return None
    return in_metres(depths, unit, "the columns' headings")


def _times_across(
    layout: Layout, table: Table, day_first: bool | None, zone: str
) -> Timestamps | None:
    cells, unit = layout.measures_across() or ([], "")
    if not cells and layout.header and CLOCK_TIME.match(layout.header[-1]):
        cells = [layout.header[n] for n in layout.value_columns]
    if not cells or (not unit and cells in (_counting(0, cells), _counting(1, cells))):
        return None
    corner = [cell.removeprefix(first_name(cell))[1:] for cell in layout.above(0)]
    times = _Times([unit, *corner], table.decimal_mark(cells) or ".", day_first, zone)
    for cell in cells:
        times.add(cell)
    return times.timestamps("the columns' headings")


def _counting(first: int, cells: list[str]) -> list[str]:
    return list(map(str, range(first, first + len(cells))))


def _remarks(table: Table, layout: Layout) -> dict[str, str]:
    """Lines above the table such as "# sample rate: 1000 Hz"."""
    lines = (line.strip().rstrip(",;\t") for line in table.lines_before(layout.first_line))
    pairs = filter(None, map(_REMARK.fullmatch, lines))
    return {pair[1]: re.sub(r"(?<=\d),(?=\d)(?!\d{3}\b)", ".", pair[2]) for pair in pairs}
