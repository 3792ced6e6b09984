"""Replaying samples at the speed at which they were recorded, or a multiple of it."""

import time
from collections.abc import Iterator

from lswlib.data.blocks import RawBlock

_TICK_S = 0.05


class Pace:
    """Says when each piece of a stream is due. Gaps take no time. A `speed` of 0 means at once."""

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._elapsed_s = 0.0

    def pieces(self, block: RawBlock) -> Iterator[tuple[float, RawBlock]]:
        """The block in short pieces, each with the seconds from the stream's start to its end."""
        span = block.span
        rate = span.sample_rate * self._speed
        step = max(round(min(rate * _TICK_S, span.samples)), 1) if rate else span.samples
        for start in range(0, span.samples, step):
            end = min(start + step, span.samples)
            self._elapsed_s += (end - start) / rate if rate else 0
            place = span.at(span.start_sample + start, span.start_sample + end)
            last = block.last and end == span.samples
            yield self._elapsed_s, RawBlock(place, block.data[start:end], last)


class Stopwatch:
    """Seconds since it was first asked."""

    def __init__(self) -> None:
        self._start: float | None = None

    def until(self, due_s: float) -> float:
        """How long it still is until `due_s`."""
        if self._start is None:
            self._start = time.monotonic()
        return max(self._start + due_s - time.monotonic(), 0.0)
