"""Settling a file's rate and start, from all that it and the user say about them."""

import math
from dataclasses import dataclass, field

from lswlib.core.errors import InputError
from lswlib.data.span import rfc3339
from lswlib.files.accounts.account import Account, Claim
from lswlib.files.accounts.clock import Clock, Run, rate_of
from lswlib.files.accounts.timestamps import ReadTimes, read_times
from lswlib.files.options import ReadOptions
from lswlib.files.text.units import DAY_NS, NS

_SAME_RATE = 2e-3  # real clocks differ from their nominal rate by less than this
_OTHER_RATE = 1e-2  # and by more than this, one of the two is wrong
_DATED_NS = 3653 * DAY_NS  # times under ten years count from the start, not from 1970
_ZONE_STEP_NS = 900 * NS


@dataclass
class Timing:
    """The times of `runs` count from `start`."""

    runs: list[Run]
    rate: Claim[float] | None = None
    start: Claim[int] | None = None
    measured: bool = False  # the rate comes from timestamps
    error_s: float = 0.0
    notes: list[str] = field(default_factory=list)


def timing_of(account: Account, options: ReadOptions) -> Timing:
    rows = account.samples.count - account.samples.unwritten
    given = options.sample_rate
    rates = [rate for rate in (given, *(c.value for c in account.rates)) if rate and rate > 0]
    times = account.times and account.times.count and read_times(account.times, rows, rates)
    timing = Timing([Run(0, rows, 0.0, 0.0)], start=account.start, error_s=account.start_error_s)
    if times:
        timing.notes += filter(None, [times.doubt])
        timing.start = _start(account, times, options, timing.notes)
        _use_times(timing, account, times, options)
    if given is not None:
        timing.rate, timing.measured = Claim(float(given), "--sample-rate"), False
    elif timing.rate is None:
        timing.rate = _stated_rate(account, timing.notes)
    _check_end(timing, account)
    return timing


def _use_times(timing: Timing, account: Account, times: ReadTimes, options: ReadOptions) -> None:
    assert account.times is not None
    rows, fault = timing.runs[0].samples, times.fault
    if account.times.count not in (account.samples.count, rows):
        fault = f"it has {account.samples.count} samples but {account.times.count} times"
    elif times.count < rows and not fault:
        timing.notes.append(f"its last {rows - times.count} rows have no time: they are left out")
        timing.runs = [Run(0, times.count, 0.0, 0.0)]
    if fault:
        if options.sample_rate is None and not _spans_as_stated(account, times):
            raise InputError(f"{fault}. To go by the first time alone, give --sample-rate")
        timing.notes.append(f"{fault}, so only the first is used")
    elif clock := times.clock:
        timing.runs, timing.error_s = clock.runs, timing.error_s + clock.wobble_ns / NS
        if options.sample_rate is None:
            timing.rate, timing.measured = _measured_rate(account, times, timing.notes), True
        timing.notes += _on_wobble(clock)


def _spans_as_stated(account: Account, times: ReadTimes) -> bool:
    """Whether the file's own rate leaves no room for a gap between its first and last times."""
    return any(
        not times.length_ns or abs(times.length_ns * claim.value / NS - times.count + 1) < 4
        for claim in account.rates
    )


def _on_wobble(clock: Clock) -> list[str]:
    if not clock.steps_back:
        return []
    return [
        f"its times step back and forth by up to {clock.wobble_ns / 1e6:.3g} ms, as at sample "
        f"{clock.steps_back[0]}: the rows are taken to be evenly spaced"
    ]


def _measured_rate(account: Account, times: ReadTimes, notes: list[str]) -> Claim[float]:
    assert times.clock is not None
    period, error = times.clock.period_ns, times.clock.period_error_ns
    measured = Claim(rate_of(period, error), times.where)

    def off(claim: Claim[float]) -> float:
        """How far a stated period lies outside what the times allow, as a share of it."""
        return (abs(NS / claim.value - period) - error) / period

    confirmed = any(off(claim) < _OTHER_RATE for claim in account.rates)
    if account.rates and not confirmed and not _ends_as_stated(account, times):
        raise InputError(f"{_both(measured, account.rates[0])}: say which is right (--sample-rate)")
    notes += [
        f"{_both(measured, claim)}: the first is used"
        for claim in account.rates
        if off(claim) > _SAME_RATE
    ]
    for claim in account.rates:
        # A rate that is not whole was itself measured, and is worth more only than coarse times.
        trusted = claim.value.is_integer() or error > period * _SAME_RATE
        if abs(NS / claim.value - period) <= (error if trusted else period * 1e-6):
            return Claim(claim.value, f"{claim.where} and {times.where}")
    return measured


