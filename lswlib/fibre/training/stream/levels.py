"""The well's background: its usual powers, and how far its common mode strays from them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.stats import chi2

from lswlib.core.jit import kernel
from lswlib.fibre.methods.stream.background import Background, columns
from lswlib.fibre.methods.stream.bars import Bars, rises_at
from lswlib.fibre.methods.stream.method import StreamMethod
from lswlib.fibre.methods.stream.narrow import widen
from lswlib.fibre.methods.stream.numbers import HOP, LOCAL, SLOTS, STRIDE
from lswlib.fibre.methods.stream.rules import tolerance
from lswlib.fibre.training.stream import defaults
from lswlib.fibre.training.stream.parts import Parts
from lswlib.fibre.training.stream.running import at_scale, places

# A geometric mean of powers over so few coefficients is this share of their mean.
_GEOMETRIC_SHARE = np.exp(-1 / LOCAL - 1 / (3 * LOCAL**2))
_LEAST_COEFFICIENTS = 8
_BURST = 16  # coefficients, over which a rise is measured
_BURST_SCALES = 5  # coarser ones have too few bursts, and follow the last of these
_LEAST_BURSTS = 64


def channel_shares(method: StreamMethod, parts: Sequence[Parts]) -> np.ndarray:
    """[scale]: a typical channel's own power over the probes'."""
    probes, shares = method.layout.probes, [1.0]
    for scale in range(method.filters.scales):
        singles, means = np.zeros(0), np.zeros(0)
        for part in parts:
            excerpt, wanted = part.excerpt, np.flatnonzero(part.background(scale))
            kept = np.isin(np.arange(len(excerpt)), wanted[:: len(wanted) // 2**11 | 1])
            count = excerpt.singles.shape[1] // (SLOTS + 1)
            found = _own_power(at_scale(excerpt.singles, excerpt.frame, scale, count, kept))
            singles = np.append(singles, found)
            found = _own_power(at_scale(excerpt.coefficients, excerpt.frame, scale, probes, kept))
            means = np.append(means, found)
        known = np.isfinite(singles * means)
        enough = known.sum() >= _LEAST_COEFFICIENTS
        shares.append(np.median(singles[known] / means[known]) if enough else shares[-1])
    return np.array(np.maximum(shares[1:], 1) / _GEOMETRIC_SHARE, np.float32)


def _own_power(values: np.ndarray) -> np.ndarray:
    """[coefficient]: a geometric mean over the live columns, which a few loud ones cannot sway."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log((values - np.median(values, 1, keepdims=True)).astype(float) ** 2)
        live = np.isfinite(logs) & (values != 0)
        return np.exp(np.where(live, logs, 0).sum(1) / live.sum(1))


def learn_background(method: StreamMethod, parts: Sequence[Parts]) -> StreamMethod:
    """The method, which has every index, with the well's levels, tolerances and scatters."""
    scales, width = method.indices.chosen.shape
    sums = np.zeros((2, scales + 1, columns(method.indices)))
    bursts: list[list[np.ndarray]] = [[np.empty((0, width))] for _ in range(_BURST_SCALES)]
    scatters: list[list[np.ndarray]] = [[np.empty((0, width))] for _ in range(_BURST_SCALES)]
    mistaken = np.zeros((scales, width))
    for part in parts:
        usable = np.array([part.background(scale) for scale in range(scales)])
        for frame, frames, features, bars in _tiles(method, part):
            stretches = widen(features[usable[0, frames], SLOTS * (2 * width + 1) :])
            _add(sums[:, 0], stretches)
            for scale in range(scales):
                values = at_scale(features, frame, scale, 2 * width + 1).astype(float)
                rows, _ = places(frame, len(features), scale)
                power, wanted = values[:, :width] ** 2, usable[scale, frames][rows]
                _add(sums[:, scale + 1], np.column_stack([power, values[:, -1]])[wanted])
                if scale < _BURST_SCALES:
                    rise = _rises(values.astype(np.float32), bars, scale) * defaults.TOLERANCE
                    rise = _in_bursts(np.nan_to_num(rise, posinf=0)).mean(1)
                    bursts[scale].append(rise[_in_bursts(wanted).all(1)])
                    with np.errstate(divide="ignore", invalid="ignore"):
                        scatters[scale].append(
                            (values[:, width:-1] / values[:, -1:])[wanted][::LOCAL]
                        )
                    wrong = _in_bursts(part.mistaken[frames][rows]).any(1)
                    mistaken[scale] = np.fmax(mistaken[scale], rise[wrong].max(0, initial=0))
    enough = sums[1] >= _LEAST_COEFFICIENTS
    trained = np.where(enough, sums[0] / np.maximum(sums[1], 1), np.nan).astype(np.float32)
    rules = replace(
        method.rules,
        tolerances=_tolerances([np.concatenate(found) for found in bursts], mistaken),
        scatters=_scatters(method, [np.concatenate(found) for found in scatters]),
    )
    return replace(method, following=replace(method.following, trained=trained), rules=rules)


