"""What a file's numbers for time count, and from when, where it does not say."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from lswlib.core.errors import InputError
from lswlib.files.text.dates import parse_in_zone, parse_time
from lswlib.files.text.units import DAY_NS, NS, nanoseconds_in

_SLOWEST_PERIOD_S = 100  # beyond it, a unit that was only assumed is not believed
_YEAR_NS = 365.25 * DAY_NS


@dataclass(frozen=True)
class TimeScale:
    """It is `doubtful` if the user should be told that it was assumed."""

    name: str
    unit_ns: float
    epoch_ns: int = 0
    doubtful: bool = False

    def time_of(self, number: Fraction, error: float = 0.0) -> int:
        """The time of a number that is known to within `error`: a whole ms, if one fits."""
        exact = self.epoch_ns + number * Fraction(self.unit_ns)
        whole = round(exact / 10**6) * 10**6
        if abs(exact - whole) <= min(error * self.unit_ns, 10**5):
            return whole
        time_ns = round(float(exact) if error and self.unit_ns >= 10**3 else exact)
        if abs(time_ns) >= 2**63:
            raise InputError(f"{float(number):g} is no time in {self.name}")
        return time_ns


_UNITS = (("seconds", NS), ("milliseconds", 10**6), ("microseconds", 10**3), ("nanoseconds", 1))
# Recent dates give each of these a range of numbers of its own.
_CALENDARS = (
    *(TimeScale(f"{name} since 1970", unit_ns) for name, unit_ns in _UNITS),
    TimeScale("LabVIEW's seconds since 1904", NS, -24_107 * DAY_NS, True),
    TimeScale("a spreadsheet's days", DAY_NS, -25_569 * DAY_NS, True),
    TimeScale("modified Julian days", DAY_NS, -40_587 * DAY_NS, True),
    TimeScale("MATLAB's days", DAY_NS, -719_529 * DAY_NS, True),
    TimeScale("Julian days", DAY_NS, -2_440_587 * DAY_NS - DAY_NS // 2, True),
)


def unit_and_epoch(units: str, zone: str = "") -> tuple[float | None, int | None]:
    """Read "ms", or NetCDF's "milliseconds since 2024-05-31 08:00:00"."""
    unit, _, since = units.lower().partition(" since ")
    if not since or since.strip().endswith(("epoch", "start")):
        return nanoseconds_in(unit), None
    return nanoseconds_in(unit), _epoch(since.strip(), zone)


def _epoch(since: str, zone: str) -> int:
    """Unix time is UTC, whatever zone the file was made in."""
    as_written = parse_time("1970-01-01" if since == "1970" else since)
    return as_written and parse_in_zone(since, zone)


def calendar_of(number: float, unit_ns: float | None = None) -> TimeScale | None:
    """The scale on which a number is a date between 2000 and 2040."""
    for scale in _CALENDARS:
        year = 1970 + (scale.epoch_ns + number * scale.unit_ns) / _YEAR_NS
        if unit_ns in (None, scale.unit_ns) and 2000 <= year < 2040:
            return scale
    return None


def guess_scale(
    first: float, step: float, rates: Sequence[float], may_be_seconds: bool
) -> TimeScale:
    """The scale of times without a known unit."""
    calendar = calendar_of(first)
    plain = [TimeScale(name, unit_ns) for name, unit_ns in _UNITS]
    for rate in rates:
        for scale in filter(None, (calendar, *plain, TimeScale("samples", NS / rate))):
            if math.isclose(step * scale.unit_ns * rate, NS, rel_tol=0.02):
                return scale
    if calendar and (not step or _is_likely(calendar, step)):
        return calendar
    if step and not rates and (not may_be_seconds or step >= _SLOWEST_PERIOD_S):
        raise InputError(
            f"its times name no known unit: steps of {step:g} are {1 / step:g} Hz in seconds, but "
            f"{1e3 / step:g} Hz in milliseconds. Give the rate (--sample-rate)"
        )
    return TimeScale("seconds", NS, doubtful=step >= 0.1 and not rates)


def _is_likely(calendar: TimeScale, step: float) -> bool:
    period_s = step * calendar.unit_ns / NS
    if calendar.unit_ns != DAY_NS:
        return period_s < _SLOWEST_PERIOD_S
    # 45443.3 could be seconds since midnight too. In days, the period comes out round.
    per_minute = 60 / period_s
    return step < 2e-6 or math.isclose(per_minute, round(per_minute), rel_tol=1e-3)


def unix_time(seconds: float) -> int:
    """Seconds since 1970, in nanoseconds."""
    return _CALENDARS[0].time_of(Fraction(seconds), math.ulp(seconds) / 2)
