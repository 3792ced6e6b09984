"""Telling the user what was dropped or assumed, once for each kind of thing."""

import logging
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from lswlib.files.blame import shown
from lswlib.files.joining.placing import MAX_SLIP, Joint, Placed, of_one_fibre
from lswlib.files.part import Part

Note = tuple[Path, str]

_MAX_CLOCK_SLIP_S = 5.0  # a longer gap is not put down to the clock

log = logging.getLogger(__name__)


def warn_of(notes: Iterable[Note]) -> None:
    for line in summary_of(notes):
        log.warning("%s", line)


class RunningWarnings:
    """For files that come one at a time: what held of the last one too is not said again."""

    def __init__(self) -> None:
        self._last_kinds: set[str] = set()

    def warn_of(self, notes: Iterable[Note]) -> None:
        notes = list(notes)
        warn_of(note for note in notes if kind_of(note) not in self._last_kinds)
        self._last_kinds = set(map(kind_of, notes))


def summary_of(notes: Iterable[Note]) -> list[str]:
    """A line for each kind of note. A day of files must not give a thousand."""
    kinds: dict[str, list[Note]] = defaultdict(list)
    for note in notes:
        kinds[kind_of(note)].append(note)
    lines = []
    for (path, text), *others in kinds.values():
        more = len({other for other, _ in others} - {path})
        count, noun = (more, "file") if more else (len(others), "time")
        likewise = f" (likewise {count} more {noun}{'s' * (count > 1)})" if count else ""
        lines.append(shown(f"{path}: {text}{likewise}"))
    return lines


def kind_of(note: Note) -> str:
    return re.sub(r"\S*\d\S*", "", note[1])


def on_files(files: Iterable[Sequence[Part]]) -> Iterator[Note]:
    for file in files:
        for text in dict.fromkeys(text for part in file for text in part.description.notes):
            yield file[0].path, text


def on_joints(places: Sequence[Placed], jitter_s: float) -> Iterator[Note]:
    for placed in places:
        if text := _on_joint(placed, jitter_s):
            yield placed.part.path, text
    for earlier, later in pairwise(placed.part for placed in places):
        yield from ((later.path, text) for text in _on_neighbours(earlier, later))
    folders = list(dict.fromkeys(placed.part.path.parent for placed in places))
    if other := next((f for f in folders if not of_one_fibre(folders[0], f)), None):
        yield (
            other,
            f"it is read as the same fibre as {folders[0]}; if it is not, give one at a time",
        )


def _on_neighbours(earlier: Part, later: Part) -> Iterator[str]:
    if later.start_time_ns is None and later.path != earlier.path:
        yield "it has no start time, so it is taken to follow straight on from the file before it"
    for name, new in later.attributes.items():
        if (old := earlier.attributes.get(name, new)) != new:
            yield f"its {name} changes from {old} to {new}, but it is read as the same stream"


def _on_joint(placed: Placed, jitter_s: float) -> str | None:
    part, off_s = placed.part, abs(placed.late_s)
    jitter = f"--jitter {math.ceil(off_s * 1000 + 0.5) / 1000:g}"
    match placed.joint:
        case Joint.REPEAT if not placed.span.samples:
            return "it is left out: its samples repeat those of an earlier file"
        case Joint.REPEAT:
            return f"{placed.skipped} rows repeat those before them, and are read once"
        case Joint.PASSED if placed.span.samples:
            return (
                f"its first {placed.skipped} rows are left out, since the stream is past their "
                f"time; if its clock is only early, give {jitter}"
            )
        case Joint.EARLY:
            return (
                f"its clock is {off_s:.4g} s early, but its samples are new: all are kept, and "
                f"follow straight on ({jitter} says to expect this)"
            )
        case Joint.EXCUSED if off_s > jitter_s:
            return (
                f"its start is {off_s:.3g} s off, which its clock may well be: it follows on "
                f"({jitter} says to expect this)"
            )
        case Joint.GAP if part.missing_before and part.start_time_ns is not None:
            some = "sample is" if part.missing_before == 1 else "samples are"
            return f"{part.missing_before} {some} missing before its row {part.first_row}"
        case Joint.GAP if not part.missing_before and off_s <= _slip_s(part):
            return f"a gap of {off_s:g} s comes before it; if only its clock is late, give {jitter}"
    return None


def _slip_s(part: Part) -> float:
    return min(MAX_SLIP * part.samples / part.span.sample_rate, _MAX_CLOCK_SLIP_S)
