"""From recordings to what training needs: each channel's noise, and excerpts as probes."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from lswlib.core.errors import InputError
from lswlib.data.blocks import CLEAN_KIND, RawBlock
from lswlib.data.label import Label
from lswlib.data.recording import Source
from lswlib.data.span import Span
from lswlib.fibre.methods.layout import NODES, Layout
from lswlib.fibre.methods.version1.probes import TILE, Probes, settled
from lswlib.fibre.parameters import RATE_TOLERANCE
from lswlib.fibre.training.examples import CLEAN, NO_KIND, Examples

MIN_SAMPLES = 256
BACKGROUND_SAMPLES = 2**15  # taken from the starts of the recordings, in equal shares
LABELLED_SAMPLES = 2**18  # taken from around the labels, in equal shares
_LABEL_MARGIN = 512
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
        moving = np.flatnonzero(_has_news(block.data))[: wanted + 1 - sum(map(len, rows))]
        rows.append(block.data[moving])
        if sum(map(len, rows)) > wanted:
            break
    data = np.concatenate(rows)
    require_length(len(data))
    columns = np.array_split(data, -(-channels // _NOISE_COLUMNS), axis=1)
    noise = np.concatenate([_typical_step(part) for part in columns])
    if np.count_nonzero(noise) < NODES - 1:
        raise InputError(
            f"only {np.count_nonzero(noise)} of the {channels} channels carry a signal; "
            "the others are constant or not finite"
        )
    return noise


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
        if span.channels != layout.channels:
            raise InputError(f"the channel count changes from {layout.channels} to {span.channels}")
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
        if label.start_channel >= layout.channels:
            raise InputError(
                f"a label starts at channel {label.start_channel}, "
                f"but there are only {layout.channels}"
            )
        rows = slice(*np.searchsorted(samples, [label.start_sample, label.end_sample]))
        if label.kind == CLEAN_KIND:
            kind[rows] = CLEAN
        else:
            kind[rows] = kinds.index(label.kind)
            end = layout.channels if label.end_channel is None else label.end_channel
            striped[rows] |= (label.start_channel <= centres) & (centres < end)
    return Examples(probes, striped, kind, np.ones(len(probes), bool))
