"""One well in one stage: the stage's object, and how far the stream has come through it."""

from lswlib.data.blocks import FeatureBlock, ProbabilityBlock, RawBlock, Reason, Stripe, Unknown
from lswlib.data.span import Span
from lswlib.data.summary import Summary
from workers.pipeline.checkpoint import SavedWell
from workers.pipeline.stages import Stage

Block = FeatureBlock | ProbabilityBlock | Unknown
Result = Block | Stripe | Summary


class Well:
    """`running` says that the stage may hold samples, or a stripe, that it has not passed on."""

    def __init__(self, stage: Stage, saved: SavedWell | None = None) -> None:
        self._stage = stage
        self.instance = stage.create(saved.stage if saved else None)
        saved = saved or SavedWell(False, None, None, None, {})
        self.running, self.model_id = saved.running, saved.model_id
        self._taken, self._given = saved.taken, saved.given

    @property
    def needs_flush(self) -> bool:
        """Whether the stage holds back something that only a flush or more samples release."""
        if self._stage.gives_events:
            return self.instance.unjudged
        return self._stage.takes_samples and self.running

    def push_raw(self, block: RawBlock, model_id: str | None) -> list[Result]:
        results = self.instance.push(block, model_id)
        self.running, self.model_id = self.instance.running, model_id
        return self._passed(results)

    def flush(self, reason: Reason) -> list[Result]:
        self.running = False
        return self._passed(self.instance.flush(reason))

    def push(self, block: Block) -> list[Result]:
        """Take an earlier stage's block. Any before it that were lost or rejected are a gap."""
        span, instance, results = block.span, self.instance, []
        if self._taken is not None and span.start_sample > self._taken:
            instance = self._stage.create(instance.state())  # the block may yet be refused
            results = instance.push(_gap(span, self._taken, span.start_sample))
        results += instance.push(block)
        self.instance, self._taken = instance, span.end_sample
        self.running, self.model_id = not isinstance(block, Unknown), block.model_id
        return self._passed(results)

    def abandon(self, block: RawBlock | Block) -> list[Result]:
        """Start afresh after a block that broke the stage. What the stage held is unknown."""
        span = block.span
        self.instance, self.running, self._taken = self._stage.create(None), False, span.end_sample
        if isinstance(block, RawBlock):
            self.instance.push(block, None)  # so that it still knows a repeat when it sees one
        if self._stage.gives_events:
            return []
        start = span.start_sample if self._given is None else self._given
        return self._passed([_gap(span, min(start, span.start_sample), span.end_sample)])

    def saved(self) -> SavedWell:
        state = self.instance.state()
        return SavedWell(self.running, self.model_id, self._taken, self._given, state)

    def _passed(self, results: list[Result]) -> list[Result]:
        if results and isinstance(results[-1], Block):
            self._given = results[-1].span.end_sample
        return results


def _gap(clock: Span, start_sample: int, end_sample: int) -> Unknown:
    return Unknown(clock.at(start_sample, end_sample), None, Reason.GAP)
