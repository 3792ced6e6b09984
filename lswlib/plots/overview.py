"""A recording of any length, shrunk as it streams past to the pixels of one picture."""

import math

import numpy as np
from scipy.ndimage import median_filter

from lswlib.data.blocks import ProbabilityBlock, RawBlock
from lswlib.data.span import Span

_COLUMNS = 1200
_FEWEST_ROWS, _MOST_ROWS = 80, 400
_VALUES_PER_PIXEL = 12  # with fewer, speckle hides a faint stripe
_TREND_SHARE = 0.2  # of the fibre: wider changes in noise level are evened out, narrower ones kept


class Overview:
    """Amplitude by time and depth, and the highest stripe probability by time."""

    def __init__(self, span: Span) -> None:
        self.span = span
        self.samples_per_column = math.ceil(span.samples / _COLUMNS)
        self.channels_per_row = max(
            math.ceil(span.channels / _MOST_ROWS),
            min(_VALUES_PER_PIXEL // self.samples_per_column, span.channels // _FEWEST_ROWS),
        )
        columns = math.ceil(span.samples / self.samples_per_column)
        rows = math.ceil(span.channels / self.channels_per_row)
        self.probability = np.full(columns, np.nan)
        self._sums = np.zeros((columns, rows))
        self._counts = np.zeros((columns, rows))
        self._previous: tuple[int, np.ndarray] | None = None

    def add_samples(self, block: RawBlock) -> None:
        span, data = block.span, block.data
        joined = self._previous is not None and self._previous[0] == span.start_sample
        before = self._previous[1] if self._previous and joined else None
        self._previous = (span.end_sample, data[-1].copy())
        with np.errstate(all="ignore"):
            change, known = self._change_by_row(data, before)
        columns, starts = self._columns_of(span)
        self._sums[columns] += np.add.reduceat(change, starts)
        self._counts[columns] += np.add.reduceat(known, starts, dtype=np.int32)

    def add_probabilities(self, block: ProbabilityBlock) -> None:
        columns, starts = self._columns_of(block.span)
        peaks = np.fmax.reduceat(block.probability.repeat(block.hop)[: block.span.samples], starts)
        self.probability[columns] = np.fmax(self.probability[columns], peaks)

    def amplitude(self) -> np.ma.MaskedArray:
        """[column, row], as a multiple of what is usual at about that depth."""
        mean = np.ma.masked_invalid(np.ma.divide(self._sums, self._counts))
        usual = np.ma.median(mean, axis=0).filled(0)
        usual = np.where(usual > 0, usual, mean.mean(axis=0).filled(0))
        live = usual > 0
        if live.any():
            width = round(_TREND_SHARE * live.sum()) | 1
            usual[live] = median_filter(usual[live], width, mode="nearest")
        return mean / np.where(live, usual, 1)

    def _change_by_row(
        self, data: np.ndarray, before: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """[time, row]: the size of the summed steps of a row's channels, and where it is known.

        Steps are what the detector sees; offsets and drift would swamp the picture.
        """
        steps = np.empty(data.shape, np.result_type(data.dtype, np.float32))
        np.subtract(data[1:], data[:-1], out=steps[1:], dtype=steps.dtype)
        steps[0] = np.nan if before is None else np.subtract(data[0], before, dtype=steps.dtype)
        finite = np.isfinite(steps)
        steps[~finite] = 0
        sums = np.zeros((len(data), self._sums.shape[1]), steps.dtype)
        known = np.zeros(sums.shape, bool)
        for offset in range(self.channels_per_row):
            members = np.s_[:, offset :: self.channels_per_row]
            rows = np.s_[:, : steps[members].shape[1]]
            sums[rows] += steps[members]
            known[rows] |= finite[members]
        return np.abs(sums, out=sums), known

    def _columns_of(self, span: Span) -> tuple[np.ndarray, np.ndarray]:
        """The columns that a span touches, and the row of the span at which each begins."""
        first, step = span.start_sample - self.span.start_sample, self.samples_per_column
        columns = np.arange(first // step, (first + span.samples - 1) // step + 1)
        return columns, np.maximum(columns * step - first, 0)
