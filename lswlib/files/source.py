"""Files as one stream of samples."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lswlib.core.errors import InputError
from lswlib.data.blocks import RawBlock
from lswlib.data.recording import Quantity, Recording
from lswlib.data.span import Span
from lswlib.files.folders import PathLike
from lswlib.files.joining.order import at_rate_of, in_order, keep_to_file_clocks, place_all
from lswlib.files.joining.placing import change_between, place
from lswlib.files.notes import on_joints, warn_of
from lswlib.files.opening import open_each
from lswlib.files.options import ReadOptions
from lswlib.files.part import Part
from lswlib.files.text.dates import parse_time
from lswlib.files.text.units import NS

MAX_FILLED_VALUES = 2**28  # `read` fills gaps with at most this many NaNs: 1 GiB of float32

_MAX_STRETCH = 5e-4  # a clock that is further off than this has jumped, and the rate is right


class FileSource:
    """Consecutive files, read in pieces. Sample indices jump across gaps.

    `span` reaches from the first sample to the last, and `samples` counts those present.
    """

    def __init__(
        self,
        files: Sequence[Sequence[Part]],
        options: ReadOptions,
        before: Span | None = None,
        previous: Part | None = None,
    ) -> None:
        """Join `files`, after the stream that ended with `before`, the last rows of `previous`."""
        parts = in_order(files, options)
        places = place_all(parts, before, options.jitter_s, previous)
        self.paths = list(dict.fromkeys(part.path for part in parts))
        self.dated = parts[0].start_time_ns is not None
        self.placed = [placed for placed in places if placed.span.samples]
        # Those whose every sample came earlier in the stream.
        self.repeated = [placed.part for placed in places if not placed.span.samples]
        self.notes = list(on_joints(places, options.jitter_s))
        keep_to_file_clocks(self.placed)

    @property
    def quantity(self) -> Quantity | None:
        """What the samples measure, if the files or the user say."""
        return next(filter(None, (each.part.description.quantity for each in self.placed)), None)

    @property
    def span(self) -> Span:
        first = self.placed[0].span
        return first.at(first.start_sample, self.placed[-1].span.end_sample)

    @property
    def samples(self) -> int:
        return sum(placed.span.samples for placed in self.placed)

    @property
    def dtype(self) -> np.dtype:
        return np.result_type(*{placed.part.dtype for placed in self.placed}).newbyteorder("=")

    @property
    def origins(self) -> dict[Path, int]:
        """Where in the stream each file's first sample lies, or would but for an overlap."""
        origins: dict[Path, int] = {}
        for placed in self.placed:
            origins.setdefault(placed.part.path, placed.span.start_sample - placed.skipped)
        return origins

    @property
    def runs(self) -> list[Span]:
        """The stretches between gaps, each at the one rate that keeps both its ends on time."""
        runs: list[Span] = []
        for span in (placed.span for placed in self.placed):
            if not runs or runs[-1].end_sample < span.start_sample:
                runs.append(span)
                continue
            run = replace(runs[-1], end_sample=span.end_sample)
            end_ns = span.time_of(span.end_sample)
            off = abs(end_ns - run.time_of(run.end_sample)) * run.sample_rate / NS
            if 1 < off < _MAX_STRETCH * run.samples:
                run = replace(run, sample_rate=run.samples * NS / (end_ns - run.start_time_ns))
            runs[-1] = run
        return runs

    def blocks(self) -> Iterator[RawBlock]:
        for placed in self.placed:
            yield from placed.blocks(last=placed is self.placed[-1])


def open_files(paths: PathLike | Iterable[PathLike], options: ReadOptions) -> FileSource:
    """Open files as one stream, and say what is left out of it or assumed."""
    source = FileSource(open_each(paths, options), options)
    warn_of(source.notes)
    return source


def open_recordings(paths: Sequence[Path], options: ReadOptions) -> list[FileSource]:
    """Open files as separate recordings, but join those whose times show them to be consecutive."""
    files = open_each(paths, options)
    groups = [[file] for file in files if not file[0].start_time_ns]
    dated = [file for file in files if file[0].start_time_ns]
    for index, file in enumerate(sorted(dated, key=lambda file: file[0].span.start_time_ns)):
        if index and _continues(groups[-1][-1][-1], file[0], options.jitter_s):
            groups[-1].append(file)
        else:
            groups.append([file])
    sources = [FileSource(group, options) for group in groups]
    warn_of(note for source in sources for note in source.notes)
    return sources


def _continues(earlier: Part, later: Part, jitter_s: float) -> bool:
    later = at_rate_of(later, earlier)
    if change_between(earlier.span, later.span):
        return False
    try:
        span = place(later, earlier.span, jitter_s, earlier).span
    except InputError:  # another recording of the same time
        return False
    return span.samples > 0 and span.start_sample == earlier.samples


def open_recording(
    path: PathLike | Iterable[PathLike],
    *,
    sample_rate: float | None = None,
    start_time: np.datetime64 | str | None = None,
    first_depth_m: float | None = None,
    channel_spacing_m: float | None = None,
    channels_first: bool = False,
    time_first: bool = False,
    jitter_s: float = 0.0,
    encoding: str | None = None,
    day_first: bool | None = None,
    dataset: str | None = None,
    quantity: str | None = None,
) -> FileSource:
    """Open a file, a folder or a list of them as one stream, without loading its samples.

    The rate, start time (UTC), depth axis and `quantity` supply or override what the files say.
    `channels_first` or `time_first` says what an array's rows are, where the file does not. A file
    that starts under a sample, or up to `jitter_s`, from where the last one ended follows straight
    on. `encoding` and `day_first` settle what a CSV file leaves ambiguous, and `dataset` chooses
    among a file's recordings. Whatever is dropped or assumed is logged as a warning.
    """
    if channels_first and time_first:
        raise InputError("give channels_first or time_first, not both")
    options = ReadOptions(
        sample_rate,
        None if start_time is None else parse_time(str(start_time), day_first),
        first_depth_m,
        channel_spacing_m,
        channels_first if channels_first or time_first else None,
        jitter_s,
        encoding,
        day_first,
        dataset,
        quantity,
    )
    return open_files(path, options)


def read(path: PathLike | Iterable[PathLike], **options: Any) -> Recording:
    """Load a file, a folder or a list of them. Takes the options of `open_recording`.

    The values keep their type, unless there are gaps: those become rows of NaN.
    """
    source = open_recording(path, **options)
    span = source.span
    missing = span.samples - source.samples
    if missing * span.channels > MAX_FILLED_VALUES:
        raise InputError(
            f"the files have gaps of {missing / span.sample_rate:g} s in all, too long to hold in "
            "memory: use lswlib.open_recording"
        )
    shape = (span.samples, span.channels)
    try:
        if missing:
            data = np.full(shape, np.nan, np.result_type(source.dtype, np.float32))
        else:
            data = np.empty(shape, source.dtype)
    except MemoryError:
        raise InputError(
            f"{shape} values do not fit in memory: use lswlib.open_recording"
        ) from None
    for block in source.blocks():
        data[block.span.start_sample : block.span.end_sample] = block.data
    return Recording(
        data,
        span.sample_rate,
        start_time=np.datetime64(span.start_time_ns, "ns") if source.dated else None,
        first_depth_m=span.first_depth_m,
        channel_spacing_m=span.channel_spacing_m,
        quantity=source.quantity,
    )
