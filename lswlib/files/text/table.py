"""CSV as people save it: the one place that finds a file's encoding, delimiter and decimal mark."""

import codecs
import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from lswlib.core.errors import InputError

MAX_LINE_CHARACTERS = 2**24

_SNIFFED_LINES = 50
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DELIMITER_HINT = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_REMARK = re.compile(r"sep=|#(?!N/A|[A-Z/0]+[!?])")  # #REF! and its like are values gone wrong
_UNIT = re.compile(r"(?<![a-z])([muµμn]?)s(ec|ecs|econds)?\b")
_PREFIXES_NS = {"": 10**9, "m": 10**6, "u": 10**3, "µ": 10**3, "μ": 10**3, "n": 1}
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_DIGIT_GROUPING = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Row(NamedTuple):
    """If the file ends within the row, `cut_after` counts its cells, the empty ones too."""

    line: int
    cells: list[str]
    cut_after: int | None = None


class Table:
    """A CSV file's rows, trimmed, without empty rows and comments. It can be read repeatedly."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self._path = path
        self._encoding = _encoding(path, encoding)
        head = list(islice(filter(str.strip, self._lines()), _SNIFFED_LINES))
        hint = _DELIMITER_HINT.fullmatch(head[0]) if head else None
        self.delimiter = hint[1] if hint else _delimiter(head)

    def __iter__(self) -> Iterator[Row]:
        latest = deque[str](maxlen=1)
        reader = _reader(_noting(self._lines(), latest), self.delimiter)
        try:
            for raw in reader:
                cells = [cell.strip() for cell in raw]
                while cells and not cells[-1]:
                    cells.pop()
                if cells and not _REMARK.match(cells[0]):
                    is_whole = latest[0].endswith(("\n", "\r"))
                    yield Row(reader.line_num, cells, None if is_whole else len(raw))
        except csv.Error as error:
            raise InputError(f"line {reader.line_num} is not CSV ({error})") from None

    def lines_before(self, line: int) -> Iterator[str]:
        """The first lines as they were written, comments included."""
        return islice(self._lines(), min(line - 1, _SNIFFED_LINES))

    def decimal_mark(self, cells: Iterable[str]) -> str | None:
        """The mark that the first telling number uses. None if all could be read either way."""
        unclear = set()
        for cell in cells:
            digits = _ungrouped(cell)
            marks = re.findall("[.,]", digits) if _NUMBER.fullmatch(digits) else []
            if len(marks) > 1:
                return marks[-1] if marks[0] != marks[-1] else {".": ",", ",": "."}[marks[0]]
            if marks and not _EITHER_WAY.fullmatch(digits):
                return marks[0]
            unclear.update(marks)
        return "." if not unclear or (unclear == {"."} and self.delimiter != ";") else None

    def _lines(self) -> Iterator[str]:
        with self._path.open(encoding=self._encoding, errors="surrogateescape", newline="") as file:
            try:
                while line := file.readline(MAX_LINE_CHARACTERS):
                    if len(line) == MAX_LINE_CHARACTERS or "\0" in line:
                        raise InputError("it is not a CSV file")
                    yield line.strip("\ufeff\x1a")
            except UnicodeError:
                raise InputError(f"it is not valid {self._encoding} text") from None


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_ungrouped(cell)))


def plain_number(cell: str, decimal_mark: str | None) -> str:
    """A number respelled as Python reads it."""
    digits = _ungrouped(cell)
    if not _NUMBER.fullmatch(digits):
        raise InputError(f"{cell[:40]!r} is not a number")
    if decimal_mark is None and _EITHER_WAY.fullmatch(digits):
        raise InputError(
            f"{cell!r} could have a decimal mark or a thousands separator: "
            "save the numbers without separators, or with another number of decimals"
        )
    mark, grouping = (",", ".") if decimal_mark == "," else (".", ",")
    whole, _, rest = digits.partition(mark)
    groups = whole.split(grouping)
    if mark in rest or grouping in rest or any(len(group) != 3 for group in groups[1:]):
        raise InputError(f"{cell[:40]!r} is not a number with {mark!r} as its decimal mark")
    return "".join(groups) + (f".{rest}" if rest else "")


def checked_text(cell: str) -> str:
    """A cell whose exact text matters. Elsewhere, an unknown code page does no harm."""
    if re.search("[\udc80-\udcff]", cell):
        raise InputError(
            f"{cell.encode(errors='surrogateescape')!r} is not UTF-8: save the file as UTF-8, "
            "or name its code page (for example --encoding cp1252)"
        )
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def inert_text(text: str) -> str:
    """Text that a spreadsheet will not run as a formula. `checked_text` undoes this."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def heading(cell: str) -> str:
    """A column's name in one spelling: "Start Time (UTC)" and "startTime" give "starttime"."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]+", "", cell.lower())


def time_unit_ns(cell: str) -> int | None:
    """The unit of time that a heading such as "start (ms)" or "time_s" names, in nanoseconds."""
    unit = _UNIT.search(cell.lower())
    return _PREFIXES_NS[unit[1]] if unit else None


def _ungrouped(cell: str) -> str:
    return _DIGIT_GROUPING.sub("", cell).replace("\u2212", "-")


def _encoding(path: Path, chosen: str | None) -> str:
    with path.open("rb") as file:
        start = file.read(64)
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    if chosen is not None:
        try:
            return codecs.lookup(chosen).name
        except LookupError:
            raise InputError(f"there is no text encoding named {chosen!r}") from None
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _noting(lines: Iterable[str], seen: deque[str]) -> Iterator[str]:
    for line in lines:
        seen.append(line)
        yield line


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = map(str.strip, lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _delimiter(lines: list[str]) -> str:
    """The delimiter that splits most lines alike. Ties go against the comma, a decimal mark too."""

    def lines_split(delimiter: str) -> int:
        try:
            widths = Counter(len(row) for row in _reader(lines, delimiter) if len(row) > 1)
        except csv.Error:
            return 0
        return widths.total() + max(widths.values(), default=0)

    best = max(("\t", ";", "|", ","), key=lines_split)
    return best if lines_split(best) > len(lines) / 2 else max((best, " "), key=lines_split)
