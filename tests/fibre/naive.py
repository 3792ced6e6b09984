"""Slow, obvious twins of version 2's kernels, in float64."""

import numpy as np

from lswlib.fibre.methods.stream.numbers import HOP, LOCAL, WEIGHT_FRAMES
from lswlib.wavelets.filters import filter_pair


def typical(powers, axis=None):
    """The geometric mean of the positive ones, with a logarithm that is linear in each octave."""
    mantissa, exponent = np.frexp(powers)
    logs = np.ma.array(exponent + 2 * mantissa - 2, mask=~(powers > 0)).mean(axis)
    return np.ma.filled(2.0 ** np.floor(logs) * (1 + logs % 1), 0)


def frames(data, fibre, noise, loud):
    """For a stream from sample 0: probes [frame, sample, probe], rough and total powers."""
    used = data[:, fibre.first_channel : fibre.end_channel].astype(float) / fibre.unit
    edges, reach = fibre.layout.channel_edges, min(max(used.shape[1] // 64, 1), 4)
    power, out = (noise[fibre.first_channel : fibre.end_channel] / fibre.unit) ** 2, []
    for frame in range(1, len(data) // HOP):
        if frame == 1 or frame % WEIGHT_FRAMES == 0:
            mirrored = np.pad(power, 2 * reach, "reflect")
            allowed = loud * np.array(
                [np.median(mirrored[c::reach][:5]) for c in range(len(power))]
            )
            weight, power = np.where((allowed > 0) & (power > allowed), allowed / power, 1), 0
        steps = np.diff(used[HOP * frame - 1 : HOP * frame + HOP], axis=0)
        sound = np.isfinite(steps).all(0)
        energy = np.where(sound, (steps**2).sum(0), 0)
        power = power + energy
        sums = np.add.reduceat(np.where(sound, weight * steps, 0), edges[:-1], axis=1)
        probes = np.nan_to_num(sums / np.add.reduceat(weight * sound, edges[:-1]))
        pairs = np.nan_to_num((np.diff(steps, axis=1) ** 2).sum(0), posinf=0)
        rough = np.array([pairs[c : c + 3].sum() for c in range(len(energy))])
        cuts = edges[:: (len(edges) - 1) // fibre.stretches][1:-1]
        powers = [typical(part) for row in (rough, energy) for part in np.split(row, cuts)]
        usable = 2 * sound.sum() > len(sound) and energy.any()
        out.append(np.concatenate([probes.ravel(), powers]) * (1 if usable else np.nan))
    return np.array(out)


def details(series, wavelets):
    """[scale, time]: the undecimated transform, each value at the last sample that it uses."""
    out = []
    for scale, name in enumerate(wavelets):
        (low, high), spread = filter_pair(name), np.eye(1, 2**scale)[0]
        out.append(np.convolve(series, np.kron(high, spread))[: len(series)])
        series = np.convolve(series, np.kron(low, spread))[: len(series)]
    return np.array(out)


def local_sum(values):
    return np.array([values[max(t + 1 - LOCAL, 0) : t + 1].sum(0) for t in range(len(values))])


def local_mean(values):
    return np.maximum(local_sum(values) / LOCAL, values / 2)


def without_drift(x):
    """The least in size of each coefficient, and of twice its first and second differences."""
    rivals = np.array([x, *(2 * np.diff(x, n, axis=0, prepend=0 * x[:n]) for n in (1, 2))])
    return np.take_along_axis(rivals, abs(rivals).argmin(0)[None], 0)[0]


def features(x, zones, waves):
    """Of one scale's coefficients [time, probe]: shared and unshared [time, zone], and own."""
    power = local_sum(x**2)
    usual = typical(power, 1)[:, None]
    weight = np.where(power > 0, usual / (power + usual), 0)
    size = np.sqrt(np.roll(power, 1, 0))

    def nodes(values, first, width, count=4):
        part = np.s_[:, first : first + count * width]
        w, v = (each[part].reshape(len(x), count, width) for each in (weight, values))
        return w.sum(2), np.nan_to_num((w * v).sum(2) / w.sum(2))

    _, eighths = nodes(x, 0, x.shape[1] // 8, 8)
    along = np.median(local_mean(np.diff(eighths, axis=1) ** 2), 1)
    residual = np.where(x != 0, x - nodes(x, 0, x.shape[1], 1)[1], 0)
    left = local_sum(residual**2)
    own = typical(left, 1)
    scaled = np.where(left > 0, 1 / np.sqrt(left + own[:, None]), 0)

    shared, unshared = [], []
    for (first, width, is_pattern), factor in zip(zones, waves, strict=True):
        if is_pattern:
            lags = [
                (scaled * np.roll(residual, lag, 0))[:, first:][:, : 4 * width] for lag in range(5)
            ]
            products = sum((lags[0] * lag).sum(1) ** 2 for lag in lags[1:])
            energy = products / sum((lag**2).sum(1) for lag in lags[1:])
            shared.append(np.sqrt(energy))
            unshared.append(local_mean((lags[0] ** 2).sum(1) - energy))
            continue
        (w, means), (_, sizes) = nodes(x, first, width), nodes(size, first, width)
        common, gain = ((w * means).sum(1) / (w * each).sum(1) for each in (1, sizes))
        misfits = [
            (w * (means - fit) ** 2).sum(1) for fit in (common[:, None], gain[:, None] * sizes)
        ]
        shared.append(common)
        scatter = np.minimum(*misfits) / w.sum(1) / ((w > 0).sum(1) - 1)
        unshared.append(np.maximum(local_mean(scatter), factor * along))
    return np.transpose(shared), np.transpose(unshared), own / LOCAL


def log_odds(score, prior):
    """The best path that is striped at each frame, less the best that is clean (state 0)."""
    cost = np.tile(np.append(0, prior.onsets).astype(float), (len(prior.onsets) + 1, 1))
    cost[1:] += prior.switch
    cost[1:, 0] = prior.release
    np.fill_diagonal(cost, 0)
    score = np.pad(score.astype(float), [(0, 0), (1, 0)])
    past, future = np.empty((2, *score.shape))
    future[-1] = np.append(0, -prior.unfinished)
    for t in range(len(score)):
        past[t] = ((past[t - 1, :, None] - cost).max(0) if t else -cost[0]) + score[t]
    for t in range(len(score) - 1, 0, -1):
        future[t - 1] = (future[t] + score[t] - cost).max(1)
    best = past + future
    return best[:, 1:].max(1) - best[:, 0]
