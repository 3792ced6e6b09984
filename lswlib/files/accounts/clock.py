"""From the times of a file's rows to their period, and to the runs between gaps.

Times come in pieces, so memory does not follow their number.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lswlib.core.errors import InputError
from lswlib.files.text.units import NS

MAX_GAPS = 100_000

_FLOAT32_ERROR = 1.2e-7
_MARGIN = 8  # steps on either side that show whether a jump lasts
_MAX_BEND = 2e-3  # of a run's length: how far a real clock strays from a straight line
_LEAST_ERROR_NS = 1000.0  # times are often whole microseconds, or seconds in a float64


class UnevenTimes(InputError):
    """The times fit no one rate."""


@dataclass(frozen=True)
class Run:
    """Rows with no gap among them. Its times count from the file's first row."""

    first_row: int
    samples: int
    first_ns: float
    last_ns: float


@dataclass(frozen=True)
class Clock:
    runs: list[Run]
    period_ns: float
    period_error_ns: float
    wobble_ns: float  # how far apart the times stray from an even spacing
    steps_back: list[int]  # rows whose time steps back, and later makes up for it


def rate_of(period_ns: float, error_ns: float = 0.0) -> float:
    """The rate of a period that is known to within `error_ns`: a round one, if one fits.

    A period stored as 33,333 ns means 30 kHz. Taken at its word it would lose 0.9 s a day.
    """
    if period_ns == int(period_ns) and NS % period_ns:
        error_ns = max(error_ns, 1.0)
    rate = NS / period_ns
    for digits in (-3, -2, -1, 0, 1, 2):
        rounded = round(rate, digits)
        by_chance = rate * error_ns / period_ns > 10.0**-digits / 10
        if rounded and not by_chance and abs(NS / rounded - period_ns) < error_ns:
            return rounded if digits <= 0 or rate < 1 else rate
    return rate


def rate_of_stored(period_ns: float) -> float:
    """The rate of a period in a header, which may have been a float32."""
    return rate_of(period_ns, period_ns * _FLOAT32_ERROR)


def typical_step(times: np.ndarray, grain: float) -> tuple[float, float]:
    """The period of some times, gaps aside, and the `grain` to which they were rounded."""
    steps = np.diff(times)
    if not (steps > 0).any():
        return 0.0, grain
    median = float(np.quantile(steps, 0.5, method="lower"))
    repeated, doubled = (np.isclose(steps, size, 1e-3, 0).sum() for size in (0, 2 * median))
    if repeated >= min(_MARGIN, max(2, len(steps) / 4)):
        grain = max(grain, float(steps[steps > 0].min()))
    elif median > 0 and doubled >= max(_MARGIN, len(steps) / 20) and _is_power_of_ten(median):
        grain = max(grain, median)  # 750 Hz in whole milliseconds steps by 1, 1, 2
    near = steps[np.abs(steps - median) <= max(0.9 * median, 1.01 * grain)]
    return max(float(near.mean()), 0.0), grain


def read_clock(
    elapsed_ns: Callable[[], Iterator[np.ndarray]], count: int, period_ns: float, grain_ns: float
) -> Clock:
    """Examine `count` times, which count from the first, and lie about `period_ns` apart."""
    jumps, last_ns = _jumps(elapsed_ns(), period_ns, grain_ns)
    pieces = _cut(jumps, count, last_ns)
    leads = [later.first_ns - run.last_ns - period_ns for run, later in pairwise(pieces)]
    for (run, later), lead in zip(pairwise(pieces), leads, strict=True):
        # A clock is put right by much less than it has run. Rows out of order move further.
        if -lead > min(run.samples, later.samples) * period_ns / 4:
            raise _out_of_order(later.first_row, later.first_ns == run.last_ns)

    # A clock that steps both back and forward wobbles. One that only steps back may have
    # repeated rows, so it is cut there, and the rows are compared when the parts are joined.
    back_ns = -min([0.0, *leads])
    if not any(0 < lead <= 2 * back_ns for lead in leads):
        back_ns = 0.0
    is_cut = [abs(lead) > 2 * back_ns for lead in leads]
    runs = _cut([jump for jump, cut in zip(jumps, is_cut, strict=True) if cut], count, last_ns)
    steps_back = [
        row
        for (row, _, _), lead, cut in zip(jumps, leads, is_cut, strict=True)
        if lead < 0 and not cut
    ]

    steps = count - len(runs)
    period_ns = sum(run.last_ns - run.first_ns for run in runs) / steps
    wobble_ns = _wobble(elapsed_ns(), runs, period_ns)
    longest = max(run.samples for run in runs)
    allowed_ns = period_ns * (2 + _MAX_BEND * longest) + 2 * grain_ns + 4 * back_ns
    if wobble_ns > allowed_ns or len(runs) > max(_MARGIN, count / 10):
        raise UnevenTimes("its times are not evenly spaced, so its rate changes or rows are lost")
    error_ns = max(wobble_ns, grain_ns, _LEAST_ERROR_NS) * len(runs) / steps
    return Clock(runs, period_ns, error_ns, max(wobble_ns, grain_ns), steps_back)


