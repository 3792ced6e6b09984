"""What a file becomes once its account is settled: unbroken stretches that are read on demand."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from lswlib.core.errors import InputError
from lswlib.data.recording import Quantity
from lswlib.data.span import Span
from lswlib.files.blame import Damaged, blaming

_PIECE_BYTES = 2**23
_PIECE_SAMPLES = 2**14

# Gives rows `start` up to `stop` as [time, channel] arrays of at most `step` rows.
RowReader = Callable[[int, int, int], Iterator[np.ndarray]]


@dataclass(frozen=True)
class Description:
    """What a dataset is, `where` each of its values came from, and what its user should know."""

    format: str = ""
    dataset: str | None = None
    other_datasets: tuple[str, ...] = ()
    quantity: Quantity | None = None
    units: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Part:
    """Evenly spaced rows of one file. A file with gaps in it has several parts."""

    path: Path
    samples: int
    channels: int
    dtype: np.dtype
    reader: RowReader
    sample_rate: float | None = None
    start_time_ns: int | None = None
    first_depth_m: float | None = None
    channel_spacing_m: float | None = None
    first_row: int = 0
    missing_before: int = 0  # samples that are known to be lost just before it
    start_error_s: float = 0.0  # how far the file's own clock may be off, either way
    rate_is_measured: bool = False  # from timestamps, so the next file's will differ a little
    description: Description = Description()
    attributes: Mapping[str, str | float] = field(default_factory=dict)  # for a copy to keep

    @property
    def span(self) -> Span:
        """The part as if it were a stream of its own."""
        if self.sample_rate is None:
            raise InputError("it does not give its sample rate: supply one (--sample-rate)")
        return Span(
            0,
            self.samples,
            self.start_time_ns or 0,
            self.sample_rate,
            self.channels,
            self.first_depth_m,
            self.channel_spacing_m,
        )

    def rows(self, start: int, stop: int) -> Iterator[np.ndarray]:
        """Rows `start` up to `stop`, in pieces of a bounded size."""
        step = min(_PIECE_SAMPLES, _PIECE_BYTES // (self.channels * self.dtype.itemsize))
        missing = stop - start
        with blaming(self.path):
            for piece in self.reader(self.first_row + start, self.first_row + stop, step):
                missing -= len(piece)
                if missing < 0 or piece.shape[1] != self.channels:
                    break
                yield np.ascontiguousarray(piece, self.dtype.newbyteorder("="))
            if missing:
                raise Damaged("its samples do not match its header: it is damaged or changing")
