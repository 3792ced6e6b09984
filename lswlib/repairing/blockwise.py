"""Repairing a stream of blocks, of which only a few are held at a time."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from lswlib.data.blocks import RawBlock, Stripe
from lswlib.data.label import Label
from lswlib.repairing.piece import Cause, Patch, repair_piece
from lswlib.repairing.plan import Piece, plan


class Repairer:
    """Repairs `stripes` within the samples `whole`. Gaps must be among the `unknown` ranges.

    `masked` gathers the stripes of which something could not be repaired, with the first cause.
    """

    def __init__(
        self, stripes: Sequence[Stripe | Label], unknown: Iterable[range], whole: range
    ) -> None:
        self.masked: dict[Stripe | Label, Cause] = {}
        self._pieces = plan(stripes, unknown, whole)

    def run(self, blocks: Iterable[RawBlock]) -> Iterator[tuple[RawBlock, np.ndarray]]:
        """A repaired copy of each block, and [time, channel]: which of its samples are new."""
        window, piece = _Window(blocks), next(self._pieces, None)
        patches: list[tuple[Piece, Patch]] = []
        while block := window.next():
            end = block.span.end_sample
            while piece and piece.samples.start < end:
                patches.append((piece, self._repair(piece, window, block.data.dtype)))
                piece = next(self._pieces, None)
            yield _patched(block, patches)
            patches = [pair for pair in patches if pair[0].samples.stop > end]
            # Of the samples so far, no later piece needs any that the next one does not.
            window.keep(piece.needs if piece else ())

    def _repair(self, piece: Piece, window: "_Window", dtype: np.dtype) -> Patch:
        padded, *background = (window.rows(each, piece.channels) for each in piece.needs)
        pad = piece.samples.start - piece.padded.start
        patch = repair_piece(padded, slice(pad, -pad), background, dtype)
        if patch.cause:
            self.masked.setdefault(piece.stripe, patch.cause)
        return patch


class _Window:
    """Hands out blocks in order, and reads rows from earlier and later ones."""

    def __init__(self, blocks: Iterable[RawBlock]) -> None:
        self._unread = iter(blocks)
        self._behind: list[RawBlock] = []
        self._ahead: deque[RawBlock] = deque()

    def next(self) -> RawBlock | None:
        block = self._ahead.popleft() if self._ahead else next(self._unread, None)
        self._behind += [block] if block else []
        return block

    def keep(self, needs: Sequence[range]) -> None:
        self._behind = [b for b in self._behind if any(_overlap(b, each) for each in needs)]

    def rows(self, samples: range, channels: slice) -> np.ndarray:
        """float64 [time, channel], with NaN where the stream has no samples."""
        while (self._ahead or self._behind)[-1].span.end_sample < samples.stop:
            if (block := next(self._unread, None)) is None:
                break
            self._ahead.append(block)
        rows = np.full((len(samples), self._behind[-1].data[:, channels].shape[1]), np.nan)
        for block in (*self._behind, *self._ahead):
            if both := _overlap(block, samples):
                own = _within(both, block.span.start_sample)
                rows[_within(both, samples.start)] = block.data[own, channels]
        return rows


def _patched(block: RawBlock, patches: list[tuple[Piece, Patch]]) -> tuple[RawBlock, np.ndarray]:
    data, new = block.data.copy(), np.zeros(block.data.shape, bool)
    for piece, patch in patches:
        if both := _overlap(block, piece.samples):
            channels = piece.stripe.start_channel + np.flatnonzero(patch.repaired)
            place = _within(both, block.span.start_sample), channels
            data[place], new[place] = patch.values[_within(both, piece.samples.start)], True
    return replace(block, data=data), new


def _overlap(block: RawBlock, samples: range) -> range:
    span = block.span
    return range(max(span.start_sample, samples.start), min(span.end_sample, samples.stop))


def _within(samples: range, origin: int) -> slice:
    return slice(samples.start - origin, samples.stop - origin)
