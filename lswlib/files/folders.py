"""Finding the recordings among files and folders."""

import os
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from lswlib.core.errors import InputError
from lswlib.files.blame import shown
from lswlib.files.labels import holds_labels

MAX_FILES = 200_000
PROBABILITIES_NAME = "probabilities.npz"

PathLike = str | os.PathLike[str]

TEXT_SUFFIXES = (".csv", ".tsv")
SEGY_SUFFIXES = (".sgy", ".segy", ".seg-y")
_BINARY_SUFFIXES = (
    *(".npz", ".npy", ".h5", ".hdf5", ".hdf", ".he5", ".nc", ".nc4", ".cdf"),
    *(".tdms", *SEGY_SUFFIXES, ".raw", ".das", ".jld2"),
)
# Beside files of an earlier row, those of a later one are taken to be notes.
_KINDS = (_BINARY_SUFFIXES, (".mat",), TEXT_SUFFIXES)


def find_files(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """The files named and the recordings in the folders named, each once."""
    found: dict[Path, Path] = {}
    for path in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        files = recordings_in(path) if path.is_dir() else [path]
        if not files:
            raise InputError(f"{shown(path)}: there are no recordings in this folder")
        for file in files:
            found.setdefault(file.resolve(), file)
    if not found:
        raise InputError("no recording was named")
    return list(found.values())


def recordings_in(folder: Path) -> list[Path]:
    """A folder's recordings, subfolders included, with 2.npz before 10.npz."""
    files = list(islice(_visible_files(folder), MAX_FILES + 1))
    if len(files) > MAX_FILES:
        raise InputError(f"{shown(folder)}: the folder has more than {MAX_FILES} files")
    for suffixes in _KINDS:
        found = [file for file in files if file.suffix.lower() in suffixes]
        if suffixes is TEXT_SUFFIXES:
            found = [file for file in found if not holds_labels(file)]
        if found:
            return sorted(found, key=natural_order)
    return []


def _visible_files(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in names:
            wanted = any(map(name.lower().endswith, _KINDS))
            if wanted and not name.startswith((".", "~$")) and name != PROBABILITIES_NAME:
                yield Path(parent, name)


def natural_order(path: Path | str) -> list[str | int]:
    pieces = re.split("([0-9]+)", str(path))
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]
