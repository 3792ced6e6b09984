"""Where a stretch of samples lies, in the stream, in time and along the fibre."""

from dataclasses import dataclass

import numpy as np

from lswlib.core import limits
from lswlib.core.errors import InputError

_NS = 10**9
_MAX_TIME_NS = 2**63 - 1


@dataclass(frozen=True, slots=True)
class Span:
    """Samples `start_sample` up to `end_sample` of a fibre's stream.

    `start_time_ns` is the time of `start_sample` in nanoseconds since 1970, UTC.
    """

    start_sample: int
    end_sample: int
    start_time_ns: int
    sample_rate: float
    channels: int
    first_depth_m: float | None = None
    channel_spacing_m: float | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.start_sample <= self.end_sample <= limits.MAX_SAMPLE_INDEX:
            raise InputError(
                f"samples {self.start_sample} to {self.end_sample} are not a range "
                f"within 0 to {limits.MAX_SAMPLE_INDEX}"
            )
        if not limits.MIN_SAMPLE_RATE <= self.sample_rate <= limits.MAX_SAMPLE_RATE:
            raise InputError(
                f"the sample rate is {self.sample_rate} Hz; it must lie between "
                f"{limits.MIN_SAMPLE_RATE:g} and {limits.MAX_SAMPLE_RATE:g}"
            )
        if not 1 <= self.channels <= limits.MAX_CHANNELS:
            raise InputError(
                f"there are {self.channels} channels; the limit is 1 to {limits.MAX_CHANNELS}"
            )
        for metres in (self.first_depth_m, self.channel_spacing_m):
            if metres is not None and not abs(metres) < 1e9:
                raise InputError(f"the depth axis holds {metres}, which is not a length in metres")
        if self.start_time_ns < -_MAX_TIME_NS or self.time_of(self.end_sample) > _MAX_TIME_NS:
            raise InputError("the samples' times lie outside the years 1678 to 2262")

    @property
    def samples(self) -> int:
        return self.end_sample - self.start_sample

    def time_of(self, sample: int) -> int:
        """The time of any sample in nanoseconds, in exact arithmetic so that nothing drifts."""
        samples, seconds = float(self.sample_rate).as_integer_ratio()
        elapsed = int(sample - self.start_sample) * seconds * _NS
        return self.start_time_ns + (2 * elapsed + samples) // (2 * samples)

    def sample_at(self, time_ns: int) -> int:
        """The sample nearest to a time; of two that are as near, the later."""
        samples, seconds = float(self.sample_rate).as_integer_ratio()
        elapsed = (int(time_ns) - int(self.start_time_ns)) * samples
        return self.start_sample + (2 * elapsed + seconds * _NS) // (2 * seconds * _NS)

    def depth_of(self, channel: int) -> float | None:
        """A channel's distance along the fibre in metres, if that is known."""
        if self.channel_spacing_m is None:
            return None
        return (self.first_depth_m or 0.0) + channel * self.channel_spacing_m

    def at(self, start_sample: int, end_sample: int) -> "Span":
        """Another range of samples on the same clock and fibre."""
        return Span(
            int(start_sample),
            int(end_sample),
            self.time_of(start_sample),
            self.sample_rate,
            self.channels,
            self.first_depth_m,
            self.channel_spacing_m,
        )


def rfc3339(time_ns: int) -> str:
    """A time as UTC text, to the nearest microsecond."""
    return f"{np.datetime64((time_ns + 500) // 1000, 'us')}Z"
