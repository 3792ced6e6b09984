"""The fourth stage: probabilities to stripes, each with a time range, a depth range and a kind."""

from dataclasses import replace

import numpy as np

from lswlib.core.packing import require_version
from lswlib.data.blocks import STRIPE_THRESHOLD, ProbabilityBlock, Reason, Stripe, Unknown
from lswlib.data.mask import runs
from lswlib.fibre.methods.protocol import STATE_VERSION, State
from lswlib.fibre.stages.tally import Tally, rules_for


class Segment:
    """Gives each stripe twice: once when it opens, and once when it closes."""

    def __init__(self, state: State | None = None) -> None:
        self._announced: Tally | None = None  # the open stripe, up to its last review
        self._recent: Tally | None = None  # striped frames since then
        if state is not None:
            require_version(state, STATE_VERSION, "the saved state")
            self._announced = state["announced"] and Tally.restored(state["announced"])
            self._recent = state["recent"] and Tally.restored(state["recent"])

    def push(self, block: ProbabilityBlock | Unknown) -> list[Stripe]:
        if isinstance(block, Unknown):
            return self._close(block.reason)
        out = [] if self._continued_by(block) else self._close(Reason.GAP)
        done = 0
        for first, end in runs(block.probability >= STRIPE_THRESHOLD).tolist():
            if first > done:
                out += self._close(_why_not_striped(block, done))
            out += self._extend(block, first, end)
            done = end
        if done < len(block.probability):
            out += self._close(_why_not_striped(block, done))
        return out

    def state(self) -> State:
        return {
            "version": STATE_VERSION,
            "announced": self._announced and self._announced.state(),
            "recent": self._recent and self._recent.state(),
        }

    def _continued_by(self, block: ProbabilityBlock) -> bool:
        tally = self._recent or self._announced
        return tally is None or (
            (tally.span.end_sample, tally.model_id, tally.kinds, tally.channel_edges)
            == (block.span.start_sample, block.model_id, block.kinds, block.channel_edges)
        )

    def _extend(self, block: ProbabilityBlock, first: int, end: int) -> list[Stripe]:
        out, rules = [], rules_for(block.horizon)
        while first < end:
            period = -(-(rules.review if self._announced else rules.announce) // block.hop)
            due = first + max(period - (self._recent.frames if self._recent else 0), 1)
            tally = Tally.of(block, first, min(due, end))
            self._recent = self._recent + tally if self._recent else tally
            if due <= end:
                out += self._review(may_split=True)
            first = due
        return out

    def _review(self, *, may_split: bool) -> list[Stripe]:
        """Add the recent frames to the open stripe, or open a new one with them."""
        announced, recent, self._recent = self._announced, self._recent, None
        if recent is None:
            return []
        if announced and not (may_split and recent.lies_elsewhere_than(announced)):
            self._announced = announced + recent
            return []
        self._announced = replace(recent, began=announced.began) if announced else recent
        closed = [announced.stripe(Reason.RANGE_CHANGED)] if announced else []
        return [*closed, recent.stripe(None)]

    def _close(self, reason: Reason) -> list[Stripe]:
        out = self._review(may_split=False)
        announced, self._announced = self._announced, None
        return [*out, announced.stripe(reason)] if announced else out


def _why_not_striped(block: ProbabilityBlock, frame: int) -> Reason:
    return Reason.UNUSABLE if np.isnan(block.probability[frame]) else Reason.ENDED
