"""Running the detector over the raw topic again, and handing its results to the comparisons."""

from collections.abc import Callable, Iterable

import numpy as np

from lswlib.data.blocks import STRIPE_THRESHOLD, RawBlock, Reason, Stripe, Unknown
from lswlib.data.span import Span
from lswlib.fibre.stages.chain import Chain, Result
from lswlib.fibre.stages.continuity import Placement
from workers.audit.comparison import Comparison, Test
from workers.audit.entries import Block, Entry, replayed
from workers.audit.report import Report
from workers.audit.stamps import Stamps
from workers.kafka.model_store import ModelStore

_CLOCK_SLACK_NS = 5 * 10**8


class Replay:
    """A replay that begins `mid_stream` lacks the workers' state, so it checks nothing at first.

    Its probabilities are *settled* once the model's memory has passed, or a run has begun or ended
    where the workers' did. Its stripes are *clear* from the next sample that is not striped.
    """

    def __init__(
        self,
        report: Report,
        registry: ModelStore,
        stamps: Stamps,
        blocks: Comparison,
        events: Comparison,
        *,
        mid_stream: bool,
        events_trimmed: bool,
    ) -> None:
        self._report, self._registry, self._stamps = report, registry, stamps
        self._blocks, self._events, self._events_trimmed = blocks, events, events_trimmed
        self._chain = Chain(registry.get)
        self._settled = self._clear = not mid_stream
        self._run_start: int | None = None
        self._clear_from: int | None = None  # while the block that cleared it is the latest
        self._done = False

    def run(self, raw: Iterable[RawBlock]) -> None:
        for block in raw:
            self._push(block)
            if self._done:
                break
        if self._settled:
            self._blocks.finish()
        if self._clear:
            self._events.finish()
        elif self._settled:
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
        if not self._settled and (placement is not Placement.NEXT or self._run_start is None):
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
            model_id = self._stamps.latest
        else:
            model_id = self._stamps.follow(verdict.model_id)
        self._report.raw["replayed"] += 1
        self._check(self._chain.push(block, model_id))
        if what_if:
            what_if.push(block)
        if verdict and reason is Reason.QUIET and verdict.span.end_sample == span.end_sample:
            self._check(self._chain.flush(Reason.QUIET))
            if what_if:
                what_if.flush(Reason.QUIET)

    def _check(self, results: list[Result]) -> None:
        for result in results:
            entry = replayed(self._report.well, result)
            if isinstance(result, Stripe):
                self._check_event(result, entry)
            else:
                self._check_block(result, entry)

    def _check_block(self, block: Block, entry: Entry) -> None:
        span, report = block.span, self._report
        self._clear_from = None
        if not self._settled and not self._settle(block, entry):
            return
        self._blocks.expect(entry)
        if report.period.overlaps(entry.times) and block.model_id not in (None, *report.models):
            report.models.append(str(block.model_id))
        unstriped = _unstriped_samples(block)
        if not len(unstriped):
            return
        if not self._clear:
            self._clear, self._clear_from = True, int(unstriped[0])
            clear_ns = span.time_of(self._clear_from)
            self._events.begin_at(lambda event: event.times.start_ns >= clear_ns)
        self._done |= report.period.ends_by(span.time_of(unstriped[-1]))

    def _settle(self, block: Block, entry: Entry) -> bool:
        start = block.span.start_sample
        if isinstance(block, Unknown):
            twin = self._blocks.peek(lambda published: published.identity == entry.identity)
            self._settled = bool(twin and not twin.differences(entry))
            if block.reason is not Reason.WARM_UP:
                self._run_start = block.span.end_sample
        else:
            memory = self._registry.get(block.model_id).memory
            self._settled = start >= (self._run_start or 0) + memory
        if self._settled:
            self._blocks.begin_at(_reaches(block.span))
        return self._settled

    def _check_event(self, stripe: Stripe, entry: Entry) -> None:
        if not self._clear or stripe.start_sample < (self._clear_from or 0):
            return
        if self._report.what_if:
            self._report.what_if.note_actual(stripe)
        if self._events_trimmed:
            first = self._events.peek(lambda _: True)
            if first and _order(first.content) > _order(stripe):
                return
            self._events_trimmed = False
        self._events.expect(entry)


def _block_in(entry: Entry) -> Block | None:
    return entry.content if isinstance(entry.content, Block) else None


def _whose(test: Callable[[Span], bool]) -> Test:
    return lambda entry: (block := _block_in(entry)) is not None and test(block.span)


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
