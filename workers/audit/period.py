"""The part of a well's stream that an audit is asked about."""

from dataclasses import dataclass
from typing import NamedTuple

from lswlib.core.errors import InputError
from lswlib.data.blocks import ProbabilityBlock, Stripe, Unknown
from lswlib.data.summary import Summary

EARLIEST = -(2**63)


class Times(NamedTuple):
    start_ns: int
    end_ns: int


def times_of(result: ProbabilityBlock | Unknown | Stripe | Summary) -> Times:
    if isinstance(result, Summary):
        return Times(result.span.start_time_ns, result.end_time_ns)
    if isinstance(result, Stripe):
        return Times(result.start_time_ns, result.end_time_ns)
    return Times(result.span.start_time_ns, result.span.time_of(result.span.end_sample))


@dataclass(frozen=True, slots=True)
class Period:
    """A range of the samples' own times. None leaves an end open."""

    from_ns: int | None = None
    to_ns: int | None = None

    def __post_init__(self) -> None:
        if self.from_ns is not None and self.ends_by(self.from_ns):
            raise InputError("the period to audit ends before it starts")

    def overlaps(self, times: Times) -> bool:
        started = self.from_ns is None or self.from_ns < max(times.end_ns, times.start_ns + 1)
        return started and not self.ends_by(times.start_ns)

    def ends_by(self, time_ns: int) -> bool:
        return self.to_ns is not None and self.to_ns <= time_ns
