"""What training keeps of the recordings: stretches spread over all of them, and the labelled ones.

Their length is not known beforehand. So every stretch is kept at first, then every second, then
every fourth, and memory stays within a bound.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from lswlib.core.errors import InputError
from lswlib.data.blocks import CLEAN_KIND
from lswlib.data.label import Label
from lswlib.data.recording import Source
from lswlib.fibre.methods.stream.fibre import Fibre
from lswlib.fibre.methods.stream.narrow import NAN
from lswlib.fibre.methods.stream.numbers import HOP, Tuning
from lswlib.fibre.methods.stream.probes import along_fibre, first_frame
from lswlib.fibre.methods.stream.transform import Filters, Transforming
from lswlib.fibre.training.calibration import CLEAN, NO_KIND, require_channels

MAX_SAMPLES = 3 * 2**16  # beside those around labels
_STRETCH = 2**14  # samples
_PIECE = 2**11  # samples are kept or passed over in such pieces
_MAX_LABELS = 32
_MAX_SINGLES = 16


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Consecutive frames."""

    recording: int
    frame: int
    coefficients: np.ndarray  # as the transform step gives them
    singles: np.ndarray  # the same, with a few single channels for probes
    kind: np.ndarray  # [frame]: an index into the model's kinds, NO_KIND or CLEAN

    def __len__(self) -> int:
        return len(self.coefficients)


def read_excerpts(
    sources: Sequence[Source],
    labels: Sequence[Sequence[Label]],
    kinds: Sequence[str],
    fibre: Fibre,
    filters: Filters,
    noise: np.ndarray,
) -> list[Excerpt]:
    labelled = _labelled_pieces(labels)
    kept: list[tuple[int, Excerpt]] = []  # each with its stretch's number, which is 0 if labelled
    taken, every = 0, 1
    for recording, source in enumerate(sources):
        run, end = None, 0
        for start, data in _pieces(source, fibre.channels):
            stretch = 0 if (recording, start // _PIECE) in labelled else taken // _STRETCH
            taken, end = taken + len(data), start + len(data)
            if stretch % every:
                continue
            if run is None or run.position != start:
                run = _Run(recording, fibre, filters, noise, start)
            if part := run.push(data):
                kept.append((stretch, part))
            if HOP * sum(len(part) for stretch, part in kept if stretch) > MAX_SAMPLES - _STRETCH:
                every *= 2
                kept = [(stretch, part) for stretch, part in kept if stretch % every == 0]
        if beyond := [label for label in labels[recording] if label.start_sample >= end]:
            start = beyond[0].start_sample
            raise InputError(f"a label starts at sample {start}, but its recording ends at {end}")
    excerpts = _joined([part for _, part in kept])
    return [_with_labels(excerpt, labels[excerpt.recording], kinds) for excerpt in excerpts]


class _Run:
    def __init__(
        self, recording: int, fibre: Fibre, filters: Filters, noise: np.ndarray, start: int
    ) -> None:
        self.position, self._frame = start, first_frame(start)
        self._recording, self._differenced = recording, fibre.differenced
        count = min(fibre.layout.probes, _MAX_SINGLES)
        edges = fibre.probe_edges[:: fibre.layout.probes // count]
        self._singles = (edges[:-1] + edges[1:] - 1) // 2
        few = Fibre(count, 0, count, fibre.unit, period=fibre.period)
        self._steps = (
            Transforming(fibre, filters, noise, Tuning(), start, None),
            Transforming(few, filters, noise[self._singles], Tuning(), start, None),
        )

    def push(self, data: np.ndarray) -> Excerpt | None:
        """Nothing, if no frame is usable."""
        singles = (along_fibre(data) if self._differenced else data)[:, self._singles]
        coefficients, singles = self._steps[0].push(data), self._steps[1].push(singles)
        part = Excerpt(self._recording, self._frame, coefficients, singles, np.empty(0))
        self.position, self._frame = self.position + len(data), self._frame + len(part)
        return part if (coefficients[:, 0] != NAN).any() else None


def _pieces(source: Source, channels: int) -> Iterator[tuple[int, np.ndarray]]:
    """The samples and where they start, cut so that none straddles two pieces."""
    for block in source.blocks():
        require_channels(block.span, channels)
        first, end = block.span.start_sample, block.span.end_sample
        for start in range(first // _PIECE * _PIECE, end, _PIECE):
            yield max(start, first), block.data[max(start - first, 0) : start + _PIECE - first]


def _labelled_pieces(labels: Sequence[Sequence[Label]]) -> set[tuple[int, int]]:
    """Those around the starts of labels, of which each kind has an equal share."""
    flat = [(label, recording) for recording, own in enumerate(labels) for label in own]
    kinds = {label.kind for label, _ in flat}
    pieces = set()
    for kind in kinds:
        members = [pair for pair in flat if pair[0].kind == kind]
        for label, recording in members[:: -(-len(members) * len(kinds) // _MAX_LABELS)]:
            first = label.start_sample // _PIECE
            last = min((label.end_sample + _PIECE // 8) // _PIECE, first + 1)
            pieces |= {(recording, piece) for piece in range(first - 1, last + 1)}
    return pieces


def _joined(parts: list[Excerpt]) -> Iterator[Excerpt]:
    before = np.cumsum([0, *map(len, parts)])
    runs = groupby(
        enumerate(parts), lambda item: (item[1].recording, item[1].frame - before[item[0]])
    )
    for _, numbered in runs:
        run = [part for _, part in numbered]
        yield replace(
            run[0],
            coefficients=np.concatenate([part.coefficients for part in run]),
            singles=np.concatenate([part.singles for part in run]),
        )


def _with_labels(excerpt: Excerpt, labels: Sequence[Label], kinds: Sequence[str]) -> Excerpt:
    middles = HOP * (excerpt.frame + np.arange(len(excerpt))) + HOP // 2
    kind = np.full(len(excerpt), NO_KIND)
    for label in sorted(labels, key=lambda label: label.kind != CLEAN_KIND):  # a stripe prevails
        ends = [label.start_sample - HOP // 2 + 1, label.end_sample + HOP // 2]
        value = CLEAN if label.kind == CLEAN_KIND else kinds.index(label.kind)
        kind[slice(*np.searchsorted(middles, ends))] = value
    return replace(excerpt, kind=kind)
