"""The last few seconds of a well, reduced to what a screen can show."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from lswlib.data.blocks import RawBlock
from lswlib.data.span import Span

COLUMNS = 1600
ROWS = 160
DECIBELS = (-3.0, 18.0)  # the colour scale, relative to each depth's own background
_MAX_PIECES = 4096
_MAX_ZOOM = 20


@dataclass(frozen=True, slots=True)
class Piece:
    """`values` [step, ...] are spread evenly over the span. `reason` says why there are none."""

    span: Span
    start_ns: int
    end_ns: int
    values: np.ndarray | None
    reason: str | None


class ScrollingPlot:
    """The pieces of the latest `window_ns` of a stream. It starts afresh if time goes back."""

    def __init__(self, window_ns: int) -> None:
        self.window_ns = window_ns
        self.pieces: deque[Piece] = deque(maxlen=_MAX_PIECES)

    def add(self, span: Span, values: np.ndarray | None, reason: str | None = None) -> None:
        piece = Piece(span, span.start_time_ns, span.time_of(span.end_sample), values, reason)
        if self.pieces:
            latest = self.pieces[-1]
            if piece.start_ns < latest.start_ns or span.channels != latest.span.channels:
                self.pieces.clear()
        self.pieces.append(piece)
        while self.pieces[0].end_ns < piece.end_ns - self.window_ns:
            self.pieces.popleft()

    def width_ns(self, end_ns: int) -> int:
        """How much time a picture shows. A stream shorter than the window is magnified."""
        available = end_ns - self.pieces[0].start_ns if self.pieces else 0
        return min(max(available, self.window_ns // _MAX_ZOOM), self.window_ns)

    def resample(self, start_ns: int, end_ns: int, shape: tuple[int, ...]) -> np.ndarray:
        """[column, ...] over a range of time: the greatest value in each column, else NaN."""
        picture = np.full(shape, np.nan, np.float32)
        columns, scale = shape[0], shape[0] / (end_ns - start_ns)
        for piece in self.pieces:
            left, right = (piece.start_ns - start_ns) * scale, (piece.end_ns - start_ns) * scale
            first = max(round(left), 0)
            stop = min(max(round(right), round(left) + 1), columns)
            if piece.values is None or first >= stop or right <= left:
                continue
            steps = len(piece.values)
            starts = (np.arange(first, stop) - left) * (steps / (right - left))
            starts = np.clip(starts, 0, steps - 1).astype(np.intp)
            if left >= 0:
                starts[0] = 0
            reached = steps if right <= columns else int((columns - left) / (right - left) * steps)
            greatest = np.fmax.reduceat(piece.values[: reached + 1], starts)
            np.fmax(picture[first:stop], greatest, out=picture[first:stop])
        return picture


class Waterfall(ScrollingPlot):
    """Loudness by time and depth."""

    def add_raw(self, block: RawBlock) -> None:
        span = block.span
        if span.samples > 1:
            width_ns = self.width_ns(span.time_of(span.end_sample))
            column_samples = max(span.sample_rate * width_ns / 1e9, span.samples) / COLUMNS
            self.add(span, _loudness(block.data, max(round(column_samples), 1)))

    def picture(self, start_ns: int, end_ns: int) -> np.ndarray:
        """uint8 [row, column]: 0 where there is no data, else 1 to 255 over `DECIBELS`."""
        rows = min(self.pieces[-1].span.channels, ROWS)
        levels = np.ascontiguousarray(self.resample(start_ns, end_ns, (COLUMNS, rows)).T)
        # The lower quartile stays the background even when a stripe fills most of the window.
        known = np.isfinite(levels)
        background = np.sort(levels, axis=1)[np.arange(rows), known.sum(axis=1) // 4]
        low, high = DECIBELS
        shades = 1 + 254 * np.clip((levels - background[:, None] - low) / (high - low), 0, 1)
        return np.where(known, shades, 0).astype(np.uint8)


def _loudness(data: np.ndarray, column_samples: int) -> np.ndarray:
    """Decibels [column, row] of first differences, which is what the detector looks at too."""
    with np.errstate(all="ignore"):
        energy = np.square(np.subtract(data[1:], data[:-1], dtype=np.float64))
        columns = _split(len(energy), max(len(energy) // column_samples, 1))
        energy = np.add.reduceat(energy, columns[:-1]) / np.diff(columns)[:, None]
        # Averaging logarithms keeps one loud channel from drowning its neighbours.
        decibels = 10 * np.log10(energy)
        usable = np.isfinite(decibels)
        rows = _split(data.shape[1], min(data.shape[1], ROWS))[:-1]
        total = np.add.reduceat(np.where(usable, decibels, 0), rows, axis=1)
        return (total / np.add.reduceat(usable, rows, axis=1, dtype=np.intp)).astype(np.float32)


def _split(length: int, parts: int) -> np.ndarray:
    return np.arange(parts + 1) * length // parts
