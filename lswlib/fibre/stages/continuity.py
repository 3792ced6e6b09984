"""Where a raw block falls in its well's stream."""

from dataclasses import asdict
from enum import StrEnum

from lswlib.data.span import Span
from lswlib.fibre.methods.protocol import State

_REMEMBERED_GAPS = 16
_CLOCK_DRIFT = 1e-4  # how far an interrogator's sample clock may run from its wall clock
_CLOCK_JITTER_NS = 10**8


class Placement(StrEnum):
    NEXT = "next"  # it continues the stream, perhaps after some samples already seen
    GAP = "gap"  # samples are missing before it
    RESTART = "restart"  # its index went back, and its time shows that these are other samples
    REPEAT = "repeat"  # all its samples were seen
    LATE = "late"  # it belongs in a gap that is already published as unknown


class Continuity:
    """`latest` is the span of the last block accepted."""

    def __init__(self, state: State | None = None) -> None:
        self.latest = Span(**state["latest"]) if state and state["latest"] else None
        self._gaps: list[list[int]] = list(state["gaps"]) if state else []

    def placement(self, span: Span) -> Placement:
        latest = self.latest
        if latest is None or span.start_sample == latest.end_sample:
            return Placement.NEXT
        if span.start_sample > latest.end_sample:
            return Placement.GAP
        if not _on_same_clock(span, latest):
            return Placement.RESTART
        if span.end_sample > latest.end_sample:
            return Placement.NEXT
        if any(start < span.end_sample and span.start_sample < end for start, end in self._gaps):
            return Placement.LATE
        return Placement.REPEAT

    def accept(self, span: Span) -> None:
        if self.latest is not None and span.start_sample > self.latest.end_sample:
            gap = [self.latest.end_sample, span.start_sample]
            self._gaps = [*self._gaps, gap][-_REMEMBERED_GAPS:]
        elif self.placement(span) is Placement.RESTART:
            self._gaps = []
        self.latest = span

    def state(self) -> State:
        return {"latest": self.latest and asdict(self.latest), "gaps": self._gaps}


def _on_same_clock(span: Span, latest: Span) -> bool:
    """Whether an earlier index has the time that the stream's clock gives it."""
    expected = latest.time_of(span.start_sample)
    behind = latest.time_of(latest.end_sample) - expected
    # A feeder that restarts its index is ahead by all that it went back; half of that is ample.
    tolerance = min(_CLOCK_JITTER_NS + _CLOCK_DRIFT * behind, behind / 2)
    return abs(span.start_time_ns - expected) <= max(tolerance, 2e9 / latest.sample_rate)
