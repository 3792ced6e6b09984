"""Opening files, whatever their format, and what becomes of one that cannot be read."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from lswlib.core.errors import InputError
from lswlib.files.accounts.settle import settle
from lswlib.files.blame import Damaged, NotARecording, blaming
from lswlib.files.folders import PathLike, find_files
from lswlib.files.formats.identify import accounts_of
from lswlib.files.notes import on_files, warn_of
from lswlib.files.options import ReadOptions
from lswlib.files.part import Part

log = logging.getLogger(__name__)


def examine(path: Path, options: ReadOptions) -> list[Part]:
    """A file's parts, even if it lacks a rate."""
    with blaming(path), np.errstate(all="ignore"):  # what overflows is refused further on
        return settle(path, accounts_of(path, options), options)


def open_parts(path: Path, options: ReadOptions) -> list[Part]:
    """A file's parts in order of time, with the user's rate and depth axis in place of its own."""
    parts = examine(path, options)
    with blaming(path):
        if parts[0].sample_rate is None:
            notes = "".join(f". Also, {note}" for note in parts[0].description.notes)
            raise InputError(f"it does not give its sample rate: supply one (--sample-rate){notes}")
        return sorted(parts, key=lambda part: part.span.start_time_ns)


def open_each(paths: PathLike | Iterable[PathLike], options: ReadOptions) -> list[list[Part]]:
    """The parts of each file. Among several, one that is damaged or no recording is left out."""
    files: list[list[Part]] = []
    errors: list[Damaged | NotARecording] = []
    lost = 0
    for path in find_files(paths):
        try:
            first, *rest = open_parts(path, options)
        except (Damaged, NotARecording) as error:
            errors.append(error)
            lost += isinstance(error, Damaged)
            continue
        if lost and files and not first.start_time_ns:
            first = _after_lost_files(first, lost)
        files.append([first, *rest])
        lost = 0
    if not files:
        raise errors[0]
    for failure in errors:
        log.warning("left out %s", failure)
    warn_of(on_files(files))
    return files


def _after_lost_files(part: Part, lost: int) -> Part:
    """Without a start time, nothing says how long the gap is, but there must be one."""
    note = "the gap before it is assumed to be its own length for each file that is left out"
    description = replace(part.description, notes=(*part.description.notes, note))
    return replace(part, missing_before=lost * part.samples, description=description)
