"""What the user says about the files."""

from dataclasses import dataclass

from lswlib.core.errors import InputError
from lswlib.data.recording import Quantity

MAX_JITTER_S = 3600.0


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about the files. It overrides what they say themselves."""

    sample_rate: float | None = None
    start_time_ns: int | None = None
    first_depth_m: float | None = None
    channel_spacing_m: float | None = None
    channels_first: bool | None = None
    jitter_s: float = 0.0
    encoding: str | None = None
    day_first: bool | None = None
    dataset: str | None = None
    quantity: str | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.jitter_s <= MAX_JITTER_S:
            raise InputError(f"the jitter is {self.jitter_s} s, not 0 to {MAX_JITTER_S:g}")
        if self.quantity not in (None, *Quantity):
            raise InputError(f"the quantity {self.quantity!r} is none of {', '.join(Quantity)}")
