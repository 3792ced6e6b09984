"""Files as one stream of samples."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from lswlib.core.errors import InputError
from lswlib.data.blocks import RawBlock
from lswlib.data.recording import Recording
from lswlib.data.span import Span, rfc3339
from lswlib.files.blame import shown
from lswlib.files.clock import NS
from lswlib.files.folders import PathLike, find_files
from lswlib.files.joining.placing import Placed, change_between, place
from lswlib.files.opening import open_parts
from lswlib.files.options import ReadOptions
from lswlib.files.part import Part
from lswlib.files.text.dates import parse_time

MAX_FILLED_VALUES = 2**28  # `read` fills gaps with at most this many NaNs: 1 GiB of float32

log = logging.getLogger(__name__)


class FileSource:
    """Consecutive files, read in pieces. Sample indices jump across gaps.

    `span` reaches from the first sample to the last, and `samples` counts those present.
    """

    def __init__(
        self,
        files: Sequence[Sequence[Part]],
        options: ReadOptions,
        before: Span | None = None,
        final: bool = True,
    ) -> None:
        """Join `files`, after the stream that ended with `before`. Unless `final`, more follow."""
        parts = in_order(files, options)
        for earlier, later in pairwise(parts):
            if change := change_between(earlier.span, later.span):
                raise InputError(shown(f"{change} between {earlier.path} and {later.path}"))
        if final:
            parts[-1] = replace(parts[-1], samples=parts[-1].samples - parts[-1].overhang)

        self.paths = list(dict.fromkeys(part.path for part in parts))
        self.dated = parts[0].start_time_ns is not None
        self.repeated: list[Part] = []  # those whose every sample came earlier in the stream
        self.placed: list[Placed] = []
        for part in parts:
            placed = place(part, before, options.jitter_s)
            if placed.span.samples:
                self.placed.append(placed)
                before = placed.span
            else:
                self.repeated.append(part)
        self._keep_to_file_clocks()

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
            if abs(end_ns - run.time_of(run.end_sample)) * run.sample_rate > NS:
                run = replace(run, sample_rate=run.samples * NS / (end_ns - run.start_time_ns))
            runs[-1] = run
        return runs

    def blocks(self) -> Iterator[RawBlock]:
        for placed in self.placed:
            yield from placed.blocks(last=placed is self.placed[-1])

    def _keep_to_file_clocks(self) -> None:
        """Where a rounded period would put a file's end a sample off, let the next file fix it."""
        for index, (earlier, later) in enumerate(pairwise(self.placed)):
            span, next_ns = earlier.span, later.span.start_time_ns
            error_s = abs(next_ns - span.time_of(span.end_sample)) / NS
            joined = span.end_sample == later.span.start_sample
            if joined and 1 / span.sample_rate < error_s < span.samples * 2e-9:
                rate = span.samples * NS / (next_ns - span.start_time_ns)
                self.placed[index] = replace(earlier, span=replace(span, sample_rate=rate))
                if later is self.placed[-1]:
                    self.placed[-1] = replace(later, span=replace(later.span, sample_rate=rate))


def in_order(files: Sequence[Sequence[Part]], options: ReadOptions) -> list[Part]:
    """All parts by time; or, if the files have no start times, in the order given."""
    starts = [file[0].start_time_ns for file in files]
    parts = [part for file in files for part in file]
    if 1 < len(files) == len(parts) and not any(starts):  # a clock that restarts in every file
        parts = [replace(part, start_time_ns=None) for part in parts]
    undated = [part for part in parts if part.start_time_ns is None]
    if undated and len(undated) < len(parts):
        raise InputError(
            f"{shown(undated[0].path)} has no start time, so it has no place among files that do"
        )
    if not undated:
        parts.sort(key=lambda part: part.span.start_time_ns)
    if options.start_time_ns is None:
        return parts
    if undated:
        lengths = (part.span.time_of(part.samples) for part in parts)
        times = accumulate(lengths, initial=options.start_time_ns)
        return [replace(p, start_time_ns=ns) for p, ns in zip(parts, times, strict=False)]
    shift = options.start_time_ns - parts[0].span.start_time_ns
    return [replace(part, start_time_ns=part.span.start_time_ns + shift) for part in parts]


def open_files(paths: PathLike | Iterable[PathLike], options: ReadOptions) -> FileSource:
    """Open files as one stream, and say what is left out of it."""
    source = FileSource([open_parts(path, options) for path in find_files(paths)], options)
    for part in source.repeated:
        log.warning(
            "%s is left out: an earlier file already covers its time, from %s",
            shown(part.path),
            rfc3339(part.span.start_time_ns),
        )
    return source


def open_recordings(paths: Sequence[Path], options: ReadOptions) -> list[FileSource]:
    """Open files as separate recordings, but join those whose times show them to be consecutive."""
    files = [open_parts(path, options) for path in find_files(paths)]
    groups = [[file] for file in files if not file[0].start_time_ns]
    dated = [file for file in files if file[0].start_time_ns]
    for index, file in enumerate(sorted(dated, key=lambda file: file[0].span.start_time_ns)):
        if index and _continues(groups[-1][-1][-1], file[0], options.jitter_s):
            groups[-1].append(file)
        else:
            groups.append([file])
    return [FileSource(group, options) for group in groups]


def _continues(earlier: Part, later: Part, jitter_s: float) -> bool:
    span = place(later, earlier.span, jitter_s).span
    follows = span.samples > 0 and span.start_sample == earlier.samples
    return follows and not change_between(earlier.span, span)


def open_recording(
    path: PathLike | Iterable[PathLike],
    *,
    sample_rate: float | None = None,
    start_time: np.datetime64 | str | None = None,
    first_depth_m: float | None = None,
    channel_spacing_m: float | None = None,
    channels_first: bool = False,
    jitter_s: float = 0.0,
    encoding: str | None = None,
    day_first: bool | None = None,
) -> FileSource:
    """Open a file, a folder or a list of them as one stream, without loading its samples.

    The rate, start time (UTC) and depth axis supply or override what the files say.
    `channels_first` is for .npy, .npz and CSV files whose rows are channels. A file that starts
    under a sample, or up to `jitter_s`, from where the last one ended follows straight on.
    `encoding` and `day_first` settle what a CSV file leaves ambiguous.
    """
    options = ReadOptions(
        sample_rate,
        None if start_time is None else parse_time(str(start_time), day_first),
        first_depth_m,
        channel_spacing_m,
        channels_first,
        jitter_s,
        encoding,
        day_first,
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
    )
