"""From what the user asks for, and what the recordings hold, to a `Fibre` and a horizon."""

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np

from lswlib.core import limits
from lswlib.core.checks import whole_number
from lswlib.core.errors import InputError
from lswlib.data.recording import Quantity, Source
from lswlib.data.span import Span
from lswlib.fibre.methods.stream.fibre import Fibre
from lswlib.fibre.training.calibration import require_signal

HORIZON_SECONDS = 30.0
LEAST_HORIZON_SAMPLES = 4096
MIN_STRENGTH_DB = 0.1

Channels = tuple[int | None, int | None]
Depths = tuple[float | None, float | None]


def horizon_samples(seconds: float | None, sample_rate: float) -> int:
    most = limits.MAX_HORIZON_SAMPLES
    if seconds is None:
        return min(max(round(HORIZON_SECONDS * sample_rate), LEAST_HORIZON_SAMPLES), most)
    if not (_is_number(seconds) and 0 < seconds * sample_rate <= most):
        raise InputError(
            f"the horizon is {seconds!r:.40} s; at this rate it must be above 0 "
            f"and at most {most / sample_rate:g}"
        )
    return max(round(seconds * sample_rate), LEAST_HORIZON_SAMPLES)


def floor_db(decibels: float | None) -> float:
    if decibels is None:
        return MIN_STRENGTH_DB
    if not (_is_number(decibels) and 0 <= decibels <= limits.MAX_STRENGTH_DB):
        raise InputError(
            f"the least strength is {decibels!r:.40} dB; "
            f"it must be from 0 to {limits.MAX_STRENGTH_DB}"
        )
    return float(decibels)


def used_channels(span: Span, channels: Channels | None, depths: Depths | None) -> range:
    if channels is not None and depths is not None:
        raise InputError("give the channels or the depths to use, not both")
    used = range(span.channels)
    if channels is not None:
        first, end = _ends(channels, "channels")
        first = whole_number(first or 0, "the first channel to use", 0, span.channels - 1)
        end = span.channels if end is None else end
        used = used[first : whole_number(end, "the end of the channels to use", 1, span.channels)]
    if depths is not None:
        used = _channels_at(span, *_ends(depths, "depths"))
    if len(used) < min(limits.MIN_CHANNELS, span.channels):
        raise InputError(
            f"that leaves {len(used)} of the {span.channels} channels, "
            f"and finding stripes takes at least {limits.MIN_CHANNELS}"
        )
    return used


def describe_fibre(sources: Sequence[Source], used: range, noise: np.ndarray) -> Fibre:
    quantities = {getattr(source, "quantity", None) for source in sources} - {None}
    if len(quantities) > 1:
        raise InputError(f"the recordings hold {' and '.join(sorted(map(str, quantities)))}")
    own = noise[used.start : used.stop]
    require_signal(own)
    return Fibre(
        len(noise),
        used.start,
        used.stop,
        float(np.median(own[own > 0])),
        differenced=Quantity.VELOCITY in quantities,
        period=_period(sources[0]) if Quantity.PHASE in quantities else 0.0,
    )


def _period(source: Source) -> float:
    """Integers wrap at their type's range. Floats are wrapped if they fill a turn and no more."""
    data = next((block.data for block in source.blocks()), np.zeros(1))
    if data.dtype.kind != "f":
        return 2.0 ** (8 * data.itemsize)
    finite = data[np.isfinite(data)]
    spread = float(np.ptp(finite)) if finite.size else 0.0
    return next((turn for turn in (math.tau, 360.0) if 0.75 < spread / turn < 1.001), 0.0)


def _channels_at(span: Span, top: float | None, bottom: float | None) -> range:
    if span.channel_spacing_m is None:
        raise InputError("the recording has no depths: give its channel spacing, or use channels")
    depths = np.array([span.depth_of(channel) for channel in range(span.channels)], float).round(6)
    low, high = -np.inf if top is None else top, np.inf if bottom is None else bottom
    inside = np.flatnonzero((low <= depths) & (depths < high))
    if not len(inside):
        raise InputError(
            f"no channel lies from {low:g} to {high:g} m: "
            f"the fibre's depths are {depths[0]:g} to {depths[-1]:g} m"
        )
    return range(inside[0], inside[-1] + 1)


def _ends(pair: object, name: str) -> tuple:
    if not (
        isinstance(pair, tuple | list)
        and len(pair) == 2
        and all(end is None or _is_number(end) for end in pair)
    ):
        raise InputError(f"the {name} to use are a pair (first, end), not {pair!r:.40}")
    return tuple(pair)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
