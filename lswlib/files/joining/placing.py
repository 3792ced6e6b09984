"""Where each file's samples belong in a stream: straight on, after a gap, or overlapping."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path

import numpy as np

from lswlib.core.errors import InputError
from lswlib.data.blocks import RawBlock
from lswlib.data.span import Span
from lswlib.files.blame import shown
from lswlib.files.joining.overlaps import repeated_rows
from lswlib.files.part import Part
from lswlib.files.text.units import NS

RATE_TOLERANCE = 1e-4
MAX_SLIP = 0.25  # of a file's length: a clock that is further off than this is not just drifting

# Under one sample, so that a single missing or repeated sample is still noticed.
_JITTER_SAMPLES = 0.9
# Formats store the period to a nanosecond, and that error adds up along a file.
_PERIOD_ERROR_S = 1.5e-9
_DATED_FOLDER = re.compile(r"\d+|.*(?<!\d)(\d{6}|(19|20)\d\d\D\d\d).*")


class Joint(StrEnum):
    """How a part meets the stream before it."""

    ON_TIME = "on_time"
    EXCUSED = "excused"  # it is off by no more than its clock, or the user, allows
    EARLY = "early"  # its clock overlaps the part before, but its samples are new
    GAP = "gap"
    REPEAT = "repeat"  # its first rows are those that the part before ends with
    PASSED = "passed"  # the stream is past its start, and what it had then is not at hand


@dataclass(frozen=True)
class Placed:
    """The rows of `part` from `skipped` onwards, which are `span` of the stream."""

    part: Part
    span: Span
    skipped: int = 0
    joint: Joint = Joint.ON_TIME
    late_s: float = 0.0  # by its own clock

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
        return replace(self, span=self.span.at(start, self.span.end_sample), skipped=skipped)


def place(
    part: Part, before: Span | None, jitter_s: float = 0.0, previous: Part | None = None
) -> Placed:
    """Put `part` in the stream that has so far ended with `before`, the last rows of `previous`.

    A part with a start time keeps it, so errors of the clock and of the rate never add up.
    One without follows straight on.
    """
    span = part.span
    if before is None:
        return Placed(part, span)
    expected_ns = before.time_of(before.end_sample)
    if part.start_time_ns is None:
        span = replace(span, start_time_ns=before.time_of(before.end_sample + part.missing_before))
    late_s = (span.start_time_ns - expected_ns) / NS
    joint, shift = _joint(part, before, late_s, jitter_s, previous)
    if not shift:  # of the times that its clock allows, it takes the nearest to following on
        error_ns = round(part.start_error_s * NS)
        nearest = min(
            max(expected_ns, span.start_time_ns - error_ns), span.start_time_ns + error_ns
        )
        span = replace(span, start_time_ns=nearest)
    skipped = min(max(-shift, 0), span.samples)
    start = before.end_sample + max(shift, 0)
    kept = span.at(skipped, span.samples)
    kept = replace(kept, start_sample=start, end_sample=start + kept.samples)
    return Placed(part, kept, skipped, joint, late_s)


def _joint(
    part: Part, before: Span, late_s: float, jitter_s: float, previous: Part | None
) -> tuple[Joint, int]:
    """The joint, and the samples that are missing at it, or if negative, repeated."""
    rate = part.span.sample_rate
    late = round(late_s * rate)
    same_file = previous is not None and previous.path == part.path
    if part.missing_before and (part.start_time_ns is None or (same_file and late_s > jitter_s)):
        return Joint.GAP, part.missing_before
    drift_s = max(before.samples, part.samples) * _PERIOD_ERROR_S if NS % rate else 0.0
    if abs(late_s) <= _JITTER_SAMPLES / rate + drift_s:
        return Joint.ON_TIME, 0
    error_s = part.start_error_s + (previous or part).start_error_s + drift_s
    if previous and late < 0:
        slack = math.ceil(error_s * rate)
        if repeated := repeated_rows(previous, part, -late, slack):
            return Joint.REPEAT, -repeated
    if abs(late_s) <= max(error_s, jitter_s + drift_s):
        return Joint.EXCUSED, 0
    if late > 0:
        return Joint.GAP, late
    if previous is None or -late > previous.samples:
        return Joint.PASSED, late
    elsewhere = not of_one_fibre(previous.path.parent, part.path.parent)
    if elsewhere or -late > MAX_SLIP * previous.samples:
        raise InputError(
            shown(
                f"{part.path} starts {-late_s:g} s before {previous.path} ends, but their samples "
                "differ. If they are two fibres, give one at a time. If the clock is wrong, join "
                f"them with --jitter {math.ceil(-late_s * 1000 + 0.5) / 1000:g}"
            )
        )
    return Joint.EARLY, 0


def of_one_fibre(folder: Path, other: Path) -> bool:
    """Whether two folders are the same, or differ only as those of different days or hours do."""
    differing = set(folder.absolute().parts) ^ set(other.absolute().parts)
    return all(map(_DATED_FOLDER.fullmatch, differing))


def change_between(before: Span, after: Span, depths: bool = True) -> str | None:
    """Why two spans cannot be of one stream, naming both values."""
    if before.channels != after.channels:
        return f"the channel count changes from {before.channels} to {after.channels}"
    if not math.isclose(before.sample_rate, after.sample_rate, rel_tol=RATE_TOLERANCE):
        return f"the sample rate changes from {before.sample_rate:g} to {after.sample_rate:g} Hz"
    if depths and before.channel_spacing_m and after.channel_spacing_m:
        old, new = ([span.depth_of(0), span.depth_of(span.channels)] for span in (before, after))
        if not np.allclose(np.array(old), np.array(new), 0, abs(before.channel_spacing_m)):
            return f"the depths change from {old[0]:g}..{old[1]:g} m to {new[0]:g}..{new[1]:g} m"
    return None
