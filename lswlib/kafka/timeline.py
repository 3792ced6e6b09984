"""One well's published verdicts, kept as the stretches over which nothing changes.

Hours of clean signal are one stretch, so a bounded history reaches far back.
"""

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lswlib.core.errors import InputError
from lswlib.data.blocks import STRIPE_THRESHOLD, ProbabilityBlock, Stripe, Unknown
from lswlib.data.mask import Mask, paint_mask
from lswlib.data.span import Span

MAX_MASK_CELLS = 2**30
_CLOCK_SLACK = 2  # samples


@dataclass(frozen=True, slots=True, eq=False)
class MaskResult:
    """`values` is uint8 [time, channel], from `start_sample` on, and holds `Mask` values.

    Samples before `final_until` will not change. The rest are unknown for now, or striped where
    a stripe is still open.
    """

    values: np.ndarray
    start_sample: int
    end_sample: int
    final_until: int

    @property
    def final(self) -> bool:
        return self.final_until == self.end_sample


@dataclass(frozen=True, slots=True)
class _Stretch:
    """Samples with one verdict: an `Unknown`, or a `ProbabilityBlock` of one long frame."""

    block: ProbabilityBlock | Unknown
    verdict: tuple[object, ...]
    striped: bool = False

    @property
    def span(self) -> Span:
        return self.block.span


# The stretches between two restarts of the sample index, in order.
_Count = deque[_Stretch]


class Timeline:
    """Remembers a well's latest `history` stretches and stripes. What it forgets is unknown."""

    def __init__(self, history: int) -> None:
        self.revision = 0
        self._history = history
        self._counts: deque[_Count] = deque()
        self._stretches = 0
        self._stripes: deque[Stripe] = deque(maxlen=history)

    def __bool__(self) -> bool:
        return bool(self._counts)

    def add_block(self, block: ProbabilityBlock | Unknown) -> None:
        self.revision += 1
        if not self._counts or block.span.start_sample < self._counts[-1][-1].span.end_sample:
            self._counts.append(deque())
        count = self._counts[-1]
        for stretch in _stretches_of(block):
            if count and (joined := _join(count[-1], stretch)):
                count[-1] = joined
            else:
                count.append(stretch)
                self._stretches += 1
        while self._stretches > self._history:
            self._counts[0].popleft()
            self._stretches -= 1
            if not self._counts[0]:
                self._counts.popleft()

    def add_stripe(self, stripe: Stripe) -> None:
        self.revision += 1
        if self._stripes and self._stripes[-1].closed_by is None:
            self._stripes.pop()
        self._stripes.append(stripe)

    def final_until(self) -> int:
        count = self._counts[-1]
        start, end = count[0].span.start_sample, count[-1].span.end_sample
        latest = self._stripes[-1] if self._stripes else None
        if latest and _belongs(latest, _nearest(count, latest.start_sample).span):
            start = max(start, latest.start_sample)
        waiting = (
            first
            for stretch in _overlapping(count, start, end)
            for first, _ in _uncovered(stretch, [latest] if latest else [], start, end)
        )
        return next(waiting, end)

    def by_sample(self, start: int, end: int, /) -> MaskResult:
        """Samples count from the latest restart of the index."""
        return self._answer(self._counts[-1], start, end)

    def by_time(self, start_ns: int, end_ns: int, /) -> MaskResult:
        """The samples from the one nearest to `start_ns` up to the one nearest to `end_ns`."""
        count, span = self._counts[-1], self._counts[-1][-1].span
        if not _overlaps(span, start_ns, end_ns) or start_ns < span.start_time_ns:
            count, span = self._first_overlap(start_ns, end_ns) or (count, span)
        return self._answer(count, span.sample_at(start_ns), span.sample_at(end_ns))

    def by_span(self, span: Span) -> MaskResult:
        """Both index and time must agree, so a restart cannot be mistaken for what came before."""
        start, end = span.start_sample, span.end_sample
        for count in reversed(self._counts):
            found = _nearest(count, start).span
            if abs(found.sample_at(span.start_time_ns) - start) <= _CLOCK_SLACK:
                return self._answer(count, start, end, span.channels)
        return MaskResult(_paint([], [], start, end, span.channels), start, end, start)

    def _first_overlap(self, start_ns: int, end_ns: int) -> tuple[_Count, Span] | None:
        for count in reversed(self._counts):
            found = None
            for stretch in reversed(count):
                if _overlaps(stretch.span, start_ns, end_ns):
                    found = count, stretch.span
                elif found:
                    break
            if found:
                return found
        return None

    def _answer(self, count: _Count, start: int, end: int, channels: int = 0) -> MaskResult:
        stretches = _overlapping(count, start, end)
        striped = [stretch for stretch in stretches if stretch.striped]
        stripes = [
            stripe
            for stripe in (self._stripes if striped else ())
            if stripe.start_sample < end
            and (stripe.end_sample > start or stripe.closed_by is None)
            and _belongs(stripe, _nearest(count, stripe.start_sample).span)
        ]
        channels = channels or _nearest(count, start).span.channels
        closed = [stripe for stripe in stripes if stripe.closed_by]
        values = _paint(stretches, closed, start, end, channels)
        final_until = min(end, count[-1].span.end_sample) if count is self._counts[-1] else end
        for stretch in striped:
            for first, stop in _uncovered(stretch, closed, start, end):
                rows = values[first - start : stop - start]
                rows[:] = Mask.UNKNOWN
                if not self._is_awaited(first, stretch.span.time_of(first)):
                    continue
                final_until = min(final_until, first)
                if stripes and stripes[-1].closed_by is None:
                    rows[:, stripes[-1].start_channel : stripes[-1].end_channel] = Mask.STRIPED
        return MaskResult(values, start, end, max(start, final_until))

    def _is_awaited(self, sample: int, time_ns: int) -> bool:
        """Events come in order: once a later one is here, a sample's own will never come."""
        latest = self._stripes[-1] if self._stripes else None
        return not (latest and latest.start_sample > sample and latest.start_time_ns > time_ns)


