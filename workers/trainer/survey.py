"""A look at samples that needs no model.

A model learns what is usual, so one trained on mostly striped samples takes stripes for the
background, and cannot be asked whether they were there.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lswlib.data.recording import Source

FRAME = 64  # samples
_CHANNELS = 128  # looked at, spread over the fibre
_ZONES = 4
_QUIET_QUANTILE = 0.05
_RISE = 4.0  # in power: 6 dB
_MOST_CHANNELS = 0.8
_COMMON_SHARE = 0.5


@dataclass(frozen=True, slots=True)
class Survey:
    """Shares of the time, and the size of a typical change from one sample to the next."""

    constant_share: float
    striped_share: float
    step: float


def survey(source: Source, used: range | None = None, *, differenced: bool = False) -> Survey:
    """A frame looks striped if it is far louder than the quietest ones, either on most channels
    or through a signal that a zone's channels have in common."""
    powers, commons = [], []
    for steps in _frames(source, used, differenced):
        powers.append(np.mean(steps**2, axis=1))
        zones = np.array_split(steps, min(_ZONES, max(steps.shape[2] // 8, 1)), axis=2)
        commons.append(np.stack([_common_power(zone) for zone in zones], axis=1))
    if not powers:
        return Survey(1.0, 0.0, 0.0)
    power, common = np.concatenate(powers), np.concatenate(commons)  # [frame, channel or zone]
    moving = power.any(axis=1)
    if not moving.any():
        return Survey(1.0, 0.0, 0.0)
    power, common = power[moving], common[moving]
    live = power[:, power.any(axis=0)]
    usual = np.maximum(np.quantile(live, _QUIET_QUANTILE, axis=0), np.finfo(np.float32).tiny)
    loud = _stands_out(np.quantile(live / usual, 1 - _MOST_CHANNELS, axis=1))
    zone_power = np.stack(
        [np.median(p, axis=1) for p in np.array_split(power, common.shape[1], axis=1)], axis=1
    )
    shared = _stands_out(common) & (common > _COMMON_SHARE * zone_power)
    striped = loud | (shared.sum(axis=1) >= max(common.shape[1] // 2, 1))
    return Survey(float(1 - moving.mean()), float(striped.mean()), float(np.median(live) ** 0.5))


def _frames(source: Source, used: range | None, differenced: bool) -> Iterator[np.ndarray]:
    """First differences [frame, sample, channel]. What is not finite counts as no change."""
    pending, end = None, None
    for block in source.blocks():
        channels = used or range(block.span.channels)
        channels = channels[1:] if differenced and channels[1:] else channels
        picked = np.linspace(channels[0], channels[-1], min(len(channels), _CHANNELS)).astype(int)
        data = block.data[:, picked]
        if differenced:
            with np.errstate(all="ignore"):
                data = data.astype(float) - block.data[:, picked - 1]
        if pending is not None and block.span.start_sample == end:
            data = np.concatenate([pending, data])
        whole = (len(data) - 1) // FRAME * FRAME
        pending, end = data[whole:], block.span.end_sample
        if whole:
            with np.errstate(all="ignore"):
                steps = np.diff(data[: whole + 1].astype(float), axis=0)
            yield np.where(abs(steps) < 1e100, steps, 0).reshape(-1, FRAME, data.shape[1])


def _common_power(zone: np.ndarray) -> np.ndarray:
    return np.mean(np.median(zone, axis=2) ** 2, axis=1)


def _stands_out(power: np.ndarray) -> np.ndarray:
    return power > _RISE * np.apply_along_axis(_background, 0, power)


def _background(power: np.ndarray) -> float:
    """Climb from the quietest frames to the median of all that do not stand out from it.

    Noise that swells and fades by itself leads all the way up. Stripes lie beyond a step.
    """
    ordered = np.sort(power)
    rank = int(_QUIET_QUANTILE * len(ordered))
    while (middle := int(np.searchsorted(ordered, _RISE * ordered[rank])) // 2) > rank:
        rank = middle
    return float(ordered[rank])
