"""From a file's timestamps to a sample rate and unbroken runs."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from lswlib.core.errors import InputError
from lswlib.files.part import Part

NS = 10**9
MAX_GAPS = 100_000


def rate_of(period_ns: float, error_ns: float = 0.0) -> float:
    """The rate of a period that is known to within `error_ns`: a round one, if one fits.

    A period stored as 33,333 ns means 30 kHz. Taken at its word it would lose 0.9 s a day.
    """
    if period_ns == int(period_ns) and NS % period_ns:
        error_ns = max(error_ns, 1.0)
    rate = NS / period_ns
    for digits in (-3, -2, -1, 0):
        whole = round(rate, digits)
        if whole and abs(NS / whole - period_ns) < error_ns:
            return whole
    return rate


def split_at_gaps(part: Part, times_ns: np.ndarray) -> Iterator[Part]:
    """Give `part` the rate and start that its rows' timestamps show, and cut it at their gaps."""
    steps = np.diff(times_ns)
    if len(steps) == 0:
        yield replace(part, start_time_ns=int(times_ns[0]))
        return
    if (steps < 0).any():
        raise InputError(f"its times go backwards at sample {np.argmax(steps < 0) + 1}")
    if not steps.all():
        raise InputError(
            f"samples {np.argmin(steps)} and {np.argmin(steps) + 1} have the same time: one is "
            "repeated, or the times were saved with too few digits"
        )
    is_gap = _gaps(steps)
    if is_gap.sum() > MAX_GAPS:
        raise InputError(f"its times are not evenly spaced: there are over {MAX_GAPS} gaps")
    regular = steps[~is_gap]
    period = float(regular.mean())
    # Each run's length is as uncertain as one step is irregular.
    error = float(np.ptp(regular)) * (is_gap.sum() + 1) / len(regular)
    rate = rate_of(period, error)
    for start, stop in pairwise([0, *(np.flatnonzero(is_gap) + 1).tolist(), len(times_ns)]):
        yield replace(
            part,
            first_row=part.first_row + start,
            samples=stop - start,
            sample_rate=rate,
            start_time_ns=int(times_ns[start]),
        )


def _gaps(steps: np.ndarray) -> np.ndarray:
    """Which steps skip a sample. A long step that its neighbours make up for is only jitter."""
    period = np.quantile(steps, 0.5, method="lower")
    period = steps[steps < 2 * period].mean()
    is_gap = steps >= 2 * period
    excess = np.where(is_gap, 0, steps - period)
    lag = np.concatenate([[0], np.cumsum(excess)])
    for step in np.flatnonzero(excess > period / 2)[:MAX_GAPS]:
        first = max(step - 7, 0)
        stays_late = np.median(lag[step + 1 : step + 9]) - np.median(lag[first : step + 1])
        longest = first + np.argmax(excess[first : step + 8]) == step
        is_gap[step] = stays_late > 0.7 * period and (longest or excess[step] > 0.9 * period)
    return is_gap