def _stretches_of(block: ProbabilityBlock | Unknown) -> Iterator[_Stretch]:
    if isinstance(block, Unknown):
        yield _Stretch(block, ())
        return
    span = block.span
    blind = np.isnan(block.evidence) | np.isnan(block.probability[:, None])
    striped = block.probability >= STRIPE_THRESHOLD
    changes = (blind[1:] != blind[:-1]).any(axis=1) | (striped[1:] != striped[:-1])
    for first, stop in pairwise([0, *(np.flatnonzero(changes) + 1).tolist(), len(striped)]):
        start = span.start_sample + first * block.hop
        end = min(span.start_sample + stop * block.hop, span.end_sample)
        frame = replace(
            block,
            span=span.at(start, end),
            hop=end - start,
            probability=block.probability[[first]],
            kind_probability=block.kind_probability[[first]],
            evidence=block.evidence[[first]],
        )
        yield _Stretch(frame, (block.channel_edges, blind[first].tobytes()), bool(striped[first]))


def _join(earlier: _Stretch, later: _Stretch) -> _Stretch | None:
    """One stretch for two, if the later one only goes on with the earlier."""
    a, b = earlier.span, later.span
    if (
        (earlier.verdict, earlier.striped) != (later.verdict, later.striped)
        or (a.sample_rate, a.channels) != (b.sample_rate, b.channels)
        or not a.end_sample == b.start_sample == a.sample_at(b.start_time_ns)
    ):
        return None
    block = replace(earlier.block, span=replace(a, end_sample=b.end_sample))
    if isinstance(block, ProbabilityBlock):
        block = replace(block, hop=block.span.samples)
    return replace(earlier, block=block)


def _nearest(count: _Count, sample: int) -> _Stretch:
    return count[max(bisect_right(count, sample, key=lambda s: s.span.start_sample) - 1, 0)]


def _overlapping(count: _Count, start: int, end: int) -> list[_Stretch]:
    first = bisect_right(count, start, key=lambda stretch: stretch.span.end_sample)
    stop = bisect_left(count, end, key=lambda stretch: stretch.span.start_sample)
    return [count[index] for index in range(first, stop)]


def _overlaps(span: Span, start_ns: int, end_ns: int) -> bool:
    return span.sample_at(start_ns) < span.end_sample and span.sample_at(end_ns) > span.start_sample


def _belongs(stripe: Stripe, span: Span) -> bool:
    """Whether a stripe is on this span's clock, and not from before or after a restart."""
    return abs(span.sample_at(stripe.start_time_ns) - stripe.start_sample) <= _CLOCK_SLACK


def _uncovered(
    stretch: _Stretch, stripes: list[Stripe], start: int, end: int
) -> Iterator[tuple[int, int]]:
    """The striped samples within a range for which there is no closed event."""
    if not stretch.striped:
        return
    first, stop = max(start, stretch.span.start_sample), min(end, stretch.span.end_sample)
    for stripe in stripes:
        if stripe.closed_by and stripe.end_sample > first and stripe.start_sample < stop:
            if stripe.start_sample > first:
                yield first, stripe.start_sample
            first = stripe.end_sample
    if first < stop:
        yield first, stop


def _paint(
    stretches: list[_Stretch], stripes: list[Stripe], start: int, end: int, channels: int
) -> np.ndarray:
    if not 0 <= (end - start) * channels <= MAX_MASK_CELLS:
        raise InputError(
            f"cannot mask samples {start} to {end} of {channels} channels: "
            f"the range must run forwards and hold at most {MAX_MASK_CELLS} values"
        )
    return paint_mask([stretch.block for stretch in stretches], stripes, start, end, channels)
