"""What is known about a stretch of a recording."""

from dataclasses import dataclass

from lswlib.core.errors import InputError


@dataclass(frozen=True, slots=True)
class Label:
    """A stripe of some kind, or a stretch of kind "clean". No `end_channel` means to the end."""

    start_sample: int
    end_sample: int
    kind: str = "stripe"
    start_channel: int = 0
    end_channel: int | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.start_sample < self.end_sample:
            raise InputError(
                f"a label's samples {self.start_sample} to {self.end_sample} are not a range"
            )
        if self.start_channel < 0 or (
            self.end_channel is not None and self.end_channel <= self.start_channel
        ):
            raise InputError(
                f"a label's channels {self.start_channel} to {self.end_channel} are not a range"
            )
