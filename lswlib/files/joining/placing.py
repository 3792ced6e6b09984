"""Where each file's samples belong in a stream: straight on, after a gap, or overlapping."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lswlib.data.blocks import RawBlock
from lswlib.data.span import Span
from lswlib.files.clock import NS
from lswlib.files.part import Part

# Under one sample, so that a single missing or repeated sample is still noticed.
_JITTER_SAMPLES = 0.9
# Formats store the period to a nanosecond, and that error adds up along a file.
_PERIOD_ERROR_S = 1.5e-9
_RATE_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Placed:
    """The rows of `part` from `skipped` onwards, which are `span` of the stream."""

    part: Part
    span: Span
    skipped: int = 0

    def blocks(self, last: bool) -> Iterator[RawBlock]:
        start = self.span.start_sample
        for rows in self.part.rows(self.skipped, self.skipped + self.span.samples):
            end = start + len(rows)
            yield RawBlock(self.span.at(start, end), rows, last and end == self.span.end_sample)
            start = end

    def after(self, sample: int) -> "Placed":
        """What is left from stream sample `sample` onwards."""
        start = min(max(sample, self.span.start_sample), self.span.end_sample)
        skipped = self.skipped + start - self.span.start_sample
        return Placed(self.part, self.span.at(start, self.span.end_sample), skipped)


def place(part: Part, before: Span | None, jitter_s: float = 0.0) -> Placed:
    """Put `part` in the stream that has so far ended with `before`, less what they share.

    A part with a start time keeps it, so errors of the clock and of the rate never add up.
    One without follows straight on.
    """
    span = part.span
    if before is None:
        return Placed(part, span)
    expected_ns = before.time_of(before.end_sample)
    if part.start_time_ns is None:
        span = replace(span, start_time_ns=expected_ns)
    late_s = (span.start_time_ns - expected_ns) / NS
    drift_s = max(before.samples, span.samples) * _PERIOD_ERROR_S
    if NS % span.sample_rate == 0:
        drift_s = 0.0  # such a period is stored exactly
    on_time = abs(late_s) <= max(_JITTER_SAMPLES / span.sample_rate, jitter_s) + drift_s
    shift = 0 if on_time else round(late_s * span.sample_rate)
    skipped = min(max(-shift, 0), span.samples)
    start = before.end_sample + max(shift, 0)
    kept = span.at(skipped, span.samples)
    return Placed(part, replace(kept, start_sample=start, end_sample=start + kept.samples), skipped)


def change_between(before: Span, after: Span, depths: bool = True) -> str | None:
    """Why two spans cannot be of one stream, naming both values."""
    if before.channels != after.channels:
        return f"the channel count changes from {before.channels} to {after.channels}"
    if not math.isclose(before.sample_rate, after.sample_rate, rel_tol=_RATE_TOLERANCE):
        return f"the sample rate changes from {before.sample_rate:g} to {after.sample_rate:g} Hz"
    if depths and before.channel_spacing_m and after.channel_spacing_m:
        old, new = ([span.depth_of(0), span.depth_of(span.channels)] for span in (before, after))
        if not np.allclose(np.array(old), np.array(new), 0, abs(before.channel_spacing_m)):
            return f"the depths change from {old[0]:g}..{old[1]:g} m to {new[0]:g}..{new[1]:g} m"
    return None
