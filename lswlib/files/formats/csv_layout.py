"""Where a table's samples begin, and what each of its columns holds."""

import re
from itertools import islice

import numpy as np

from lswlib.core.errors import InputError
from lswlib.files.blame import NotARecording
from lswlib.files.containers import names as known
from lswlib.files.text.table import Row, Table, heading, is_number
from lswlib.files.text.units import metres_in, nanoseconds_in, split_unit

MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "inf", "-inf", "+inf"}
CLOCK_TIME = re.compile(r".*\d:\d\d|\d{8}T\d{6}")

_MAX_PREAMBLE_ROWS = 100
_TIME_HEADING = re.compile(
    r"(t|date|(date|elapsed|utc|local|unix|epoch|gps)?time(stamp)?|elapsed|epoch|seconds|secs?)"
    r"(utc\d*|local)?([munµμ]s|s|sec|seconds|msec|(milli|micro|nano)seconds|min|minutes|days)?"
)
_COUNTER_HEADINGS = {"", "index", "sample", "samples", "row", "n", "no", "sampleindex", "unnamed0"}
_NUMBERED = re.compile(r"(c|ch|chan|channel)(\d{1,6})")
_DATE = re.compile(r"\d{1,4}[./-]\w{1,9}[./-]\d{1,4}")
_MEASURED = re.compile(
    r"(?:(?P<word>[a-z]+)[ _=:]*)??(?P<number>[+-]?\d[\d.,]*(?:e[+-]?\d+)?)"
    r"[ _]*[\[(]?(?P<unit>[a-zµμ']*)[\])]?"
)


class Layout:
    """A row is a time, or else, if `rows_are_channels`, a channel. None means nothing shows it."""

    def __init__(self, table: Table) -> None:
        head = list(islice(table, _MAX_PREAMBLE_ROWS))
        first = _first_row_of_samples(head)
        self.first_line = head[first].line
        body = head[first:]
        width = max(len(row.cells) for row in body)
        self.headers = [row.cells for row in head[:first] if len(row.cells) >= max(width, 2)]
        self.preamble = [row.cells for row in head[:first] if row.cells not in self.headers]
        led = (cells for cells in self.headers if _names_time(cells) or _names_fibre(cells))
        self.header = header = next(led, self.headers[-1] if self.headers else [])
        self.width = max(width, len(header))
        self.notes: list[str] = []

        cells, names = body[0].cells, [heading(cell) for cell in header]
        clocks = [n for n, cell in enumerate(cells) if CLOCK_TIME.match(cell)]
        dates = [n for n, cell in enumerate(cells) if clocks and _is_date(cell)]
        is_axis = len(body) > 8 and _counts(body, 0) > _counts(body, 1)
        timed = [0] if is_axis and header and nanoseconds_in(split_unit(header[0])[1]) else []
        timed = clocks + _names_time(header) or timed  # "Zeit (s)" is known by its unit
        self.time_column = next(iter(timed), None)
        self.date_column = next(iter(dates), None)
        self.times_are_text = bool(clocks)
        if self.time_column is not None and _names_fibre(header):
            _refuse_long_form(_column(body, self.time_column))
        fibre = [n for n in _names_fibre(header) if _is_monotonic(body, n)]
        depths = (n for n in fibre if split_unit(first_name(header[n]))[0] in known.DEPTHS)
        self.depth_column = next(depths, None)
        self.rows_are_channels = False if self.time_column is not None else bool(fibre) or None

        counters = (n for n, name in enumerate(names[:2]) if name.startswith("sample"))
        self.sample_column = next((n for n in counters if names[n] in _COUNTER_HEADINGS), None)

        left_out = {*timed, *dates, *fibre}
        for column, name in enumerate(names[:2]):
            unnamed = not name and _counts(body, column)
            if unnamed or (name and name in _COUNTER_HEADINGS):
                left_out.add(column)
        for column, name in enumerate(header):
            if column not in left_out and _holds_notes(body, column):
                self.notes.append(f"the column {name!r} holds text, so it is left out")
                left_out.add(column)
        columns = [n for n in range(self.width) if n not in left_out]
        self.value_columns = _by_channel_number(columns, names)
        if is_axis and self.time_column is None and not (header and 0 in left_out):
            fault = f"is headed {header[0]!r}" if header else "has no heading"
            raise InputError(
                f"its first column rises evenly, but {fault}: "
                "head it 'time' (in seconds), 'sample' or 'depth'"
            )

    def above(self, column: int) -> list[str]:
        """A column's heading, and what stands under it, such as a unit."""
        return [row[column] for row in self.headers if len(row) > column]

    def measures_across(self) -> tuple[list[str], str] | None:
        """The numbers that head the columns of values, as in "1500.0 m", and their unit."""
        for header in (self.header, *self.headers):
            cells = [header[n].lower() if n < len(header) else "" for n in self.value_columns]
            found = list(filter(None, map(_MEASURED.fullmatch, cells)))
            words = {None, "t", "time", "d", *known.DEPTHS}
            if cells and len(found) == len(cells) and {match["word"] for match in found} <= words:
                return [match["number"] for match in found], found[0]["unit"]
            if len(cells) > len(found) > len(cells) / 2 and header is self.header:
                odd = next(cell for cell in cells if not _MEASURED.fullmatch(cell))
                self.notes.append(f"its headings give no axis, since {odd!r} is not a number")
        return None

    def length_unit_in_corner(self) -> str:
        """The unit in a heading such as "time (s) / depth (ft)"."""
        corner = " ".join(self.above(0) + [" ".join(cells) for cells in self.preamble]).lower()
        named = re.search(r"(?:depth|distance|md)s?[ _]*(?:in )?[\[(]?([a-z]+)", corner)
        return named[1] if named and metres_in(named[1]) else ""


