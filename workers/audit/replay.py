"""Running the detector over the raw topic again, and handing its results to the comparisons."""

from collections.abc import Callable, Iterable

import numpy as np

from lswlib.data.blocks import STRIPE_THRESHOLD, RawBlock, Reason, Stripe, Unknown
from lswlib.data.span import Span
from lswlib.fibre.stages.chain import Chain, Result
from lswlib.fibre.stages.continuity import Placement
from lswlib.fibre.stages.summarise import by_block
from workers.audit.comparable import Block, Comparable, replayed
from workers.audit.comparison import Comparison, Test
from workers.audit.model_history import ModelHistory
from workers.audit.report import Report
from workers.audit.summaries import SummaryReplay
from workers.kafka.model_store import ModelStore

_CLOCK_SLACK_NS = 5 * 10**8


class Replay:
    """A replay that begins `mid_stream` lacks the workers' state, so it checks nothing at first.

    Its probabilities *converge* once the model's memory has passed, or a run has begun or ended
    where the workers' did. Its stripes are *clear* from the next sample that is not striped.
    """

    def __init__(
        self,
        report: Report,
        store: ModelStore,
        history: ModelHistory,
        blocks: Comparison,
        events: Comparison,
        summaries: SummaryReplay | None,
        *,
        mid_stream: bool,
        events_trimmed: bool,
    ) -> None:
        self._report, self._store, self._history = report, store, history
        self._blocks, self._events, self._events_trimmed = blocks, events, events_trimmed
        self._summaries = summaries
        self._chain = Chain(store.get)
        self._converged = self._clear = not mid_stream
        self._run_start: int | None = None
        self._clear_from: int | None = None  # while the block that cleared it is the latest
        self._done = False

    def run(self, raw: Iterable[RawBlock]) -> None:
        for block in raw:
            self._push(block)
            if self._done:
                break
        if self._converged:
            self._blocks.finish()
        if self._clear:
            self._events.finish()
            if self._summaries:
                self._summaries.finish(stopped_early=self._done)
        elif self._converged:
            self._report.notes.append("No event was checked: one stripe covers the whole replay.")

    def _push(self, block: RawBlock) -> None:
        span, what_if = block.span, self._report.what_if
        placement = self._chain.transform.placement(span)
        if placement in (Placement.REPEAT, Placement.LATE):
            self._report.raw["dropped"] += 1
            return
        if placement is Placement.RESTART:
            # Pair up the old samples' results first: the new ones have the same indices.
            self._check(self._chain.flush(Reason.RESTARTED))
        if not self._converged and (placement is not Placement.NEXT or self._run_start is None):
            self._run_start = span.start_sample
            self._blocks.begin_at(_reaches(span))

        # A block's last sample is always held back, so its record shows what happened next.
        last = span.end_sample - 1
        witness = self._blocks.peek(
            _whose(lambda other: other.start_sample <= last < other.end_sample),
            wait_until=_whose(lambda other: other.start_sample > last),
        )
        verdict = _block_in(witness) if witness else None
        reason = verdict.reason if isinstance(verdict, Unknown) else None
        if verdict is None or (reason, verdict.model_id) == (Reason.GAP, None):
            model_id = self._history.latest
        else:
            model_id = self._history.follow(verdict.model_id)
        self._report.raw["replayed"] += 1
        self._check(self._chain.push(block, model_id))
        if what_if:
            what_if.push(block)
        if verdict and reason is Reason.QUIET and verdict.span.end_sample == span.end_sample:
            self._check(self._chain.flush(Reason.QUIET))
            if what_if:
                what_if.flush(Reason.QUIET)

    def _check(self, results: list[Result]) -> None:
        for block, stripes in by_block(results):
            self._check_block(block, replayed(self._report.well, block))
            for stripe in stripes:
                self._check_event(stripe, replayed(self._report.well, stripe))
            if self._summaries and self._clear:
                self._summaries.push(block, stripes)

    def _check_block(self, block: Block, item: Comparable) -> None:
        span, report = block.span, self._report
        self._clear_from = None
        if not self._converged and not self._converge(block, item):
            return
        self._blocks.expect(item)
        if report.period.overlaps(item.times) and block.model_id not in (None, *report.models):
            report.models.append(str(block.model_id))
        unstriped = _unstriped_samples(block)
        if not len(unstriped):
            return
        if not self._clear:
            self._clear, self._clear_from = True, int(unstriped[0])
            clear_ns = span.time_of(self._clear_from)
            self._events.begin_at(lambda event: event.times.start_ns >= clear_ns)
            if self._summaries:
                self._summaries.join_at(clear_ns)
        self._done |= report.period.ends_by(span.time_of(unstriped[-1]))

    def _converge(self, block: Block, item: Comparable) -> bool:
        start = block.span.start_sample
        if isinstance(block, Unknown):
            twin = self._blocks.peek(lambda published: published.identity == item.identity)
            self._converged = bool(twin and not twin.differences(item))
            if block.reason is not Reason.WARM_UP:
                self._run_start = block.span.end_sample
        else:
            memory = self._store.get(block.model_id).memory
            self._converged = start >= (self._run_start or 0) + memory
            # A long memory spans more published blocks than a comparison can hold.
            self._blocks.drop_while(_whose(lambda other: other.end_sample <= start))
        if self._converged:
            self._blocks.begin_at(_reaches(block.span))
        return self._converged

    def _check_event(self, stripe: Stripe, item: Comparable) -> None:
        if not self._clear or stripe.start_sample < (self._clear_from or 0):
            return
        if self._report.what_if:
            self._report.what_if.note_actual(stripe)
        if self._events_trimmed:
            first = self._events.peek(lambda _: True)
            if first and _order(first.content) > _order(stripe):
                return
            self._events_trimmed = False
        self._events.expect(item)


def _block_in(item: Comparable) -> Block | None:
    return item.content if isinstance(item.content, Block) else None


def _whose(test: Callable[[Span], bool]) -> Test:
    return lambda item: (block := _block_in(item)) is not None and test(block.span)


def _reaches(span: Span) -> Test:
    """Passes the blocks on a span's clock, from the one that holds its first sample on."""

    def test(other: Span) -> bool:
        skew_ns = span.time_of(other.start_sample) - other.start_time_ns
        return other.end_sample > span.start_sample and abs(skew_ns) <= _CLOCK_SLACK_NS

    return _whose(test)


def _unstriped_samples(block: Block) -> np.ndarray:
    """The first sample of each frame that lies in no stripe."""
    if isinstance(block, Unknown):
        return np.array([block.span.start_sample])
    frames = np.flatnonzero(~(block.probability >= STRIPE_THRESHOLD))
    return block.span.start_sample + frames * block.hop


def _order(event: object) -> tuple[int, ...]:
    return (event.start_time_ns, bool(event.closed_by)) if isinstance(event, Stripe) else ()
