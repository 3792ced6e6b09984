"""The result of running a model over a recording."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from lswlib.core.errors import InputError
from lswlib.data.blocks import ProbabilityBlock, Reason, Stripe, Unknown
from lswlib.data.mask import paint_mask, runs


class Detection:
    """`segments` are the stripes, in order; `unknown` the ranges that were not judged."""

    def __init__(self, results: Iterable[ProbabilityBlock | Unknown | Stripe]) -> None:
        self.segments: list[Stripe] = []
        self._blocks: list[ProbabilityBlock | Unknown] = []
        for result in results:
            if not isinstance(result, Stripe):
                self._blocks.append(result)
            elif result.closed_by is not None:
                self.segments.append(result)
        self._samples = max((block.span.end_sample for block in self._blocks), default=0)

    @property
    def unknown(self) -> list[Unknown]:
        found: list[Unknown] = []
        for part in (part for block in self._blocks for part in unknown_in(block)):
            last = found[-1] if found else None
            if (
                last
                and last.reason == part.reason
                and last.span.end_sample == part.span.start_sample
            ):
                span = last.span.at(last.span.start_sample, part.span.end_sample)
                found[-1] = Unknown(span, last.model_id, last.reason)
            else:
                found.append(part)
        return found

    @cached_property
    def probability(self) -> np.ndarray:
        """Each sample's probability of a stripe at some depth; NaN where that is unknown."""
        probability = np.full(self._samples, np.nan, np.float32)
        for block in self._blocks:
            if isinstance(block, ProbabilityBlock):
                span = block.span
                probability[span.start_sample : span.end_sample] = block.probability.repeat(
                    block.hop
                )
        return probability

    def mask(self, start_sample: int = 0, end_sample: int | None = None) -> np.ndarray:
        """A [time, channel] array of `Mask` values, for all samples or a range of them."""
        end_sample = self._samples if end_sample is None else end_sample
        if not 0 <= start_sample <= end_sample:
            raise InputError(f"samples {start_sample} to {end_sample} are not a range")
        channels = self._blocks[0].span.channels if self._blocks else 0
        return paint_mask(self._blocks, self.segments, start_sample, end_sample, channels)


def unknown_in(block: ProbabilityBlock | Unknown) -> list[Unknown]:
    """The samples of a block that are unknown at every depth."""
    if isinstance(block, Unknown):
        return [block]
    bounds = block.span.start_sample + runs(np.isnan(block.probability)) * block.hop
    return [Unknown(block.span.at(*pair), block.model_id, Reason.UNUSABLE) for pair in bounds]
