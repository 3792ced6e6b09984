"""From published results to a verdict on each sample and channel."""

from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from lswlib.data.blocks import ProbabilityBlock, Stripe, Unknown


class Mask(IntEnum):
    """The values in a mask."""

    CLEAN = 0
    STRIPED = 1
    UNKNOWN = 2


def paint_mask(
    blocks: Iterable[ProbabilityBlock | Unknown],
    stripes: Iterable[Stripe],
    start_sample: int,
    end_sample: int,
    channels: int,
) -> np.ndarray:
    """A uint8 [time, channel] mask. Whatever no block vouches for is unknown."""
    mask = np.full((end_sample - start_sample, channels), Mask.UNKNOWN, np.uint8)
    for block in blocks:
        first = max(start_sample, block.span.start_sample)
        stop = min(end_sample, block.span.end_sample)
        if first < stop and isinstance(block, ProbabilityBlock) and block.span.channels == channels:
            frames = (np.arange(first, stop) - block.span.start_sample) // block.hop
            blind = np.isnan(block.evidence[frames]) | np.isnan(block.probability[frames, None])
            verdict = np.where(blind, Mask.UNKNOWN, Mask.CLEAN).astype(np.uint8)
            widths = np.diff(block.channel_edges)
            mask[first - start_sample : stop - start_sample] = verdict.repeat(widths, axis=1)
    for stripe in stripes:
        first = max(stripe.start_sample - start_sample, 0)
        stop = max(stripe.end_sample - start_sample, 0)
        mask[first:stop, stripe.start_channel : stripe.end_channel] = Mask.STRIPED
    return mask


def runs(flags: np.ndarray) -> np.ndarray:
    """[run, 2]: the start and end of each run of true values."""
    padded = np.concatenate([[False], flags, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)
