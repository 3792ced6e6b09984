"""Sums over consecutive striped frames, and the stripe that they describe."""

from dataclasses import asdict, dataclass, replace
from typing import Self

import numpy as np

from lswlib.core.elementary import exp, log
from lswlib.core.jit import kernel
from lswlib.data.blocks import ProbabilityBlock, Reason, Stripe
from lswlib.data.span import Span
from lswlib.fibre.methods.protocol import State
from lswlib.fibre.methods.segmenting import VERSION_1, VERSION_2, Segmenting
from lswlib.fibre.methods.stream.numbers import DECIBEL

_POWER_UNIT, _MAX_DECIBELS = 2.0**-10, 100  # so that a review's sum of powers is exact
_LATER_FIELDS = ("horizon", "power", "began")


@dataclass(frozen=True, eq=False)
class Tally:
    """The sums are exact, so block boundaries leave no trace."""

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
    horizon: int | None = None  # None for version 1, which has neither of the next two
    power: float = 0.0  # over the background
    began: int = 0  # the start of the first stripe, if this one goes on from others

    @classmethod
    def of(cls, block: ProbabilityBlock, first: int, end: int) -> Self:
        start = block.span.start_sample
        span = block.span.at(start + first * block.hop, start + end * block.hop)
        strength = np.empty(0) if block.strength_db is None else block.strength_db[first:end]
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
            block.horizon,
            _total_power(strength.astype(np.float32)),
            span.start_sample,
        )

    @property
    def rules(self) -> Segmenting:
        return rules_for(self.horizon)

    def __add__(self, later: "Tally") -> "Tally":
        return replace(
            self,
            span=replace(self.span, end_sample=later.span.end_sample),
            end_time_ns=later.end_time_ns,
            frames=self.frames + later.frames,
            peak=max(self.peak, later.peak),
            probability=self.probability + later.probability,
            kind_probability=self.kind_probability + later.kind_probability,
            evidence=self.evidence + later.evidence,
            power=self.power + later.power,
        )

    def lies_elsewhere_than(self, other: "Tally") -> bool:
        return self.rules.differ(self.evidence / self.frames, other.evidence / other.frames)

    def stripe(self, closed_by: Reason | None) -> Stripe:
        first, end = (self.channel_edges[i] for i in self.rules.extent(self.evidence, self.frames))
        stripe = Stripe(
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
        if self.horizon is None:
            return stripe
        outlasted = self.span.end_sample - self.began >= self.horizon
        return replace(
            stripe,
            strength_db=round(DECIBEL * float(log(np.float32(self.power / self.frames))), 2),
            became_background=outlasted and closed_by is Reason.ENDED,
        )

    def state(self) -> State:
        left_out = _LATER_FIELDS if self.horizon is None else ()
        return {name: value for name, value in asdict(self).items() if name not in left_out}

    @classmethod
    def restored(cls, fields: State) -> Self:
        typed: State = {key: tuple(fields[key]) for key in ("kinds", "channel_edges")}
        typed["span"] = Span(**fields["span"])
        return cls(**fields | typed)


def rules_for(horizon: int | None) -> Segmenting:
    """The last stage loads no model, and knows a block's version by its horizon."""
    return VERSION_1 if horizon is None else VERSION_2


@kernel
def _total_power(decibels: np.ndarray) -> float:
    total = 0.0
    for value in decibels:
        power = exp(np.float32(min(value if value > 0 else 0, _MAX_DECIBELS) / DECIBEL))
        total += np.rint(power / _POWER_UNIT) * _POWER_UNIT
    return total
