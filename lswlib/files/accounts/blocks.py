"""Times for formats that stamp each block of rows, and lose only whole blocks."""

from collections.abc import Iterator

import numpy as np

from lswlib.files.accounts.account import TIMES_AT_ONCE, Timestamps


def block_places(stamps_s: np.ndarray, block_s: float) -> np.ndarray:
    """How many blocks after the first each one lies. Its stamp says no more than that."""
    return np.concatenate([[0], np.cumsum(np.rint(np.diff(stamps_s) / block_s))])


def times_of_blocks(
    places: np.ndarray, rows: int, period_ns: float, start_ns: int, where: str
) -> Timestamps:
    count = len(places) * rows

    def row_numbers() -> Iterator[np.ndarray]:
        for first in range(0, count, TIMES_AT_ONCE):
            block, row = np.divmod(np.arange(first, min(first + TIMES_AT_ONCE, count)), rows)
            yield places[block].astype(np.int64) * rows + row

    return Timestamps(count, row_numbers, where, period_ns, start_ns)
