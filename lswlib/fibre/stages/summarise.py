"""Beside the fourth stage: its input and output to a summary of each UTC minute."""

import math
from collections.abc import Iterable
from dataclasses import asdict
from itertools import takewhile
from typing import Any

from lswlib.core.packing import require_version
from lswlib.data.blocks import ProbabilityBlock, Reason, Stripe, Unknown
from lswlib.data.span import Span
from lswlib.data.summary import MINUTE_NS, Cut, Summary
from lswlib.fibre.stages.minute import Minute, minute_of

VERSION = 1
# These shape the summaries of this version.
MAX_MINUTES_OF_UNKNOWN = 1440  # of a longer gap, only so many minutes and the last are summarised
LONGEST_WAIT_SECONDS = 600  # for a stripe to close after a minute's end
LONGEST_WAIT_SAMPLES = 4096  # if that is longer
_CLOCK_JITTER_NS = 10**9
_RATE_TOLERANCE = 1e-3
_CLOSING_FRAMES = 512  # a stripe's closed event comes sooner than this after its last frame

_CUTS = {
    Reason.END_OF_STREAM: Cut.END_OF_STREAM,
    Reason.QUIET: Cut.QUIET,
    Reason.RESTARTED: Cut.RESTARTED,
}


class Summarise:
    """Gives a minute's summary once its samples, and the stripes among them, have ended.

    A minute runs from the sample nearest to its start, as it does for the mask client.
    """

    def __init__(self, state: dict[str, Any] | None = None) -> None:
        self._latest: Span | None = None  # the last block's
        self._current: Minute | None = None
        self._ended: list[Minute] = []  # they wait for a stripe to close
        #: The well has no model that fits, so no block will tell of its stream's end: see `flush`.
        self.unjudged = False
        if state is not None:
            require_version(state, VERSION, "the saved summaries")
            self._latest = state["latest"] and Span(**state["latest"])
            self._current = state["current"] and Minute.restored(state["current"])
            self._ended = [Minute.restored(minute) for minute in state["ended"]]
            self.unjudged = state["unjudged"]

    def push(self, block: ProbabilityBlock | Unknown, stripes: Iterable[Stripe]) -> list[Summary]:
        """Take a block, and the stripes that `Segment` gave for it."""
        reason = block.reason if isinstance(block, Unknown) else None
        if block.span.samples:
            self._count(block)
        minutes = [*self._ended, *filter(None, [self._current])]
        for stripe in stripes:
            for minute in minutes:
                if stripe.closed_by is None:
                    minute.note_opened(stripe)
                elif stripe.end_sample <= minute.span.end_sample + _longest_wait(minute):
                    minute.note_closed(stripe)
                else:
                    minute.stop_waiting()
        for minute in minutes:
            # By twice the wait the stripe is surely too long, so block sizes cannot matter.
            overdue = block.span.end_sample > minute.span.end_sample + 2 * _longest_wait(minute)
            if isinstance(block, Unknown) or overdue:
                minute.stop_waiting()
            else:
                minute.compact(block.span.end_sample - _CLOSING_FRAMES * block.hop)
        if reason in _CUTS:
            self._cut(_CUTS[reason])
        self.unjudged = reason in (Reason.NO_MODEL, Reason.WRONG_MODEL)
        return self._ready()

    def flush(self) -> list[Summary]:
        """Cut short the minute of an `unjudged` well that has gone quiet."""
        self._cut(Cut.QUIET)
        self.unjudged = False
        return self._ready()

    def state(self) -> dict[str, Any]:
        return {
            "version": VERSION,
            "latest": self._latest and asdict(self._latest),
            "current": self._current and self._current.state(),
            "ended": [minute.state() for minute in self._ended],
            "unjudged": self.unjudged,
        }

    def _count(self, block: ProbabilityBlock | Unknown) -> None:
        span, latest = block.span, self._latest
        if latest and (cut := _break_between(latest, span)):
            self._cut(cut)
        if (minute := self._current) is None:
            minute = Minute.starting(span, span.start_sample)
            minute.starts_late = span.sample_at(minute.number * MINUTE_NS) < span.start_sample
            minute.first = latest is None
        counted = 0
        while (edge := span.sample_at((minute.number + 1) * MINUTE_NS)) <= span.end_sample:
            minute.extend(block, edge)
            self._ended.append(minute)
            start, counted = minute.span.end_sample, counted + 1
            if isinstance(block, Unknown) and counted == MAX_MINUTES_OF_UNKNOWN:
                start = max(start, span.sample_at(minute_of(span, span.end_sample) * MINUTE_NS))
            minute = Minute.starting(span, start)
        minute.extend(block, span.end_sample)
        self._current, self._latest = minute, span

    def _cut(self, cut: Cut) -> None:
        minute, self._current = self._current, None
        if minute and minute.span.samples:
            minute.cut_short_by = cut
            self._ended.append(minute)

    def _ready(self) -> list[Summary]:
        ready = list(takewhile(lambda minute: minute.awaited <= 0, self._ended))
        del self._ended[: len(ready)]
        return [minute.summary() for minute in ready]


def by_block(
    results: Iterable[ProbabilityBlock | Unknown | Stripe],
) -> list[tuple[ProbabilityBlock | Unknown, list[Stripe]]]:
    """A chain's results as `Summarise.push` takes them: each block with the stripes it gave."""
    pairs: list[tuple[ProbabilityBlock | Unknown, list[Stripe]]] = []
    for result in results:
        if isinstance(result, Stripe):
            pairs[-1][1].append(result)
        else:
            pairs.append((result, []))
    return pairs


def _break_between(earlier: Span, later: Span) -> Cut | None:
    """Why two blocks cannot share a summary."""
    if later.start_sample != earlier.end_sample:
        return Cut.RESTARTED
    axes = [(s.channels, s.first_depth_m, s.channel_spacing_m) for s in (earlier, later)]
    same_rate = math.isclose(earlier.sample_rate, later.sample_rate, rel_tol=_RATE_TOLERANCE)
    if axes[0] != axes[1] or not same_rate:
        return Cut.FIBRE_CHANGED
    jump_ns = abs(later.start_time_ns - earlier.time_of(earlier.end_sample))
    return Cut.CLOCK_JUMPED if jump_ns > max(_CLOCK_JITTER_NS, 2e9 / later.sample_rate) else None


def _longest_wait(minute: Minute) -> float:
    return max(LONGEST_WAIT_SECONDS * minute.span.sample_rate, LONGEST_WAIT_SAMPLES)
