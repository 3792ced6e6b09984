"""From recordings and labels to examples."""

from collections.abc import Iterator, Sequence

import numpy as np

from lswlib.core.errors import InputError
from lswlib.data.blocks import CLEAN_KIND, RawBlock
from lswlib.data.label import Label
from lswlib.data.recording import Source
from lswlib.fibre.methods.layout import Layout
from lswlib.fibre.methods.version1.probes import TILE, Probes, settled
from lswlib.fibre.training.calibration import (
    CLEAN,
    MIN_SAMPLES,
    NO_KIND,
    require_channels,
    require_length,
)
from lswlib.fibre.training.window.examples import Examples

BACKGROUND_SAMPLES = 2**15  # taken from the starts of the recordings, in equal shares
LABELLED_SAMPLES = 2**18  # taken from around the labels, in equal shares
_LABEL_MARGIN = 512


def read_examples(
    sources: Sequence[Source],
    labels: Sequence[Sequence[Label]],
    kinds: Sequence[str],
    layout: Layout,
    noise: np.ndarray,
) -> Examples:
    """The start of each source and the surroundings of each label, end to end."""
    share = LABELLED_SAMPLES // max(sum(map(len, labels)), 1)
    parts = []
    for source, own in zip(sources, labels, strict=True):
        wanted = [
            (
                label.start_sample - _LABEL_MARGIN,
                min(label.end_sample, label.start_sample + share) + _LABEL_MARGIN,
            )
            for label in own
        ]
        budget = max(BACKGROUND_SAMPLES // len(sources), 2 * MIN_SAMPLES)
        samples, probes = _excerpts(source, wanted, budget, layout, noise)
        parts.append(_labelled(samples, probes, own, kinds, layout))
    real = Examples.join(parts)
    require_length(len(real) + TILE)
    return real


def _excerpts(
    source: Source, wanted: list[tuple[int, int]], budget: int, layout: Layout, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The first `budget` usable samples and those `wanted`: their indices and probe differences."""
    indices, rows = [np.empty(0, int)], [np.empty((0, layout.probes), np.float32)]
    last_wanted = max((end for _, end in wanted), default=0)
    end = 0
    for samples, probes, end in _probe_blocks(source, layout, noise):
        usable = np.isfinite(probes).all(1) & probes.any(1)
        keep = usable & (np.cumsum(usable) <= budget)
        budget -= int(keep.sum())
        for start, stop in wanted:
            keep |= usable & (start <= samples) & (samples < stop)
        indices.append(samples[keep])
        rows.append(probes[keep])
        if budget <= 0 and end >= last_wanted:
            break
    if beyond := [start + _LABEL_MARGIN for start, _ in wanted if start + _LABEL_MARGIN >= end]:
        raise InputError(f"a label starts at sample {beyond[0]}, but its recording ends at {end}")
    return np.concatenate(indices), np.concatenate(rows)


def _probe_blocks(
    source: Source, layout: Layout, noise: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, int]]:
    previous: RawBlock | None = None
    for block in source.blocks():
        span = block.span
        require_channels(span, layout.channels)
        if previous is None or previous.span.end_sample != span.start_sample:
            probes = Probes(layout, noise, span.start_sample)
            first = settled(span.start_sample)
        samples = np.arange(span.start_sample, span.end_sample)
        yield samples[samples >= first], probes.push(block.data)[samples >= first], span.end_sample
        previous = block


def _labelled(
    samples: np.ndarray,
    probes: np.ndarray,
    labels: Sequence[Label],
    kinds: Sequence[str],
    layout: Layout,
) -> Examples:
    striped = np.zeros(probes.shape, bool)
    kind = np.full(len(probes), NO_KIND)
    centres = (layout.channel_edges[:-1] + layout.channel_edges[1:] - 1) / 2
    for label in labels:
        rows = slice(*np.searchsorted(samples, [label.start_sample, label.end_sample]))
        if label.kind == CLEAN_KIND:
            kind[rows] = CLEAN
        else:
            kind[rows] = kinds.index(label.kind)
            end = layout.channels if label.end_channel is None else label.end_channel
            striped[rows] |= (label.start_channel <= centres) & (centres < end)
    return Examples(probes, striped, kind, np.ones(len(probes), bool))
