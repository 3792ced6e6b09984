"""A recording in memory, and what any source of samples looks like."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from enum import StrEnum
from typing import Protocol

import numpy as np

from lswlib.core.errors import InputError
from lswlib.data.blocks import RawBlock
from lswlib.data.span import Span

_BLOCK_BYTES = 2**24
_BLOCK_SAMPLES = 2**11  # what the stages make of this many stays in the cache


class Quantity(StrEnum):
    """What an interrogator's samples measure."""

    STRAIN_RATE = "strain_rate"
    STRAIN = "strain"
    VELOCITY = "velocity"
    PHASE = "phase"


class Source(Protocol):
    """One fibre's stream, which can be read in pieces any number of times."""

    def blocks(self) -> Iterator[RawBlock]: ...


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples [time, channel] at `sample_rate` Hz. Rows of NaN are missing samples.

    Without `start_time` (UTC), times count from 1970. Without `channel_spacing_m`, stripes have
    channels but no depths. `quantity` is what the samples measure, if that is known: "strain_rate",
    "strain", "velocity" or "phase".
    """

    data: np.ndarray
    sample_rate: float
    _: KW_ONLY
    start_time: np.datetime64 | None = None
    first_depth_m: float | None = None
    channel_spacing_m: float | None = None
    quantity: Quantity | None = None

    def __post_init__(self) -> None:
        data = self.data
        if np.ma.is_masked(data):
            data = np.ma.filled(data.astype(float), np.nan)
        data = np.asarray(data)
        if data.ndim != 2 or data.dtype.kind not in "iuf":
            raise InputError(
                "a recording is a 2-D array of real numbers, [time, channel], "
                f"not a {data.ndim}-D array of {data.dtype}"
            )
        object.__setattr__(self, "data", data)
        try:
            object.__setattr__(self, "sample_rate", float(self.sample_rate))
            if self.start_time is not None:
                object.__setattr__(
                    self, "start_time", np.datetime64(self.start_time).astype("M8[ns]")
                )
        except (TypeError, ValueError) as error:
            raise InputError(f"a recording's sample rate or start time is wrong: {error}") from None
        if self.quantity is not None:
            if self.quantity not in list(Quantity):
                raise InputError(f"the quantity is none of {', '.join(Quantity)}")
            object.__setattr__(self, "quantity", Quantity(self.quantity))
        _ = self.span  # validates the axes

    @property
    def span(self) -> Span:
        start_ns = 0 if self.start_time is None else int(self.start_time.astype(np.int64))
        samples, channels = self.data.shape
        depth_axis = (self.first_depth_m, self.channel_spacing_m)
        return Span(0, samples, start_ns, self.sample_rate, channels, *depth_axis)

    def blocks(self) -> Iterator[RawBlock]:
        """The samples in order, as views of a bounded size."""
        span = self.span
        step = min(_BLOCK_SAMPLES, _BLOCK_BYTES // (span.channels * self.data.itemsize))
        for start in range(0, span.samples, step):
            end = min(start + step, span.samples)
            yield RawBlock(span.at(start, end), self.data[start:end], last=end == span.samples)


def require_source(recording: Source) -> Source:
    if not hasattr(recording, "blocks"):
        raise InputError(
            f"expected a recording, not a {type(recording).__name__}: "
            "use lswlib.read(path) or lswlib.Recording(data, sample_rate)"
        )
    return recording
