"""Repairing one piece of a stripe, given the background around it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lswlib.repairing import checks
from lswlib.repairing.components import MAX_COMPONENTS, find_components
from lswlib.repairing.subtraction import subtracted, without_bursts

Cause = Literal["no_background", "clipped", "missing", "narrow", "residue"]
MIN_CHANNELS = 4


@dataclass(frozen=True, eq=False)
class Patch:
    """New values for the channels that were repaired, and why the others were not."""

    repaired: np.ndarray  # bool [channel]
    values: np.ndarray  # [time, repaired channel]
    cause: Cause | None


def repair_piece(
    padded: np.ndarray, inside: slice, background: Sequence[np.ndarray], dtype: np.dtype
) -> Patch:
    """Repair the rows `inside` of `padded`, whose other rows help to measure the gains.

    Arrays are float64 [time, channel], and `dtype` is that of the recording.
    """
    striped = padded[inside]
    nothing = np.zeros(padded.shape[1], bool), striped[:, :0]
    if not background:
        return Patch(*nothing, "no_background")
    finite = np.isfinite(striped)
    offset = _mean(np.concatenate(background))
    usable = finite.all(axis=0) & np.isfinite(offset)
    cause: Cause | None = "missing" if (finite.any(axis=0) & ~usable).any() else None

    def filled(rows: np.ndarray) -> np.ndarray:
        return np.where(np.isfinite(rows), rows, offset)[:, usable]

    clipped = checks.clipped(striped[:, usable], filled(np.concatenate(background)), dtype)
    if clipped.any():
        usable[usable], cause = ~clipped, "clipped"
    if usable.sum() < MIN_CHANNELS:
        return Patch(*nothing, cause or ("narrow" if finite.all() else "missing"))

    padded, *beside = (filled(rows) - offset[usable] for rows in (padded, *background))
    scale = np.abs(padded).max() or 1.0
    for rows in (padded, *beside):
        rows /= scale
    components = find_components(padded, beside)
    calm = without_bursts(beside, components.filters)
    if sum(map(len, calm)) < sum(map(len, beside)):
        components = find_components(padded, calm)
    if components.stand_out > MAX_COMPONENTS:
        return Patch(*nothing, cause or "residue")
    values = subtracted(padded[inside], calm, components)
    left = checks.still_striped(values, calm, components)
    usable[usable] = ~left
    values = values[:, ~left] * scale + offset[usable]
    return Patch(usable, _as(values, dtype), cause or ("residue" if left.any() else None))


def _mean(rows: np.ndarray) -> np.ndarray:
    """Of each channel's finite samples; NaN where those are too few to stand for it."""
    finite = np.isfinite(rows)
    counts = finite.sum(axis=0)
    return rows.sum(axis=0, where=finite) / np.where(2 * counts > len(rows), counts, np.nan)


def _as(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    limits = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    values = values if dtype.kind == "f" else np.rint(values)
    return values.clip(limits.min, limits.max).astype(dtype)
