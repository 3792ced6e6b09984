"""The fourth stage: probabilities to stripes, each with a time range, a depth range and a kind."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from lswlib.core.packing import require_version
from lswlib.data.blocks import STRIPE_THRESHOLD, ProbabilityBlock, Reason, Stripe, Unknown
from lswlib.data.mask import runs
from lswlib.data.span import Span
from lswlib.fibre.methods.protocol import STATE_VERSION, State

# A stripe is announced after this many samples, and its depth range reviewed as often.
REVIEW = 64
_DECISIVE = 4.0  # mean log-odds
_LEAST_CHANGE = 3  # probes


@dataclass(frozen=True, eq=False)
class _Tally:
    """Sums over consecutive striped frames. They are exact, so block boundaries leave no trace."""

    span: Span
    end_time_ns: int
    model_id: str
    kinds: tuple[str, ...]
    channel_edges: tuple[int, ...]
    frames: int
    peak: float
    probability: float
    kind_probability: np.ndarray
    evidence: np.ndarray

    @classmethod
    def of(cls, block: ProbabilityBlock, first: int, end: int) -> "_Tally":
        start = block.span.start_sample
        span = block.span.at(start + first * block.hop, start + end * block.hop)
        return cls(
            span,
            block.span.time_of(span.end_sample),
            block.model_id,
            block.kinds,
            block.channel_edges,
            end - first,
            float(block.probability[first:end].max()),
            float(block.probability[first:end].sum(dtype=float)),
            np.nansum(block.kind_probability[first:end].astype(np.float16), 0, dtype=float),
            np.nansum(block.evidence[first:end], 0, dtype=float),
        )

    def __add__(self, later: "_Tally") -> "_Tally":
        return replace(
            self,
            span=replace(self.span, end_sample=later.span.end_sample),
            end_time_ns=later.end_time_ns,
            frames=self.frames + later.frames,
            peak=max(self.peak, later.peak),
            probability=self.probability + later.probability,
            kind_probability=self.kind_probability + later.kind_probability,
            evidence=self.evidence + later.evidence,
        )

    def lies_elsewhere_than(self, other: "_Tally") -> bool:
        """Whether several probes are surely hit in one and surely not in the other."""
        mine, theirs = self.evidence / self.frames, other.evidence / other.frames
        flipped = (np.minimum(mine, theirs) < -_DECISIVE) & (np.maximum(mine, theirs) > _DECISIVE)
        return bool(flipped.sum() >= _LEAST_CHANGE)

    def stripe(self, closed_by: Reason | None) -> Stripe:
        first, end = (self.channel_edges[probe] for probe in likeliest_range(self.evidence))
        return Stripe(
            start_sample=self.span.start_sample,
            end_sample=self.span.end_sample,
            start_channel=first,
            end_channel=end,
            start_time_ns=self.span.start_time_ns,
            end_time_ns=self.end_time_ns,
            start_depth_m=self.span.depth_of(first),
            end_depth_m=self.span.depth_of(end),
            kind=self.kinds[int(self.kind_probability.argmax())],
            peak_probability=round(self.peak, 6),
            mean_probability=round(self.probability / self.frames, 6),
            model_id=self.model_id,
            closed_by=closed_by,
        )


def likeliest_range(evidence: np.ndarray) -> tuple[int, int]:
    """The run of probes with the most evidence; of equals, the widest."""
    total = np.concatenate([[0], np.cumsum(evidence)])
    gain = total[1:] - np.minimum.accumulate(total[:-1])
    end = len(gain) - int(gain[::-1].argmax())
    return int(total[:end].argmin()), end


class Segment:
    """Gives each stripe twice: once when it opens, and once when it closes."""

    def __init__(self, state: State | None = None) -> None:
        self._announced: _Tally | None = None  # the open stripe, up to its last review
        self._recent: _Tally | None = None  # striped frames since then
        if state is not None:
            require_version(state, STATE_VERSION, "the saved state")
            self._announced, self._recent = (
                _restored(state["announced"]),
                _restored(state["recent"]),
            )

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
            "announced": self._announced and asdict(self._announced),
            "recent": self._recent and asdict(self._recent),
        }

    def _continued_by(self, block: ProbabilityBlock) -> bool:
        tally = self._recent or self._announced
        return tally is None or (
            (tally.span.end_sample, tally.model_id, tally.kinds, tally.channel_edges)
            == (block.span.start_sample, block.model_id, block.kinds, block.channel_edges)
        )

    def _extend(self, block: ProbabilityBlock, first: int, end: int) -> list[Stripe]:
        out = []
        period = -(-REVIEW // block.hop)
        while first < end:
            due = first + max(period - (self._recent.frames if self._recent else 0), 1)
            tally = _Tally.of(block, first, min(due, end))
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
        self._announced = recent
        closed = [announced.stripe(Reason.RANGE_CHANGED)] if announced else []
        return [*closed, recent.stripe(None)]

    def _close(self, reason: Reason) -> list[Stripe]:
        out = self._review(may_split=False)
        announced, self._announced = self._announced, None
        return [*out, announced.stripe(reason)] if announced else out


def _why_not_striped(block: ProbabilityBlock, frame: int) -> Reason:
    return Reason.UNUSABLE if np.isnan(block.probability[frame]) else Reason.ENDED


def _restored(fields: State | None) -> _Tally | None:
    if fields is None:
        return None
    typed: State = {key: tuple(fields[key]) for key in ("kinds", "channel_edges")}
    typed["span"] = Span(**fields["span"])
    return _Tally(**fields | typed)
