"""What every method needs to know of the recordings: their axes, and each channel's noise."""

import math
from collections.abc import Sequence

import numpy as np

from lswlib.core.errors import InputError
from lswlib.data.recording import Source
from lswlib.data.span import Span
from lswlib.fibre.methods.layout import NODES
from lswlib.fibre.parameters import RATE_TOLERANCE

MIN_SAMPLES = 256
NO_KIND = -1  # nobody labelled the sample
CLEAN = -2  # it is labelled as clean
_NOISE_SAMPLES = 2**12
_NOISE_VALUES = 2**22
_NOISE_COLUMNS = 256


def common_span(sources: Sequence[Source]) -> Span:
    """The first block's span, once all sources are seen to record the same fibre."""
    spans = [block.span for source in sources if (block := next(source.blocks(), None))]
    if not spans:
        raise InputError("there are no samples to train on")
    for span in spans[1:]:
        if span.channels != spans[0].channels:
            raise InputError(
                f"one recording has {spans[0].channels} channels and another {span.channels}"
            )
        if not math.isclose(span.sample_rate, spans[0].sample_rate, rel_tol=RATE_TOLERANCE):
            raise InputError(
                f"one recording is sampled at {spans[0].sample_rate:g} Hz "
                f"and another at {span.sample_rate:g} Hz"
            )
    return spans[0]


def measure_noise(sources: Sequence[Source], channels: int) -> np.ndarray:
    """The size of each channel's typical first difference; 0 if it is dead or mostly not finite."""
    wanted = max(min(_NOISE_SAMPLES, _NOISE_VALUES // channels), MIN_SAMPLES)
    rows: list[np.ndarray] = []
    for block in (block for source in sources for block in source.blocks()):
        require_channels(block.span, channels)
        moving = np.flatnonzero(_has_news(block.data))[: wanted + 1 - sum(map(len, rows))]
        rows.append(block.data[moving])
        if sum(map(len, rows)) > wanted:
            break
    data = np.concatenate(rows)
    require_length(len(data))
    columns = np.array_split(data, -(-channels // _NOISE_COLUMNS), axis=1)
    noise = np.concatenate([_typical_step(part) for part in columns])
    require_signal(noise)
    return noise


def require_signal(noise: np.ndarray) -> None:
    if np.count_nonzero(noise) < NODES - 1:
        raise InputError(
            f"only {np.count_nonzero(noise)} of the {len(noise)} channels carry a signal; "
            "the others are constant or not finite"
        )


def require_channels(span: Span, channels: int) -> None:
    if span.channels != channels:
        raise InputError(f"the channel count changes from {channels} to {span.channels}")


def require_length(samples: int) -> None:
    if samples < MIN_SAMPLES:
        raise InputError(
            f"too short to calibrate on: {samples} usable samples, "
            f"and at least {MIN_SAMPLES} are needed"
        )


def _has_news(data: np.ndarray) -> np.ndarray:
    """Which rows differ from the one before: dropouts are filled with NaN or a constant."""
    sampled = data[:, :: max(data.shape[1] // 64, 1)]
    changed = (sampled[1:] != sampled[:-1]) & np.isfinite(sampled[1:])
    return np.any(np.concatenate([np.isfinite(sampled[:1]), changed]), axis=1)


def _typical_step(data: np.ndarray) -> np.ndarray:
    """A trimmed mean: unlike the median it is not zero or coarse on quantised data."""
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.sort(abs(np.diff(data.astype(float), axis=0)), axis=0)  # NaN goes last
        lowest = steps[: len(steps) * 3 // 4].mean(0)
    return np.where(np.isfinite(lowest), lowest, 0) / 0.515  # the standard deviation, if Gaussian
