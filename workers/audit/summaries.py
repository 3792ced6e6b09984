"""Replaying a well's summaries beside those that were published."""

from collections.abc import Sequence
from functools import partial

from lswlib.data.blocks import Stripe
from lswlib.data.summary import Cut, Summary
from lswlib.fibre.stages.summarise import Summarise
from workers.audit.comparable import Block, Comparable, replayed
from workers.audit.comparison import Comparison
from workers.audit.report import Report

_ROUNDING_NS = 1000  # published times are to the microsecond


class SummaryReplay:
    """Follows the topic on the workers' two choices that the blocks do not show.

    Those are where a well's summaries began, and where an unjudged well went quiet.
    """

    def __init__(self, report: Report, published: Comparison, *, trimmed: bool) -> None:
        self._report, self._published, self._trimmed = report, published, trimmed
        self._summarise = Summarise()
        self._any_published = published.peek(lambda _: True) is not None
        self._joined_ns: int | None = None  # set in mid-stream, until the workers' state is reached
        self._latest: Block | None = None
        self._comparing = False
        self._unpublished = 0
        self._checked_to_ns: int | None = None

    def join_at(self, time_ns: int) -> None:
        """The replay began in mid-stream, and its stripes are right from this time on."""
        self._joined_ns = time_ns
        self._published.begin_at(lambda item: item.times.end_ns > time_ns)

    def push(self, block: Block, stripes: Sequence[Stripe]) -> None:
        self._follow_quiet()
        span = block.span
        upcoming = self._ending_after(span.start_time_ns + _ROUNDING_NS)
        if (
            upcoming
            and upcoming.first
            and upcoming.span.start_sample == span.start_sample
            and abs(upcoming.span.start_time_ns - span.start_time_ns) <= _ROUNDING_NS
        ):
            if self._comparing:
                self._report.notes.append(f"Summaries began again at sample {span.start_sample}.")
            self._summarise, self._joined_ns = Summarise(), None
        self._latest = block
        self._check(self._summarise.push(block, stripes))

    def finish(self, *, stopped_early: bool) -> None:
        self._follow_quiet()
        if self._unpublished:
            self._report.notes.append(
                f"The first {self._unpublished} of the replay's summaries were not checked: "
                "they are from before the oldest that Kafka has, or it has none."
            )
        if self._joined_ns is None and not stopped_early:
            self._published.finish()
        elif (end_ns := self._checked_to_ns) is not None:
            self._published.finish(lambda item: item.times.start_ns + _ROUNDING_NS < end_ns)

    def _follow_quiet(self) -> None:
        if self._latest and self._summarise.unjudged:
            span = self._latest.span
            cut = self._ending_after(span.time_of(span.end_sample) - _ROUNDING_NS)
            if cut and (cut.cut_short_by, cut.span.end_sample) == (Cut.QUIET, span.end_sample):
                self._check(self._summarise.flush())

    def _ending_after(self, time_ns: int) -> Summary | None:
        item = self._published.peek(
            lambda item: isinstance(item.content, Summary) and item.times.end_ns > time_ns
        )
        return item.content if item and isinstance(item.content, Summary) else None

    def _check(self, summaries: list[Summary]) -> None:
        for summary in summaries:
            item = replayed(self._report.well, summary)
            if self._joined_ns is not None:
                if summary.first or item.times.start_ns < self._joined_ns:
                    continue  # the replay lacks some of its samples
                self._joined_ns, start_ns = None, item.times.start_ns - _ROUNDING_NS
                self._published.begin_at(partial(_starts_after, start_ns))
            self._comparing = self._comparing or self._is_due(item)
            if self._comparing:
                self._published.expect(item)
                self._checked_to_ns = item.times.end_ns
            else:
                self._unpublished += self._report.period.overlaps(item.times)

    def _is_due(self, item: Comparable) -> bool:
        """Whether the topic must have a summary: not if it predates the topic, or has expired."""
        oldest = self._published.peek(lambda _: True)
        if oldest is None or oldest.times.start_ns <= item.times.start_ns + _ROUNDING_NS:
            return self._any_published
        return not (self._trimmed or (isinstance(oldest.content, Summary) and oldest.content.first))


def _starts_after(time_ns: int, item: Comparable) -> bool:
    return item.times.start_ns >= time_ns
