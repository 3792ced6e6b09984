"""Counting the cells of one minute's mask, without painting it."""

from dataclasses import asdict, dataclass, field, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from lswlib.data.blocks import STRIPE_THRESHOLD, ProbabilityBlock, Reason, Stripe, Unknown
from lswlib.data.mask import runs
from lswlib.data.span import Span
from lswlib.data.summary import MINUTE_NS, Cut, Summary, depth_bin_edges

MAX_MODEL_IDS = 64


@dataclass(eq=False)
class Minute:
    """The counts so far. A striped frame's cells are known only once its stripe has closed."""

    number: int  # since 1970
    span: Span
    end_time_ns: int
    striped_by_depth: list[int]
    starts_late: bool = False
    first: bool = False
    cut_short_by: Cut | None = None
    final: bool = True
    unknown: dict[str, int] = field(default_factory=dict)
    stripe_count: int = 0
    strongest: Stripe | None = None
    model_ids: list[str] = field(default_factory=list)
    awaited: int = 0  # striped samples that no closed stripe covers yet
    # Their unusable cells, which the stripe may yet claim: the ends of the channels and samples.
    unusable: list[list[int]] = field(default_factory=list)

    @classmethod
    def starting(cls, clock: Span, sample: int) -> Self:
        empty, bins = clock.at(sample, sample), len(depth_bin_edges(clock.channels)) - 1
        return cls(minute_of(clock, sample), empty, empty.start_time_ns, [0] * bins)

    def extend(self, block: ProbabilityBlock | Unknown, end: int) -> None:
        """Count a block's samples, from this minute's last up to `end`."""
        if (start := self.span.end_sample) >= end:
            return
        self.span, self.end_time_ns = replace(self.span, end_sample=end), block.span.time_of(end)
        if block.model_id not in (None, *self.model_ids) and len(self.model_ids) < MAX_MODEL_IDS:
            self.model_ids.append(str(block.model_id))
        if isinstance(block, Unknown):
            self._count_unknown(block.reason, (end - start) * self.span.channels)
        else:
            self._count_frames(block, start, end)

    def note_opened(self, stripe: Stripe) -> None:
        self.stripe_count += self.span.start_sample <= stripe.start_sample < self.span.end_sample

    def note_closed(self, stripe: Stripe) -> None:
        start = max(stripe.start_sample, self.span.start_sample)
        end = min(stripe.end_sample, self.span.end_sample)
        if start < end and self.awaited > 0:
            self._cover(end - start, end, stripe.start_channel, stripe.end_channel)
            self.strongest = max(self.strongest or stripe, stripe, key=_strength)

    def stop_waiting(self) -> None:
        if self.awaited > 0:
            self.final = False
            self._cover(self.awaited, self.span.end_sample, 0, self.span.channels)

    def compact(self, before: int) -> None:
        """Slide together the unusable cells before a sample, which all lie in the open stripe."""
        joined: dict[tuple[int, int], list[int]] = {}
        recent = []
        for top, bottom, start, end in self.unusable:
            if end > before:
                recent.append([top, bottom, start, end])
            else:
                *_, other_start, other_end = joined.get((top, bottom), (0, 0))
                joined[top, bottom] = [top, bottom, start - (other_end - other_start), end]
        self.unusable = [*joined.values(), *recent]

    def summary(self) -> Summary:
        return Summary(
            minute_ns=self.number * MINUTE_NS,
            span=self.span,
            end_time_ns=self.end_time_ns,
            complete=not (self.starts_late or self.cut_short_by),
            cut_short_by=self.cut_short_by,
            first=self.first,
            final=self.final,
            striped_by_depth=tuple(self.striped_by_depth),
            unknown={Reason(name): cells for name, cells in sorted(self.unknown.items()) if cells},
            stripe_count=self.stripe_count,
            strongest=self.strongest,
            model_ids=tuple(self.model_ids),
        )

    def state(self) -> dict[str, Any]:
        return asdict(self) | {"unusable": np.array(self.unusable, np.int64)}

    @classmethod
    def restored(cls, state: dict[str, Any]) -> Self:
        stripe, cut = state["strongest"], state["cut_short_by"]
        typed = {
            "span": Span(**state["span"]),
            "cut_short_by": cut and Cut(cut),
            "strongest": stripe and Stripe(**stripe | {"closed_by": Reason(stripe["closed_by"])}),
            "unusable": state["unusable"].tolist(),
        }
        return cls(**state | typed)

    def _count_frames(self, block: ProbabilityBlock, start: int, end: int) -> None:
        origin, hop = block.span.start_sample, block.hop
        first, stop = (start - origin) // hop, -((origin - end) // hop)
        edges = (origin + hop * np.arange(first, stop + 1)).clip(start, end)
        lengths, probability = np.diff(edges), block.probability[first:stop]
        striped = probability >= STRIPE_THRESHOLD
        self.awaited += int(lengths[striped].sum())
        blind = np.isnan(block.evidence[first:stop]) | np.isnan(probability[:, None])
        if not blind.any():
            return
        self._count_unknown(Reason.UNUSABLE, int(lengths @ blind @ np.diff(block.channel_edges)))
        for probe in np.flatnonzero(blind[striped].any(axis=0)):
            channels = block.channel_edges[probe : probe + 2]
            for samples in edges[runs(blind[:, probe] & striped)].tolist():
                self.unusable.append([*channels, *samples])

    def _cover(self, samples: int, until: int, top: int, bottom: int) -> None:
        """Count as striped the channels `top` to `bottom` of the awaited samples before `until`."""
        self.awaited -= samples
        for index, (low, high) in enumerate(pairwise(depth_bin_edges(self.span.channels))):
            self.striped_by_depth[index] += samples * _overlap(low, high, top, bottom)
        for low, high, start, end in self.unusable:
            claimed = _overlap(low, high, top, bottom) * _overlap(start, end, 0, until)
            self._count_unknown(Reason.UNUSABLE, -claimed)
        self.unusable = [
            [low, high, max(start, until), end]
            for low, high, start, end in self.unusable
            if end > until
        ]

    def _count_unknown(self, reason: Reason, cells: int) -> None:
        self.unknown[reason.value] = self.unknown.get(reason.value, 0) + cells


def minute_of(clock: Span, sample: int) -> int:
    """The number of the last minute whose nearest sample is not after this one."""
    number = clock.time_of(sample) // MINUTE_NS
    while clock.sample_at((number + 1) * MINUTE_NS) <= sample:
        number += 1
    return number


def _overlap(start: int, end: int, other_start: int, other_end: int) -> int:
    return max(min(end, other_end) - max(start, other_start), 0)


def _strength(stripe: Stripe) -> tuple[float, ...]:
    """Version 1 models give no strength, so of their stripes the largest counts as strongest."""
    cells = (stripe.end_sample - stripe.start_sample) * (stripe.end_channel - stripe.start_channel)
    return -np.inf if stripe.strength_db is None else stripe.strength_db, cells