Jump = tuple[int, float, float]  # the row after it, the time before it, and the time after it


def _jumps(pieces: Iterable[np.ndarray], period: float, grain: float) -> tuple[list[Jump], float]:
    """Where the times jump, and the last time."""
    jumps: list[Jump] = []
    held, first_row, judged = np.empty(0), 0, 0
    for piece, following in pairwise(chain(pieces, [None])):
        times = np.concatenate([held, piece])
        until = len(times) - 1 - (0 if following is None else _MARGIN)
        found = judged + np.flatnonzero(_is_jump(np.diff(times), period, grain)[judged:until])
        jumps += [(first_row + at + 1, times[at], times[at + 1]) for at in found.tolist()]
        if len(jumps) > MAX_GAPS:
            raise UnevenTimes(f"its times are not evenly spaced: there are over {MAX_GAPS} gaps")
        held = times[-2 * _MARGIN - 1 :]
        first_row, judged = first_row + len(times) - len(held), _MARGIN
    return jumps, float(held[-1])


def _is_jump(steps: np.ndarray, period: float, grain: float) -> np.ndarray:
    """Which steps skip or repeat a sample. One that its neighbours make up for is only jitter."""
    if grain > period / 4:
        return np.abs(steps - period) > max(1.01 * grain, period / 2)
    is_jump = (steps >= 2 * period) | (steps <= 0)
    excess = np.where(is_jump, 0, steps - period)
    doubtful = np.flatnonzero(np.abs(excess) > period / 2)
    if not len(doubtful):
        return is_jump

    def around(values: np.ndarray) -> np.ndarray:
        padded = np.pad(values, (_MARGIN - 1, _MARGIN), "edge")
        return sliding_window_view(padded, 2 * _MARGIN)[doubtful]

    sign, size = np.sign(excess[doubtful])[:, None], np.abs(excess[doubtful])
    lag = sign * around(np.concatenate([[0], np.cumsum(excess)]))
    lasts = np.median(lag[:, _MARGIN:], 1) - np.median(lag[:, :_MARGIN], 1) > 0.7 * period
    largest = size >= (sign * around(excess)).max(1)
    is_jump[doubtful] = lasts & (largest | (size > 0.9 * period))
    return is_jump


def _cut(jumps: list[Jump], count: int, last_ns: float) -> list[Run]:
    edges = pairwise([(0, 0.0, 0.0), *jumps, (count, last_ns, 0.0)])
    return [Run(row, end - row, first, last) for (row, _, first), (end, last, _) in edges]


def _wobble(pieces: Iterable[np.ndarray], runs: list[Run], period: float) -> float:
    first_rows = np.array([run.first_row for run in runs])
    origins = np.array([run.first_ns - run.first_row * period for run in runs])
    low, high, row = 0.0, 0.0, 0
    for times in pieces:
        rows = np.arange(row, row + len(times))
        off = times - origins[np.searchsorted(first_rows, rows, "right") - 1] - rows * period
        low, high, row = min(low, off.min()), max(high, off.max()), row + len(times)
    return float(high - low)


def _out_of_order(row: int, repeated: bool) -> UnevenTimes:
    if not repeated:
        return UnevenTimes(f"its times go backwards at sample {row}")
    return UnevenTimes(
        f"samples {row - 1} and {row} have the same time: one is repeated, or the times were "
        "saved with too few digits"
    )


def _is_power_of_ten(number: float) -> bool:
    return abs(np.log10(number) - round(np.log10(number))) < 1e-3
