"""Finding recordings, and opening one whatever its format."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from lswlib.core import limits
from lswlib.core.errors import InputError
from lswlib.files.arrays import read_npy, read_npz
from lswlib.files.csv_recording import read_csv
from lswlib.files.labels import holds_labels
from lswlib.files.part import Part, ReadOptions, blaming, shown

MAX_FILES = 200_000
PROBABILITIES_NAME = "probabilities.npz"

PathLike = str | os.PathLike[str]

_TEXT_SUFFIXES = (".csv", ".tsv")
_BINARY_SUFFIXES = (
    *(".npz", ".npy", ".h5", ".hdf5", ".hdf", ".nc"),
    *(".tdms", ".sgy", ".segy", ".raw", ".das", ".jld2"),
)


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
    """A folder's recordings, subfolders included, with 2.npz before 10.npz.

    Beside binary recordings, CSV files are taken to be notes.
    """
    files = list(islice(_visible_files(folder), MAX_FILES + 1))
    if len(files) > MAX_FILES:
        raise InputError(f"{shown(folder)}: the folder has more than {MAX_FILES} files")
    binary = [file for file in files if file.suffix.lower() in _BINARY_SUFFIXES]
    return sorted(binary or [file for file in files if not holds_labels(file)], key=natural_order)


def open_parts(path: Path, options: ReadOptions) -> list[Part]:
    """A file's parts in order of time, with the user's rate and depth axis in place of its own."""
    with blaming(path):
        if path.stat().st_size == 0:
            raise InputError("it is empty")
        parts = [_overridden(part, options) for part in _read(path, options) if part.samples]
        if not parts:
            raise InputError("it has no samples")
        for part in parts:
            if part.dtype.kind not in "iuf":
                raise InputError(f"it is not a raw time series: its values are {part.dtype}")
            if part.channels > limits.MAX_CHANNELS >= part.samples:
                raise InputError(
                    f"it has {part.channels} channels, over the limit of {limits.MAX_CHANNELS}: "
                    "if each row is a channel, say so (--channels-first)"
                )
        return sorted(parts, key=lambda part: part.span.start_time_ns)


def _read(path: Path, options: ReadOptions) -> list[Part]:
    suffix = path.suffix.lower()
    if suffix == ".npz":
        return read_npz(path, options)
    if suffix == ".npy":
        return read_npy(path, options)
    if suffix in (*_TEXT_SUFFIXES, ".txt"):
        return read_csv(path, options)
    try:
        from lswlib.files.vendor import read_vendor
    except ImportError as error:
        raise InputError(
            f"vendor formats need {error.name}, from the 'formats' extra: "
            "in stripewatch's source folder, run pip install '.[formats]'"
        ) from None
    return read_vendor(path)


def _overridden(part: Part, options: ReadOptions) -> Part:
    def either(given: float | None, own: float | None) -> float | None:
        return own if given is None else float(given)

    return replace(
        part,
        sample_rate=either(options.sample_rate, part.sample_rate),
        first_depth_m=either(options.first_depth_m, part.first_depth_m),
        channel_spacing_m=either(options.channel_spacing_m, part.channel_spacing_m),
    )


def _visible_files(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in names:
            wanted = name.lower().endswith(_BINARY_SUFFIXES + _TEXT_SUFFIXES)
            if wanted and not name.startswith((".", "~$")) and name != PROBABILITIES_NAME:
                yield Path(parent, name)


def natural_order(path: Path) -> list[str | int]:
    pieces = re.split("([0-9]+)", str(path))
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]
