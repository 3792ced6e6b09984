"""Labels in CSV: recording, start, end, class and, if wanted, a range of channels."""

import logging
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from pathlib import Path, PurePosixPath

from lswlib.core.errors import InputError
from lswlib.data.blocks import CLEAN_KIND
from lswlib.data.label import Label
from lswlib.data.span import Span
from lswlib.files.blame import blaming, shown
from lswlib.files.joining.placing import Placed
from lswlib.files.options import ReadOptions
from lswlib.files.text.dates import day_comes_first, parse_time
from lswlib.files.text.table import (
    Row,
    Table,
    checked_text,
    heading,
    is_number,
    plain_number,
    time_unit_ns,
)
from lswlib.files.text.units import NS

MAX_LABELS = 100_000

_MAX_PREAMBLE_ROWS = 50
_SPELLINGS = {
    "recording": ("recording", "file", "filename", "path"),
    "start": ("start", "startsample", "from", "begin", "starts", "startms", "startseconds"),
    "end": ("end", "endsample", "to", "stop", "ends", "endms", "endseconds"),
    "start_time": ("starttime", "starttimeutc"),
    "end_time": ("endtime", "endtimeutc"),
    "kind": ("class", "kind", "type", "label"),
    "start_channel": ("startchannel", "channelstart", "firstchannel", "fromchannel"),
    "end_channel": ("endchannel", "channelend", "tochannel"),
    "origin": ("recordingstartsample",),
}
_COLUMNS = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings}
_CLEAN_WORDS = (CLEAN_KIND, "background", "none", "normal", "no stripe", "not stripe", "non-stripe")

log = logging.getLogger(__name__)


def read_labels(
    paths: Sequence[Path], recordings: Sequence[Sequence[Placed]], options: ReadOptions
) -> list[list[Label]]:
    """Each recording's labels, in its own sample indices.

    A row counts samples from the start of the file that it names. `segments.csv` counts them
    along all the files, and says in `recording_start_sample` where the named one starts.
    """
    labels: list[list[Label]] = [[] for _ in recordings]
    files = _Files(recordings)
    for path in paths:
        with blaming(path):
            sheet = _Sheet(Table(path, options.encoding), options.day_first)
            for line, cells in sheet.rows:
                try:
                    file = files.named(checked_text(cells.get("recording", "")))
                    labels[file.recording].append(sheet.label(cells, file, line))
                except InputError as error:
                    raise InputError(f"line {line}: {error}") from None
    return labels


def holds_labels(path: Path) -> bool:
    """Whether a CSV file lists ranges rather than samples."""
    try:
        return _header(Table(path)) is not None
    except (InputError, OSError):
        return False


@dataclass(frozen=True)
class _File:
    recording: int
    first_sample: int
    parts: Sequence[Placed]  # of the whole recording

    def sample_at(self, time_ns: int) -> int:
        """By the clock of the file that holds the time."""
        begun = [placed for placed in self.parts if placed.span.start_time_ns <= time_ns]
        return (begun or self.parts[:1])[-1].span.sample_at(time_ns)

    @property
    def last(self) -> Span:
        return self.parts[-1].span


class _Files:
    """Finds a file by its name, with or without folders and suffix, in any letter case."""

    def __init__(self, recordings: Sequence[Sequence[Placed]]) -> None:
        self._files: dict[Path, _File] = {}
        for index, parts in enumerate(recordings):
            for placed in parts:
                first = placed.span.start_sample - placed.skipped
                self._files.setdefault(placed.part.path, _File(index, first, parts))
        self._by_name: dict[str, list[Path]] = {}
        for path in self._files:
            for name in {_folded(path.name), _folded(path.stem)}:
                self._by_name.setdefault(name, []).append(path)

    def named(self, name: str) -> _File:
        if not name:
            if any(file.recording for file in self._files.values()):
                raise InputError("there are several recordings, so each label must name its own")
            return next(iter(self._files.values()))
        wanted = PurePosixPath(_folded(name).replace("\\", "/"))
        paths = self._by_name.get(wanted.name, [])
        for depth, folder in enumerate(reversed(wanted.parent.parts), 2):
            if len(paths) > 1:
                paths = [p for p in paths if _folded(p.absolute().parts[-depth:][0]) == folder]
        if len(paths) != 1:
            given = ", ".join(path.name for path in islice(self._files, 5))
            problem = "could be several of" if paths else "is not among"
            raise InputError(f"the recording {name!r} {problem} the files given ({given})")
        return self._files[paths[0]]


