"""Whether rows that two parts place at the same times are the same samples."""

from collections.abc import Iterator

import numpy as np

from lswlib.files.part import Part

_COMPARED_VALUES = 2**20
_SAME_SHARE = 0.01  # of the variance: a copy may have been rounded or filtered on its own
_MAX_CANDIDATES = 4


def repeated_rows(earlier: Part, later: Part, overlap: int, slack: int) -> int:
    """How far before `earlier` ends `later` starts, if its samples repeat those; or else 0.

    The clocks say `overlap` rows, give or take `slack`.
    """
    found = _rows_like_first(earlier, later, overlap, slack) if slack else []
    candidates = dict.fromkeys([overlap, *sorted(found, key=lambda rows: abs(rows - overlap))])
    possible = [rows for rows in candidates if 0 < rows <= earlier.samples][:_MAX_CANDIDATES]
    return next((rows for rows in possible if _is_repeat(earlier, later, rows)), 0)


def _rows_like_first(earlier: Part, later: Part, overlap: int, slack: int) -> list[int]:
    """The overlaps at which `earlier` has the first row of `later`."""
    (first,), found = later.rows(0, 1), []
    row = max(earlier.samples - overlap - slack, 0)
    stop = earlier.samples - max(overlap - slack - 1, 0)
    for piece in earlier.rows(row, max(stop, row)):
        found += (earlier.samples - row - np.flatnonzero((piece == first).all(1))).tolist()
        row += len(piece)
    return found


def _is_repeat(earlier: Part, later: Part, overlap: int) -> bool:
    difference = variance = 0.0
    for old, new in _pairs(earlier, later, overlap):
        # A copy that `clean` wrote has NaN where its original has stripes.
        both = np.isfinite(old) & np.isfinite(new)
        old, new = np.where(both, old, 0), np.where(both, new, 0)
        difference += float(np.square(old - new).sum())
        variance += float(np.square(old - old.mean(0)).sum())
        if difference > variance:
            return False
    return difference <= _SAME_SHARE * variance


def _pairs(earlier: Part, later: Part, overlap: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The rows that they share, side by side, in pieces."""
    shared, first = min(overlap, later.samples), earlier.samples - overlap
    olds, news = earlier.rows(first, first + shared), later.rows(0, shared)
    old = new = np.empty((0, later.channels))
    while shared:
        old, new = (rest if len(rest) else next(more) for rest, more in ((old, olds), (new, news)))
        rows = min(len(old), len(new), max(_COMPARED_VALUES // later.channels, 2))
        yield old[:rows].astype(float), new[:rows].astype(float)
        old, new, shared = old[rows:], new[rows:], shared - rows
