"""How much of a well's last hour was striped."""

from collections import deque
from typing import Any, NamedTuple

from lswlib.data.blocks import ProbabilityBlock, Stripe, Unknown
from lswlib.data.span import Span
from lswlib.data.summary import MINUTE_NS, Summary

MINUTES = 60
_MAX_UNKNOWN = 200


class _Stretch(NamedTuple):
    """Striped and unknown time are weighted by the share of the fibre."""

    minute_ns: int
    end_ns: int
    duration_ns: int
    striped_ns: float
    unknown_ns: float
    stripes: int
    strongest_db: float | None


class Striping:
    """Summaries tell of the finished minutes, and blocks and events of the time since."""

    def __init__(self) -> None:
        self._summarised: deque[_Stretch] = deque(maxlen=2 * MINUTES)  # a minute may come in parts
        self._latest: Span | None = None
        self._followed_from_ns = 0
        self._unknown: deque[tuple[int, int]] = deque(maxlen=_MAX_UNKNOWN)  # ranges of time

    def add_block(self, block: ProbabilityBlock | Unknown) -> None:
        span, latest = block.span, self._latest
        start_ns, self._latest = span.start_time_ns, span
        if latest is None or start_ns < self._followed_from_ns:
            self._followed_from_ns = start_ns
            self._unknown.clear()
        if isinstance(block, Unknown):
            if (
                latest
                and self._unknown
                and self._unknown[-1][1] == latest.time_of(latest.end_sample)
            ):
                start_ns = self._unknown.pop()[0]
            self._unknown.append((start_ns, span.time_of(span.end_sample)))

    def add_summary(self, summary: Summary) -> None:
        if self._summarised and summary.end_time_ns < self._summarised[-1].end_ns:
            self._summarised.clear()
        duration_ns = max(summary.end_time_ns - summary.span.start_time_ns, 1)
        self._summarised.append(
            _Stretch(
                summary.minute_ns,
                summary.end_time_ns,
                duration_ns,
                duration_ns * summary.striped_cells / summary.cells,
                duration_ns * summary.unknown_cells / summary.cells,
                summary.stripe_count,
                summary.strongest.strength_db if summary.strongest else None,
            )
        )

    def figures(self, stripes: deque[Stripe]) -> dict[str, Any]:
        """`stripes` are the well's latest."""
        stretches = [*self._summarised, *self._since_summaries(stripes)]
        oldest_ns = stretches[-1].minute_ns - (MINUTES - 1) * MINUTE_NS if stretches else 0
        stretches = [stretch for stretch in stretches if stretch.minute_ns >= oldest_ns]
        by_minute: list[list[_Stretch]] = [[] for _ in range(MINUTES)]
        for stretch in stretches:
            by_minute[min((stretch.minute_ns - oldest_ns) // MINUTE_NS, MINUTES - 1)].append(
                stretch
            )
        strengths = [s.strongest_db for s in stretches if s.strongest_db is not None]
        striped, unknown = _shares(stretches) or (None, None)
        return {
            "striped_share": striped,
            "unknown_share": unknown,
            "stripe_count": sum(stretch.stripes for stretch in stretches),
            "strongest_db": max(strengths, default=None),
            "minutes": list(map(_shares, by_minute)),
        }

    def _since_summaries(self, stripes: deque[Stripe]) -> list[_Stretch]:
        if (span := self._latest) is None:
            return []
        end_ns = span.time_of(span.end_sample)
        start_ns = max(self._followed_from_ns, end_ns - MINUTES * MINUTE_NS)
        if self._summarised:
            start_ns = max(start_ns, self._summarised[-1].end_ns)
        if len(stripes) == stripes.maxlen:
            start_ns = max(start_ns, stripes[0].start_time_ns)
        if start_ns >= end_ns:
            return []

        def overlap(first_ns: int, last_ns: int) -> int:
            return max(min(last_ns, end_ns) - max(first_ns, start_ns), 0)

        striped_ns, count, strengths = 0.0, 0, []
        for stripe in stripes:
            if shared_ns := overlap(
                stripe.start_time_ns, stripe.end_time_ns if stripe.closed_by else end_ns
            ):
                striped_ns += shared_ns * min(
                    (stripe.end_channel - stripe.start_channel) / span.channels, 1
                )
                count += stripe.start_time_ns >= start_ns
                strengths += [] if stripe.strength_db is None else [stripe.strength_db]
        unknown_ns = sum(overlap(*times) for times in self._unknown)
        minute_ns, strongest = (end_ns - 1) // MINUTE_NS * MINUTE_NS, max(strengths, default=None)
        return [
            _Stretch(minute_ns, end_ns, end_ns - start_ns, striped_ns, unknown_ns, count, strongest)
        ]


def _shares(stretches: list[_Stretch]) -> tuple[float, float] | None:
    """The striped and the unknown share."""
    if not (duration_ns := sum(stretch.duration_ns for stretch in stretches)):
        return None
    striped_ns = sum(stretch.striped_ns for stretch in stretches)
    unknown_ns = sum(stretch.unknown_ns for stretch in stretches)
    return round(striped_ns / duration_ns, 6), round(unknown_ns / duration_ns, 6)