def _refuse_long_form(times: list[str]) -> None:
    if times[1:] and times[0] == times[1]:
        raise InputError(
            "it has a row for each value: pivot it to a row for each time, with a column for each "
            "channel"
        )


def _is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell))


def _is_value(cell: str) -> bool:
    is_time = bool(CLOCK_TIME.match(cell)) or _is_date(cell)
    return is_number(cell) or cell.lower() in MISSING or is_time


def _first_row_of_samples(head: list[Row]) -> int:
    widest = max((len(row.cells) for row in head[len(head) // 2 :]), default=0)
    headed = False
    for index, (_, cells, _) in enumerate(head):
        values = sum(map(_is_value, cells))
        worded = values < len(cells) or set(cells) <= {"", "-"}
        units = worded and not any(map(is_number, cells))
        # A header may name its channels by number or depth; a word or an even rise gives it away.
        if values > widest / 2 and not units and (headed or _is_value(cells[0])):
            following = head[index + 1 : index + 4]
            numbered = _is_ramp(cells[1:]) and not any(_is_ramp(r.cells[1:]) for r in following)
            dated = sum(bool(CLOCK_TIME.match(cell)) for cell in cells) > max(widest / 2, 2)
            cornered = not cells[0] and not headed and all(r.cells[0] for r in following)
            if not (numbered or dated or _names_time(cells) or (cornered and _rises(cells[1:]))):
                return index
        headed |= len(cells) == widest
    raise NotARecording(f"it has no row of numbers in its first {_MAX_PREAMBLE_ROWS} rows")


def first_name(cell: str) -> str:
    """Of a corner cell such as "time (s) / depth (m)", the part that names its own column."""
    return re.split(r"[/\\](?![^(\[]*[)\]])", cell)[0]


def _names_time(header: list[str]) -> list[int]:
    return [n for n, c in enumerate(header) if _TIME_HEADING.fullmatch(heading(first_name(c)))]


def _names_fibre(header: list[str]) -> list[int]:
    names = (*known.DEPTHS, *known.CHANNELS)
    return [n for n, cell in enumerate(header[:2]) if split_unit(first_name(cell))[0] in names]


def _holds_notes(rows: list[Row], column: int) -> bool:
    cells = _column(rows, column)
    return not any(map(is_number, cells)) and any(
        cell[:1].isalpha() and not _is_value(cell) for cell in cells
    )


def _by_channel_number(columns: list[int], names: list[str]) -> list[int]:
    """Columns named ch1, ch10, ch2 were sorted as text; channels must be in the fibre's order."""
    matches = [_NUMBERED.fullmatch(names[n]) for n in columns if n < len(names)]
    numbers = {n: int(match[2]) for n, match in zip(columns, matches, strict=False) if match}
    return sorted(columns, key=numbers.__getitem__) if len(numbers) == len(columns) else columns


def _column(rows: list[Row], column: int) -> list[str]:
    return [row.cells[column] for row in rows if len(row.cells) > column]


def _counts(rows: list[Row], column: int) -> bool:
    return _is_ramp(_column(rows, column))


def _is_monotonic(rows: list[Row], column: int) -> bool:
    cells = _column(rows, column)
    return _rises(cells) or _rises(cells[::-1])


def _steps(cells: list[str]) -> np.ndarray:
    try:
        with np.errstate(all="ignore"):
            return np.diff([float(cell.replace(",", ".")) for cell in cells])
    except ValueError:
        return np.empty(0)


def _rises(cells: list[str]) -> bool:
    return len(steps := _steps(cells)) > 1 and bool(steps.min() > 0)


def _is_ramp(cells: list[str]) -> bool:
    return len(steps := _steps(cells)) > 1 and bool(steps.min() > 0.9 * steps.max() > 0)
