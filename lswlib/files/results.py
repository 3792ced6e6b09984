"""What a detection run found: segments.csv, unknown.csv and probabilities.npz."""

import bisect
import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO

import numpy as np

from lswlib.core.atomic import replacing
from lswlib.data.blocks import ProbabilityBlock, Reason, Stripe, Unknown
from lswlib.data.detection import Detection, unknown_in
from lswlib.data.span import rfc3339
from lswlib.fibre.stages.chain import Result
from lswlib.files.output import Streamed, write_npz
from lswlib.files.source import FileSource
from lswlib.files.text.table import inert_text

# Gaps have rows of NaN in probabilities.npz, but only so many in all: files may lie months apart.
MAX_GAP_ROWS = 2**24

_SEGMENT_COLUMNS = (
    *("start_sample", "end_sample", "start_channel", "end_channel", "start_time", "end_time"),
    *("start_depth_m", "end_depth_m", "kind", "peak_probability", "mean_probability"),
    *("model_id", "closed_by"),
)
_STRENGTH_COLUMNS = ("strength_db", "became_background")  # empty from version 1 models
_PIECE = 2**18


class Findings:
    """Gathers stripes and unknown spans, but not the probabilities, which grow with the length."""

    def __init__(self) -> None:
        self._kept: list[Stripe | Unknown] = []

    def add(self, result: Result) -> None:
        self._kept += [result] if isinstance(result, Stripe) else unknown_in(result)

    @property
    def stripes(self) -> list[Stripe]:
        return Detection(self._kept).segments

    @property
    def unknown(self) -> list[Unknown]:
        return Detection(self._kept).unknown


class ProbabilityTrace:
    """Each sample's probability of a stripe, kept in the file `scratch` until it is saved."""

    def __init__(self, scratch: IO[bytes]) -> None:
        self._scratch = scratch
        self._runs: list[range] = []
        self._gap_rows = 0

    def add(self, block: ProbabilityBlock | Unknown) -> None:
        span = block.span
        if isinstance(block, ProbabilityBlock):
            self._scratch.write(
                block.probability.repeat(block.hop)[: span.samples].astype("<f4").data
            )
        elif block.reason is not Reason.GAP or self._gap_rows + span.samples <= MAX_GAP_ROWS:
            self._gap_rows += span.samples if block.reason is Reason.GAP else 0
            for start in range(0, span.samples, _PIECE):
                self._scratch.write(np.full(min(_PIECE, span.samples - start), np.nan, "<f4").data)
        else:
            return
        joins = self._runs and self._runs[-1].stop == span.start_sample
        start = self._runs.pop().start if joins else span.start_sample
        self._runs.append(range(start, span.end_sample))

    def save(self, path: Path, source: FileSource, model_id: str) -> None:
        shape = (sum(map(len, self._runs)),)
        samples = (
            np.arange(start, min(start + _PIECE, run.stop))
            for run in self._runs
            for start in run[::_PIECE]
        )
        arrays = {
            "probability": Streamed(shape, np.dtype("<f4"), self._pieces()),
            "sample": Streamed(shape, np.dtype("<i8"), samples),
            "sample_rate_hz": source.span.sample_rate,
            "start_time": np.datetime64(source.span.start_time_ns, "ns"),
            "model_id": model_id,
        }
        with replacing(path) as draft:
            write_npz(draft, arrays, compress=True)

    def _pieces(self) -> Iterator[np.ndarray]:
        self._scratch.seek(0)
        while piece := self._scratch.read(4 * _PIECE):
            yield np.frombuffer(piece, "<f4")


def write_segments(path: Path, stripes: Iterable[Stripe], source: FileSource) -> None:
    """A row for each stripe, with the file in which it starts. `read_labels` reads this too."""
    starts = [placed.span.start_sample for placed in source.placed]
    origins = source.origins
    names_differ = len({path.name for path in origins}) == len(origins)

    def row(stripe: Stripe) -> list[object]:
        file = source.placed[max(bisect.bisect(starts, stripe.start_sample) - 1, 0)].part.path
        values = [getattr(stripe, column) for column in _SEGMENT_COLUMNS]
        strength = [getattr(stripe, column) for column in _STRENGTH_COLUMNS]
        return [file.name if names_differ else str(file), *values, origins[file], *strength]

    write_csv(
        path,
        ("recording", *_SEGMENT_COLUMNS, "recording_start_sample", *_STRENGTH_COLUMNS),
        map(row, stripes),
    )


def write_unknown(path: Path, spans: Iterable[Unknown]) -> None:
    def row(unknown: Unknown) -> list[object]:
        span = unknown.span
        ends = (span.start_sample, span.end_sample)
        return [*ends, *(rfc3339(span.time_of(sample)) for sample in ends), unknown.reason]

    header = ("start_sample", "end_sample", "start_time", "end_time", "reason")
    write_csv(path, header, map(row, spans))


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    def cell(value: object) -> object:
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, float):
            return f"{value:.4f}"
        return inert_text(value) if isinstance(value, str) else value

    with (
        replacing(path) as draft,
        draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(map(cell, row) for row in rows)
