"""The parts of many files in one order, at one rate, each in its place."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from lswlib.core.errors import InputError
from lswlib.data.span import Span
from lswlib.files.blame import shown
from lswlib.files.joining.placing import (
    MAX_SLIP,
    RATE_TOLERANCE,
    Joint,
    Placed,
    change_between,
    place,
)
from lswlib.files.options import ReadOptions
from lswlib.files.part import Part
from lswlib.files.text.units import DAY_NS, NS

_MEASURED_RATE_TOLERANCE = 5e-3


def in_order(files: Sequence[Sequence[Part]], options: ReadOptions) -> list[Part]:
    """All parts by time; or, if the files have no start times, in the order given."""
    first, *others = {file[0].start_time_ns or 0 for file in files}
    restarts = not others and abs(first) < DAY_NS  # each file's clock counts from its own start
    parts = [part for file in files for part in file]
    if 1 < len(files) == len(parts) and restarts:
        parts = [replace(part, start_time_ns=None) for part in parts]
    undated = [part for part in parts if part.start_time_ns is None]
    if undated and len(undated) < len(parts):
        raise InputError(
            f"{shown(undated[0].path)} has no start time, so it has no place among files that do"
        )
    if not undated:
        parts.sort(key=lambda part: part.span.start_time_ns)
    if options.start_time_ns is None:
        return parts
    if not undated:
        shift = options.start_time_ns - parts[0].span.start_time_ns
        return [replace(part, start_time_ns=part.span.start_time_ns + shift) for part in parts]
    dated = [replace(parts[0], start_time_ns=options.start_time_ns)]
    for part in parts[1:]:
        start_ns = dated[-1].span.time_of(dated[-1].samples + part.missing_before)
        dated.append(replace(part, start_time_ns=start_ns))
    return dated


def at_rate_of(part: Part, reference: Part) -> Part:
    """A part at another's rate, if only the wobble of their timestamps sets the two apart."""
    own, rate = part.span.sample_rate, reference.span.sample_rate
    measured = part.rate_is_measured and reference.rate_is_measured
    if not measured or not RATE_TOLERANCE / 2 < abs(own / rate - 1) < _MEASURED_RATE_TOLERANCE:
        return part
    drift_s = part.samples * abs(1 / own - 1 / rate)
    return replace(part, sample_rate=rate, start_error_s=part.start_error_s + drift_s)


def place_all(
    parts: Sequence[Part], before: Span | None, jitter_s: float, previous: Part | None = None
) -> list[Placed]:
    """Each part's place, which is empty for one that only repeats others."""
    reference = sorted(parts, key=lambda part: part.span.sample_rate)[len(parts) // 2]
    reference = at_rate_of(reference, previous or reference)
    parts = [at_rate_of(part, reference) for part in parts]
    for earlier, later in pairwise(parts):
        if change := change_between(earlier.span, later.span) or _change_of_quantity(
            earlier, later
        ):
            raise InputError(shown(f"{change} between {earlier.path} and {later.path}"))

    def placed_with(wobble_s: float) -> list[Placed]:
        places, end, last = [], before, previous
        for part in parts:
            wobbles = not part.missing_before and last is not None
            allowed_s = min(wobble_s, MAX_SLIP * part.samples / part.span.sample_rate) * wobbles
            places.append(placed := place(part, end, max(jitter_s, allowed_s), last))
            if placed.span.samples:
                end, last = placed.span, part
        return places

    # A clock that has been seen to run early runs late too, so gaps of that size are not real.
    places = placed_with(0.0)
    wobble_s = 2 * max((-each.late_s for each in places if each.joint is Joint.EARLY), default=0)
    if any(each.joint is Joint.GAP and each.late_s <= wobble_s for each in places):
        places = placed_with(wobble_s)
    return places


def keep_to_file_clocks(places: list[Placed]) -> None:
    """Where a rounded period would put a file's end a sample off, let the next file fix it."""
    for index, (earlier, later) in enumerate(pairwise(places)):
        span, next_ns = earlier.span, later.span.start_time_ns
        error_s = abs(next_ns - span.time_of(span.end_sample)) / NS
        joined = span.end_sample == later.span.start_sample
        if joined and 1 / span.sample_rate < error_s < span.samples * 2e-9:
            rate = span.samples * NS / (next_ns - span.start_time_ns)
            places[index] = replace(earlier, span=replace(span, sample_rate=rate))
            if later is places[-1]:
                places[-1] = replace(later, span=replace(later.span, sample_rate=rate))


def _change_of_quantity(earlier: Part, later: Part) -> str | None:
    old, new = earlier.description.quantity, later.description.quantity
    return f"the quantity changes from {old} to {new}" if old and new and old != new else None
