"""Running a method over excerpts, and picking its rows apart by scale."""

from collections.abc import Iterator

import numpy as np

from lswlib.fibre.methods.stream.method import StreamMethod
from lswlib.fibre.methods.stream.narrow import widen
from lswlib.fibre.methods.stream.numbers import HOP, SLOTS
from lswlib.fibre.methods.stream.verdicts import Verdicts

_BATCH = 2**10  # frames


def features_of(method: StreamMethod, frame: int, coefficients: np.ndarray) -> Iterator[np.ndarray]:
    """In batches, since features take twice the room of coefficients."""
    step = method.coherence(HOP * frame, None)
    for first in range(0, len(coefficients), _BATCH):
        yield step.push(coefficients[first : first + _BATCH])


def verdicts_on(method: StreamMethod, frame: int, coefficients: np.ndarray) -> Verdicts:
    step = method.deciding(HOP * frame, 0.5, None)
    parts = [*map(step.push, features_of(method, frame, coefficients)), step.flush()]
    return Verdicts(*map(np.concatenate, zip(*parts, strict=True)))


def places(frame: int, frames: int, scale: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows and slots of a scale's coefficients, in some rows that begin at `frame`."""
    rows = np.arange(frames)
    if scale == 0:
        return rows.repeat(2), np.tile([0, 1], frames)
    period = 1 << (scale - 1)
    rows = rows[(frame + rows) % period == period // 2]
    return rows, np.full(len(rows), min(scale + 1, SLOTS - 1))


def at_scale(
    rows: np.ndarray, frame: int, scale: int, size: int, wanted: np.ndarray | None = None
) -> np.ndarray:
    """[coefficient, size] as floats, from rows whose slots have `size` values each."""
    row, slot = places(frame, len(rows), scale)
    if wanted is not None:
        row, slot = row[wanted[row]], slot[wanted[row]]
    return widen(rows[:, : SLOTS * size].reshape(len(rows), SLOTS, size)[row, slot])