def _stated_rate(account: Account, notes: list[str]) -> Claim[float] | None:
    if not account.rates:
        return _rate_between_ends(account, notes)
    rate, *others = account.rates
    for other in others:
        if not math.isclose(rate.value, other.value, rel_tol=_OTHER_RATE):
            raise InputError(f"{_both(rate, other)}: say which is right (--sample-rate)")
    if rate.assumed and not others and rate.value <= 10:
        notes.append(f"its rate is {rate.value:g} Hz by {rate.where}; if not, give --sample-rate")
    return rate


def _rate_between_ends(account: Account, notes: list[str]) -> Claim[float] | None:
    """An end time may be the last sample's or the next one's. Only a round rate tells which."""
    start, end, count = account.start, account.end, account.samples.count
    if not start or not end or end.value <= start.value:
        return None
    for multiple in (100, 10, 5):
        for steps in (count - 1, count):
            rate = steps * NS / (end.value - start.value)
            if rate and rate % multiple == 0:
                where = f"{start.where} and {end.where}"
                notes.append(f"its rate is {rate:g} Hz by {where}; if not, give --sample-rate")
                return Claim(rate, where, assumed=True)
    return None


def _both(rate: Claim[float], other: Claim[float]) -> str:
    return f"its rate is {rate.value:g} Hz by {rate.where}, but {other.value:g} Hz by {other.where}"


def _start(
    account: Account, times: ReadTimes, options: ReadOptions, notes: list[str]
) -> Claim[int]:
    own, stated = Claim(times.start_ns, times.where), account.start
    if stated is None:
        return own
    if abs(own.value) < _DATED_NS <= abs(stated.value):
        if account.start_is_of_first_row or not own.value:
            return stated
        if abs(stated.value % DAY_NS - own.value) < NS < own.value:  # they count from midnight
            return Claim(stated.value // DAY_NS * DAY_NS + own.value, f"{stated.where}'s day")
        return Claim(stated.value + own.value, f"{stated.where} and {own.where}")
    off_ns = abs(own.value - stated.value)
    slack_ns = max(10**6, times.clock.period_ns if times.clock else 0)
    if off_ns <= slack_ns or abs(stated.value) < _DATED_NS or options.start_time_ns is not None:
        return own
    both = (
        f"it starts at {rfc3339(own.value)} by {own.where}, "
        f"but at {rfc3339(stated.value)} by {stated.where}"
    )
    local = off_ns <= 14 * 3600 * NS and (off_ns + NS) % _ZONE_STEP_NS < 2 * NS
    if not local and not _ends_as_stated(account, times):
        raise InputError(f"{both}: say which is right (--start-time)")
    notes.append(f"{both}: the first is used, unless --start-time is given")
    return own


def _ends_as_stated(account: Account, times: ReadTimes) -> bool:
    """Whether the header's end time bears the timestamps out."""
    if account.end is None or times.clock is None:
        return False
    return abs(account.end.value - times.start_ns - times.length_ns) <= 2 * times.clock.period_ns


def _check_end(timing: Timing, account: Account) -> None:
    if not (account.end and timing.start and timing.rate and timing.rate.value > 0):
        return
    last, period_ns = timing.runs[-1], NS / timing.rate.value
    end_ns = timing.start.value + round(last.first_ns + (last.samples - 1) * period_ns)
    if abs(end_ns - account.end.value) > 2 * period_ns + timing.error_s * NS + 10**6:
        timing.notes.append(
            f"its last sample is at {rfc3339(end_ns)}, not at {rfc3339(account.end.value)} "
            f"as {account.end.where} says; if the rate is what is wrong, give --sample-rate"
        )