class _Sheet:
    """A table's rows by column name, and how it spells numbers and dates."""

    def __init__(self, table: Table, day_first: bool | None) -> None:
        header = _header(table)
        if header is None:
            raise InputError("no row names the columns 'start' and 'end'")
        names = [_COLUMNS.get(heading(cell)) for cell in header.cells]
        for name, cell in zip(names, header.cells, strict=True):
            if name and names.count(name) > 1:
                raise InputError(f"line {header.line}: several columns give the {name}")
            if not name and "channel" in heading(cell):
                raise InputError(f"call the column {cell!r} start_channel or end_channel")
        self._units_ns = dict(zip(names, map(time_unit_ns, header.cells), strict=True))
        body = list(islice((row for row in table if row.line > header.line), MAX_LABELS + 1))
        if len(body) > MAX_LABELS:
            raise InputError(f"it has more than {MAX_LABELS} labels")

        self.rows: list[tuple[int, dict[str, str]]] = []
        for line, cells, _ in body:
            if any(map(is_number, cells[len(names) :])):
                raise InputError(f"line {line} has {len(cells)} columns, the header {len(names)}")
            if [_COLUMNS.get(heading(cell)) for cell in cells] != names:
                named = {
                    name: cell for name, cell in zip(names, cells, strict=False) if name and cell
                }
                self.rows.append((line, named))
        everything = [cell for row in body for cell in row.cells]
        self._mark = table.decimal_mark(everything)
        self._day_first = day_comes_first(everything) if day_first is None else day_first
        self._origins = {
            row.get("recording"): row["origin"] for _, row in self.rows if "origin" in row
        }

    def label(self, cells: Mapping[str, str], file: _File, line: int) -> Label:
        origin = self._origins.get(cells.get("recording"))
        first = file.first_sample - (self._whole(origin) if origin else 0)
        start, end = (self._position(cells, edge, file, first, line) for edge in ("start", "end"))
        if origin:  # a detected stripe may run on into a file that is not joined to this one
            start, end = max(start, 0), min(end, file.last.end_sample)
        if start < 0 or end > file.last.end_sample or start >= file.last.end_sample:
            raise InputError(
                f"samples {start} to {end} are not within the recording, "
                f"which has {file.last.end_sample}"
            )
        low = self._whole(cells.get("start_channel", "0"))
        high = self._whole(cells["end_channel"]) if "end_channel" in cells else None
        if max(low + 1, high or 0) > file.last.channels:
            raise InputError(f"the channels are not within the recording's {file.last.channels}")
        kind = _folded(" ".join(checked_text(cells.get("kind", "stripe")).split()))
        if any(unicodedata.category(letter) == "Cc" for letter in kind):
            raise InputError(f"the class {kind!r} has a control character in it")
        return Label(start, end, CLEAN_KIND if kind in _CLEAN_WORDS else kind, low, high)

    def _position(
        self, cells: Mapping[str, str], edge: str, file: _File, first: int, line: int
    ) -> int:
        cell, time = cells.get(edge), cells.get(f"{edge}_time")
        unit_ns = self._units_ns.get(edge if cell else f"{edge}_time")
        if unit_ns and (text := cell or time) and is_number(text):
            seconds = float(plain_number(text, self._mark)) * unit_ns / NS
            return file.first_sample + round(min(seconds, 1e12) * file.last.sample_rate)
        if cell and is_number(cell):
            sample = first + self._whole(cell)
            if time and file.parts[0].part.start_time_ns and self._disagrees(time, sample, file):
                log.warning(
                    "line %d of the labels: sample %s is not at %s; the sample is used",
                    *(line, shown(cell), shown(time)),
                )
            return sample
        if not (text := cell or time):
            raise InputError(f"there is no {edge}")
        return file.sample_at(parse_time(text, self._day_first))

    def _disagrees(self, time: str, sample: int, file: _File) -> bool:
        try:
            return abs(file.sample_at(parse_time(time, self._day_first)) - sample) > 1
        except InputError:
            return False  # a spreadsheet has spoilt a column that is not needed

    def _whole(self, cell: str) -> int:
        number = Decimal(plain_number(cell, self._mark))
        if number.adjusted() > 18 or number != int(number):
            raise InputError(f"{cell!r} is not a whole number of samples or channels")
        return int(number)


def _header(table: Table) -> Row | None:
    for row in islice(table, _MAX_PREAMBLE_ROWS):
        names = {_COLUMNS.get(heading(cell)) for cell in row.cells}
        if names & {"start", "start_time"} and names & {"end", "end_time"}:
            return row
    return None


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).lower()
