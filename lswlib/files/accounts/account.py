"""What a format's reader reports: the samples, and each thing that the file says about them.

A reader does not choose between claims, or fill in what is missing. `settle` does that.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from fractions import Fraction
from typing import Generic, TypeVar, final

import numpy as np

from lswlib.core.errors import InputError
from lswlib.files.blame import Damaged
from lswlib.files.part import RowReader
from lswlib.files.text.units import metres_in

TIMES_AT_ONCE = 2**13

T = TypeVar("T", covariant=True)
Lengths = TypeVar("Lengths", float, np.ndarray)


@final
@dataclass(frozen=True)
class Claim(Generic[T]):
    """A value, and where it stands in the file. It is `assumed` if no unit came with it."""

    value: T
    where: str
    assumed: bool = False


@dataclass(frozen=True)
class Samples:
    """An array, [time, channel]. A writer that stopped early leaves `unwritten` rows at its end."""

    count: int
    channels: int
    dtype: np.dtype
    reader: RowReader
    unwritten: int = 0

    def unpacked(self, scale: float, offset: float = 0, missing: Sequence[float] = ()) -> "Samples":
        """The values that the stored ones stand for, with NaN for those that mean `missing`."""
        if not scale or not np.isfinite([scale, offset]).all():
            raise Damaged(f"it is damaged: its values are scaled by {scale} and offset by {offset}")
        dtype = np.result_type(self.dtype, np.float32)

        def rows(start: int, stop: int, step: int) -> Iterator[np.ndarray]:
            for stored in self.reader(start, stop, step):
                with np.errstate(all="ignore"):
                    values = stored.astype(dtype) * scale + offset
                values[np.isin(stored, missing)] = np.nan
                yield values

        return replace(self, dtype=dtype, reader=rows)


@dataclass(frozen=True)
class Timestamps:
    """A number for each row, which `pieces` gives `TIMES_AT_ONCE` at a time.

    A row's time is `epoch_ns + (base + number) * unit_ns`. Where the file names no unit or no
    epoch, it is None. `rounding` is the last digit of numbers that were written as text.
    """

    count: int
    pieces: Callable[[], Iterator[np.ndarray]]
    where: str
    unit_ns: float | None = None
    epoch_ns: int | None = None
    base: Fraction = Fraction(0)
    rounding: float = 0.0
    odd_unit: bool = False  # one is named, but is not known


@dataclass
class Account:
    """One array of samples in a file. Rates are in Hz, times in ns since 1970, depths in m."""

    format: str
    samples: Samples
    _: KW_ONLY
    dataset: str | None = None
    other_datasets: list[str] = field(default_factory=list)  # that have no account
    preferred: bool = False  # to the file's other datasets
    axis_order: str = "the format"
    rates: list[Claim[float]] = field(default_factory=list)
    times: Timestamps | None = None
    start: Claim[int] | None = None
    start_is_of_first_row: bool = False  # rather than the origin of times that count from 0
    start_error_s: float = 0.0
    end: Claim[int] | None = None  # the time of the last row
    depths: Claim[np.ndarray] | None = None
    first_depth: Claim[float] | None = None
    spacing: Claim[float] | None = None
    contents: list[Claim[str]] = field(default_factory=list)  # words for what is measured
    units: Claim[str] | None = None
    attributes: dict[str, str | float | None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def in_metres(length: Lengths, unit: str | None, where: str) -> Claim[Lengths]:
    """A length, or an array of them, in a unit that the file may not have named."""
    if not unit:
        return Claim(length, f"{where}, taken for metres", assumed=True)
    metres = metres_in(unit)
    if metres is None:
        return Claim(length * np.nan, f"{where}, in {unit!r}")
    return Claim(length * metres, f"{where}, in {unit}")


def rates_in(*claims: tuple[float | None, str]) -> list[Claim[float]]:
    """Claims from (Hz, where). Headers hold zero or NaN for a rate that is not known."""
    return [Claim(float(rate), where) for rate, where in claims if rate and np.isfinite(rate)]


def require(value: T | None, what: str) -> T:
    if value is None:
        raise InputError(f"it lacks {what}")
    return value