def _scatters(method: StreamMethod, seen: list[np.ndarray]) -> np.ndarray:
    """A zone that is always loud needs no margin on that, since its noise drowns any wave."""
    scatters, typical = (
        method.rules.scatters.copy(),
        defaults.independent_scatter(method.indices.fibre),
    )
    for scale, ratios in enumerate(seen):
        if len(ratios) >= _LEAST_BURSTS:
            low, usual = np.quantile(np.nan_to_num(ratios, posinf=0), (0.1, 0.5), axis=0)
            loud = (low > defaults.LOUD_ZONE * typical) & (typical > 0)
            scatters[scale, loud] = defaults.LOUD_SCATTER * usual[loud]
    return scatters


def _tolerances(bursts: list[np.ndarray], mistaken: np.ndarray) -> np.ndarray:
    """Real common mode has heavier tails than a Gaussian, by a factor that belongs to the well."""
    tails = np.ones(mistaken.shape)
    gaussian = chi2.ppf(defaults.TAIL, _BURST) / _BURST
    for scale, rises in enumerate(bursts):
        if len(rises) >= _LEAST_BURSTS:
            tails[scale:] = np.quantile(rises, defaults.TAIL, axis=0) / gaussian
    learnt = defaults.TOLERANCE * tails.clip(1, defaults.MAX_TAIL)
    return np.maximum(learnt, mistaken).astype(np.float32)


def _tiles(method: StreamMethod, part: Parts) -> Iterator[tuple[int, slice, np.ndarray, Bars]]:
    """Each tile's first frame, its place in the excerpt, its features and the bars after it."""
    excerpt, size = part.excerpt, method.following.tile * STRIDE
    first = excerpt.frame + -excerpt.frame % STRIDE
    end = (excerpt.frame + len(excerpt)) // STRIDE * STRIDE
    allowed = tolerance(method.indices, method.rules, method.tuning, 0.5)
    background = Background(method.following, allowed, method.tuning, first // STRIDE, None)
    cohering = method.coherence(HOP * first, None)
    while first < end:
        stop = min(first // size * size + size, end)
        frames = slice(first - excerpt.frame, stop - excerpt.frame)
        features = cohering.push(excerpt.coefficients[frames])
        background.take(widen(features))
        yield first, frames, features, allowed.bars(background.levels)
        first = stop


@kernel
def _rises(values: np.ndarray, bars: Bars, scale: int) -> np.ndarray:
    out = np.empty((len(values), values.shape[1] // 2), np.float32)
    for i in range(len(values)):
        rises_at(values[i], bars, scale, out[i])
    return out


def _add(sums: np.ndarray, values: np.ndarray) -> None:
    sums[:, : values.shape[1]] += np.nansum(values, 0), np.isfinite(values).sum(0)


def _in_bursts(values: np.ndarray) -> np.ndarray:
    count = len(values) // _BURST
    return values[: count * _BURST].reshape(count, _BURST, *values.shape[1:])
