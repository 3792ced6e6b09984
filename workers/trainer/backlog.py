"""The wells that wait for a model, and whose turn it is. It holds no samples."""

import math
from dataclasses import dataclass

from lswlib.data.blocks import ProbabilityBlock, Reason, Unknown
from lswlib.data.span import Span
from lswlib.fibre.parameters import RATE_TOLERANCE
from workers.trainer.obstacles import Obstacle

MAX_WELLS = 10_000  # any more are heard again once there is room
MIN_SAMPLES = 4096  # to wait for, however slow the well
MAX_VALUES = 2**28  # to wait for, however large the well: 1 GiB of float32
QUIET_SECONDS = 10.0
FIRST_RETRY_SECONDS = 15.0
LONGEST_RETRY_SECONDS = 900.0


@dataclass(eq=False)
class WaitingWell:
    """Times are on the monotonic clock."""

    name: str
    latest: Span  # of the samples that were not judged
    wanted: int  # how many samples to train and check on
    heard_at: float
    samples: int = 0
    samples_tried: int = 0
    obstacle: Obstacle | None = None
    retry_at: float = -math.inf
    retry_seconds: float = FIRST_RETRY_SECONDS

    def is_due(self, now: float) -> bool:
        """A well that has stopped is tried with what it has. The same samples are tried once."""
        enough = self.samples >= self.wanted or now - self.heard_at >= QUIET_SECONDS
        return enough and self.samples > self.samples_tried and now >= self.retry_at

    def postpone(self, obstacle: Obstacle, samples_tried: int, now: float) -> float:
        """Returns the seconds until the next try, which double while the samples are at fault."""
        self.obstacle, seconds = obstacle, FIRST_RETRY_SECONDS
        if obstacle is not Obstacle.PINNED:
            self.samples_tried, seconds = samples_tried, self.retry_seconds
            self.retry_seconds = min(2 * seconds, LONGEST_RETRY_SECONDS)
        self.retry_at = now + seconds
        return seconds


class Backlog:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self.wells: dict[str, WaitingWell] = {}

    def note(self, name: str, block: ProbabilityBlock | Unknown, now: float) -> None:
        """Take in what the workers published about a well."""
        if isinstance(block, ProbabilityBlock):
            self.wells.pop(name, None)
        elif block.reason in (Reason.NO_MODEL, Reason.WRONG_MODEL):
            span, well = block.span, self.wells.get(name)
            if well is None and len(self.wells) >= MAX_WELLS:
                return
            if well is None or not same_fibre(well.latest, span):
                well = self.wells[name] = WaitingWell(name, span, self._wanted(span), now)
            well.latest, well.heard_at = span, now
            well.samples += span.samples

    def next_due(self, now: float) -> WaitingWell | None:
        """First come, first served; but new wells go before those that have had a try."""
        due = (well for well in self.wells.values() if well.is_due(now))
        return min(due, key=lambda well: well.retry_at, default=None)

    def remove(self, well: WaitingWell) -> None:
        if self.wells.get(well.name) is well:  # else its fibre has changed again meanwhile
            del self.wells[well.name]

    def _wanted(self, span: Span) -> int:
        samples = max(round(self._seconds * span.sample_rate), MIN_SAMPLES)
        return min(samples, MAX_VALUES // span.channels)


def same_fibre(one: Span, other: Span) -> bool:
    """Whether one model can judge both."""
    same_rate = math.isclose(one.sample_rate, other.sample_rate, rel_tol=RATE_TOLERANCE)
    return same_rate and one.channels == other.channels
