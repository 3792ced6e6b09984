"""Slow, obvious twins of version 1's kernels."""

from itertools import combinations

import numpy as np
from scipy.special import logsumexp

from lswlib.fibre.methods.stream_v1.features import as_floats
from lswlib.fibre.methods.version1.numbers import TILE


def probes(data, layout, noise):
    """For a stream that starts at sample 0."""
    with np.errstate(invalid="ignore", divide="ignore"):
        steps = np.diff(data.astype(float), axis=0, prepend=np.nan) / noise
    usable = np.isfinite(steps)
    steps = np.where(usable, steps, 0).clip(-(2**14), 2**14)
    reach = min(max(layout.channels // 64, 1), 4)
    weighted = steps.copy()
    for start in range(TILE, len(data), TILE):
        power = (steps[start - TILE : start] ** 2).sum(0)
        mirrored = np.pad(power, 2 * reach, "reflect")
        for channel in range(layout.channels):
            allowed = 4 * max(np.median(mirrored[channel::reach][:5]), TILE)
            weighted[start : start + TILE, channel] *= allowed / max(power[channel], allowed)
    parts = np.split(weighted, layout.channel_edges[1:-1], axis=1)
    means = np.stack([part.mean(1) for part in parts], 1)
    means[2 * usable.sum(1) <= np.count_nonzero(noise)] = np.nan
    return means


def node(coefficients):
    """The weighted sum [frame, row] of one band's probes [frame, row, probe], and its power."""
    if coefficients.shape[2] == 1:
        series = coefficients[..., 0].astype(float)
        return series, np.convolve((series**2).sum(1), np.ones(9), "same")
    series, powers = zip(*map(node, np.split(coefficients, 2, axis=2)), strict=True)
    weights = np.maximum(np.min(powers, 0) / powers, 0.01)
    return (weights[..., None] * series).sum(0), (weights**2 * powers).sum(0)


def zone_features(coefficients, layout, band_rows, indices, frame, zone):
    """Of one frame, away from the ends, in one zone with no silent node."""

    def nodes(band, bandwidth):
        probes = coefficients[:, band_rows[band] : band_rows[band + 1], layout.membership[zone]]
        near = slice(frame - bandwidth, frame + bandwidth + 1)
        return np.column_stack([node(part)[0][near].ravel() for part in np.split(probes, 4, 2)])

    features = []
    for band, bandwidth in indices:
        spectrum = nodes(band, bandwidth).T @ nodes(band, bandwidth)
        amplitude = np.sqrt(spectrum.diagonal())
        rho = spectrum / np.outer(amplitude, amplitude)
        pairs = [rho[pair] for pair in combinations(range(4), 2)]
        threes = [
            min(rho[p] for p in combinations(three, 2)) for three in combinations(range(4), 3)
        ]
        features += list(
            np.arctanh(np.clip([np.mean(pairs), min(pairs), max(threes)], -0.9999, 0.9999))
        )
        features += [np.log(amplitude).mean(), np.log(amplitude).min()]
    finest = nodes(0, 0)
    common = finest.mean(1)
    agreed = np.minimum(abs(common), 2 * (finest * np.sign(common)[:, None]).min(1))
    return [*features, np.log(np.mean(common**2)) / 2, np.log(max(agreed.max(), 0) + 1e-7)]


def mixture_log_odds(mixtures, features):
    values, reach = as_floats(features).astype(float), mixtures.reach
    out = np.empty((len(values) - 2 * reach, len(mixtures.weights)))
    for frame, site in np.ndindex(out.shape):
        source = values[:, site % values.shape[1]]
        x = [source[reach + frame + offset, column] for column, offset in mixtures.taps]
        clean, striped = logsumexp(mixtures.weights[site] @ [*x, 1], axis=1)
        out[frame, site] = striped - clean
    return out


def verdicts(log_odds, layout):
    """For frames in which some zone is known."""
    clipped = log_odds.clip(-12, 12)
    filled = np.where(np.isnan(clipped), np.nanmean(clipped, 1, keepdims=True), clipped)
    sizes = layout.zones[:, 1]
    columns = [filled]
    for group in (filled, *(filled[:, sizes == size] for size in np.unique(sizes)[::-1])):
        columns += [group.max(1), group.mean(1), ((group + np.sqrt(group**2 + 2)) / 2).mean(1)]
    return np.column_stack(columns)


def pulse_log_odds(pulses, power, peak, frame):
    """Of one frame, from [frame, zone] arrays."""
    recent = power[frame - 64 : frame].mean(0) - 0.1
    near = (
        np.maximum(power[frame - 12 : frame].mean(0), power[frame + 1 : frame + 13].mean(0)) - 0.35
    )
    rise = np.maximum(np.maximum(recent, near) - pulses.levels, 0)
    heights = np.sqrt(2 * pulses.rarity) * np.exp(peak[frame] - pulses.thresholds - rise)
    return max(heights**2 / 2 - pulses.rarity)
