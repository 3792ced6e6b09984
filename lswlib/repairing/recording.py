"""Repairing a recording in memory."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lswlib.core.errors import InputError
from lswlib.data.blocks import Stripe
from lswlib.data.detection import Detection
from lswlib.data.label import Label
from lswlib.data.mask import Mask, runs
from lswlib.data.recording import Recording
from lswlib.repairing.blockwise import Repairer
from lswlib.repairing.piece import Cause


@dataclass(frozen=True, eq=False)
class Repair:
    """What `lswlib.repair` gives. Each stripe is in either `repaired` or `masked`.

    recording  a copy of the same type, in which only repaired samples differ
    mask       [time, channel] of `Mask` values: what is still striped, or unknown
    repaired   the stripes that are gone, and so clean in the mask
    masked     the stripes of which some or all is left, each with its cause: "residue" (hiss, say),
               "clipped", "missing" (NaN samples), "narrow" or "no_background"
    """

    recording: Recording
    mask: np.ndarray
    repaired: list[Stripe | Label]
    masked: dict[Stripe | Label, Cause]


def repair(recording: Recording, detection: Detection | np.ndarray) -> Repair:
    """Subtract each stripe's waveform, times each channel's gain, from a copy of `recording`.

    `detection` is what `Model.detect` gave for it, or its mask, such as `MaskResult.values`. A
    mask's stripes are reported as `Label`s. The clean samples around a stripe show what is the
    well's own, so give a few hundred on either side.
    """
    if not isinstance(recording, Recording):
        raise InputError(
            f"expected a Recording, not a {type(recording).__name__}: use lswlib.read(path) or "
            "lswlib.Recording(data, sample_rate), or `stripewatch clean --repair` for a large file"
        )
    mask, stripes = _verdicts(detection, recording.data.shape)
    unjudged = (mask == Mask.UNKNOWN).all(axis=1)
    repairer = Repairer(stripes, [range(*run) for run in runs(unjudged)], range(len(mask)))
    data = np.empty_like(recording.data)
    for block, new in repairer.run(recording.blocks()):
        rows = slice(block.span.start_sample, block.span.end_sample)
        data[rows] = block.data
        mask[rows][new] = Mask.CLEAN
        mask[rows][(mask[rows] == Mask.STRIPED) & ~np.isfinite(block.data)] = Mask.UNKNOWN
    repaired = [stripe for stripe in stripes if stripe not in repairer.masked]
    masked = {stripe: repairer.masked[stripe] for stripe in stripes if stripe in repairer.masked}
    return Repair(replace(recording, data=data), mask, repaired, masked)


def _verdicts(
    detection: Detection | np.ndarray, shape: tuple[int, ...]
) -> tuple[np.ndarray, list[Stripe | Label]]:
    """A mask that may be changed, and its stripes."""
    if isinstance(detection, Detection):
        mask = detection.mask()
        if not mask.size:  # it was made from stripes alone
            mask = _painted(detection.segments, shape)
        return _fitting(mask, shape), [*detection.segments]
    if not isinstance(detection, np.ndarray) or detection.dtype.kind not in "biu":
        raise InputError(
            "expected a Detection or an array of Mask values, such as MaskResult.values, "
            f"not a {getattr(detection, 'dtype', type(detection).__name__)}"
        )
    if detection.size and not min(Mask) <= detection.min() <= detection.max() <= max(Mask):
        raise InputError("a mask holds only 0 (clean), 1 (striped) and 2 (unknown)")
    mask = _fitting(detection, shape).astype(np.uint8)
    return mask, [*_rectangles(mask == Mask.STRIPED)]


def _fitting(mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if mask.shape != shape:
        raise InputError(
            f"the detection is of {list(mask.shape)} samples and channels, "
            f"but the recording has {list(shape)}"
        )
    return mask


def _painted(stripes: list[Stripe], shape: tuple[int, ...]) -> np.ndarray:
    mask = np.full(shape, Mask.CLEAN, np.uint8)
    for s in stripes:
        if s.end_sample > shape[0] or s.end_channel > shape[1]:
            raise InputError(f"the stripe at sample {s.start_sample} lies outside the recording")
        mask[s.start_sample : s.end_sample, s.start_channel : s.end_channel] = Mask.STRIPED
    return mask


def _rectangles(striped: np.ndarray) -> Iterator[Label]:
    changes = 1 + np.flatnonzero((striped[1:] != striped[:-1]).any(axis=1))
    for start, end in pairwise([0, *changes.tolist(), len(striped)] if len(striped) else []):
        for first, last in runs(striped[start]).tolist():
            yield Label(start, end, start_channel=first, end_channel=last)
