"""Training the `stream` method.

The zones learn from one set of episodes. The fibre and the probes learn from the zones' verdicts
on a second set, so that they see the zones' real mistakes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from lswlib.classify.gaussian import Gaussians
from lswlib.classify.ranking import discrepancy
from lswlib.classify.report import Setting, TrainingReport
from lswlib.data.blocks import CLEAN_KIND
from lswlib.fibre.methods.layout import Layout
from lswlib.fibre.methods.stream_v1.bands import Bands
from lswlib.fibre.methods.stream_v1.classifier import Classifier, Stickiness
from lswlib.fibre.methods.stream_v1.features import SUMMARIES, as_floats
from lswlib.fibre.methods.stream_v1.kinds import KindClassifier, clearest_zone
from lswlib.fibre.methods.stream_v1.method import StreamMethod, features_of
from lswlib.fibre.methods.stream_v1.mixture import Mixtures
from lswlib.fibre.methods.stream_v1.pulses import Pulses
from lswlib.fibre.methods.stream_v1.verdicts import POOLS, verdict_count, verdicts
from lswlib.fibre.training.examples import NO_KIND, Examples
from lswlib.fibre.training.mixture_fit import fit_mixtures, tapped
from lswlib.fibre.training.screening import background_of
from lswlib.fibre.training.synthetic import EPISODE, Synthesiser
from lswlib.fibre.training.waveforms import Rng

_SCALES, _HOP = 5, 4
# Narrow windows find a stripe's edges. Each band also gets the wide one that tells the most.
_NARROW = ((0, 0), (1, 0), (0, 2), (1, 2), (2, 2), (3, 2))  # band and bandwidth
_WIDE = ((5, 7), (5, 7), (5, 7), (7, 9), (8, 10), (8, 10))  # each band's choices
_FAR = 7  # frames
_FIBRE_OFFSETS = (-12, -9, -6, -4, -3, -2, -1, 1, 2, 3, 4, 6, 9, 12)
_STICKINESS = Stickiness(onset=0.01, release=0.03, weight=0.7, lag=12)

_BATCH = 24  # episodes at a time, to bound memory
_LABELLED_IN_BATCH = 8
_ZONE_BATCHES, _FIBRE_BATCHES = 36, 28
_THINNING = 5  # neighbouring frames say much the same
# A zone is striped if this share of it is, clean if that share at most, and otherwise left out.
_MOSTLY, _HARDLY = 0.7, 0.4
_MISS = 1.1  # the cost of a missed frame, against a false one


@dataclass(frozen=True, eq=False)
class _Frames:
    features: np.ndarray  # int16 [frame, zone, feature]
    hit: np.ndarray  # bool [frame, probe]
    kind: np.ndarray  # [frame]
    trusted: np.ndarray  # bool [frame]

    @classmethod
    def of(cls, examples: Examples, layout: Layout, bands: Bands, indices: np.ndarray) -> "_Frames":
        features = features_of(examples.probes, layout, bands, indices)
        whole = examples[: len(features) * _HOP]
        hit = 2 * whole.striped.reshape(-1, _HOP, layout.probes).sum(1, dtype=np.uint8) >= _HOP
        return cls(features, hit, whole.kind[_HOP // 2 :: _HOP], whole.trusted[_HOP // 2 :: _HOP])


def fit_stream(
    real: Examples, layout: Layout, noise: np.ndarray, kinds: Sequence[str], wavelet: str, rng: Rng
) -> tuple[StreamMethod, TrainingReport]:
    bands = Bands(wavelet, _SCALES, _HOP)
    background = background_of(real)
    synthesiser = Synthesiser(background, layout, noise, rng)

    def batches(count: int, indices: np.ndarray) -> Iterator[_Frames]:
        for _ in range(count):
            examples = Examples.join([synthesiser.episodes(_BATCH), *_around_labels(real, rng)])
            yield _Frames.of(examples, layout, bands, indices)

    indices, report = _choose_indices(next(batches(1, _candidates())), bands)
    zones = _fit_zones(batches(_ZONE_BATCHES, indices), layout, indices, rng)
    judged = _verdicts_on(batches(_FIBRE_BATCHES, indices), zones, layout)
    fibre, accuracy = _fit_fibre(judged, layout, rng)
    probes = _fit_probes(judged, layout, rng)
    quiet = features_of(background.probes, layout, bands, indices)
    pulses = Pulses.fit(quiet, background.probes, layout, _HOP)
    namer = None
    if len(kinds) > 1:
        namer = _fit_kinds(_Frames.of(real, layout, bands, indices), quiet, zones, len(kinds))
    rules = Classifier(layout, zones, fibre, probes, pulses, namer, _STICKINESS)
    settings: dict[str, Setting] = {
        "method": StreamMethod.name,
        "wavelet": wavelet,
        "probes": layout.probes,
        "zones": len(layout.zones),
        "background samples": len(background),
        "left out as likely stripes": int((~real.trusted).sum()),
    }
    report = replace(report, accuracy=accuracy, settings=settings)
    return StreamMethod(layout, bands, indices, rules), report


def _around_labels(real: Examples, rng: Rng) -> Iterator[Examples]:
    """Episodes of real data, each around a labelled sample and at a slightly different gain."""
    labelled = np.flatnonzero(real.kind != NO_KIND)
    for sample in rng.choice(labelled, _LABELLED_IN_BATCH) if len(labelled) else ():
        start = max(sample - rng.integers(EPISODE), 0)
        episode = real[start : start + EPISODE]
        gain = np.exp(rng.normal(0, 0.1, real.probes.shape[1]), dtype=np.float32)
        yield replace(episode, probes=episode.probes * gain)


def _candidates() -> np.ndarray:
    wide = [(band, width) for band, choices in enumerate(_WIDE) for width in choices]
    return np.array([*_NARROW, *wide])


def _choose_indices(frames: _Frames, bands: Bands) -> tuple[np.ndarray, TrainingReport]:
    """By the discrepancy between striped and clean frames in the zone of the whole fibre."""
    candidates = _candidates()
    clear = frames.trusted & (frames.hit.all(1) | ~frames.hit.any(1))
    classes = frames.hit[clear, 0].astype(int)
    values = as_floats(frames.features[clear, 0, : len(candidates) * len(SUMMARIES)])
    scores = discrepancy(values, classes).reshape(len(candidates), -1)
    wide = np.arange(len(_NARROW), len(candidates)).reshape(len(_WIDE), -1)
    chosen = [*range(len(_NARROW)), *(options[scores[options].sum(1).argmax()] for options in wide)]
    chosen.sort(key=lambda index: tuple(candidates[index]))  # so each periodogram is made once
    report = TrainingReport.build(
        values.reshape(len(values), len(candidates), -1)[:, chosen].reshape(len(values), -1),
        classes,
        feature_names=[
            f"{bands.name(band)}, {(2 * width + 1) * _HOP} samples, {summary}"
            for band, width in candidates[chosen]
            for summary in SUMMARIES
        ],
        class_names=[CLEAN_KIND, "striped"],
        discrepancies=scores[chosen].ravel(),
        accuracy=None,
        settings={},
    )
    return candidates[chosen], report


def _zone_taps(indices: np.ndarray) -> np.ndarray:
    """Every summary, and two of them before and after.

    Narrow windows either side locate an edge. Wide ones tell a slow stripe from the blur that a
    loud one casts around itself at the coarse scales.
    """
    sided = [SUMMARIES.index("mean z"), SUMMARIES.index("mean power")]
    taps = [(column, 0) for column in range(len(indices) * len(SUMMARIES))]
    for index, (band, width) in enumerate(indices):
        if offset := width if (band, width) in _NARROW else _FAR:
            columns = [index * len(SUMMARIES) + summary for summary in sided]
            taps += product(columns, (-offset, offset))
    return np.array(taps)


def _fit_zones(
    batches: Iterator[_Frames], layout: Layout, indices: np.ndarray, rng: Rng
) -> Mixtures:
    taps = _zone_taps(indices)
    parts = []
    for frames in batches:
        kept = np.flatnonzero(frames.trusted)[::_THINNING]
        parts.append((tapped(frames.features, taps, kept), frames.hit[kept]))
    values, hit = map(np.concatenate, zip(*parts, strict=True))
    cover = hit @ (layout.membership.T / layout.membership.sum(1))
    clear = (cover >= _MOSTLY) | (cover <= _HARDLY)
    return fit_mixtures(taps, values, cover >= _MOSTLY, clear, components=12, steps=1000, rng=rng)


def _log_odds(mixtures: Mixtures, features: np.ndarray) -> np.ndarray:
    return mixtures.log_odds(np.pad(features, [(mixtures.reach,) * 2, (0, 0), (0, 0)], "edge"))


def _verdicts_on(batches: Iterator[_Frames], zones: Mixtures, layout: Layout) -> _Frames:
    """The same frames, with the zones' verdicts as the features of one site."""
    parts = []
    for frames in batches:
        found = verdicts(_log_odds(zones, frames.features), layout.zone_groups)
        parts.append((found[:, None], frames.hit, frames.kind, frames.trusted))
    return _Frames(*map(np.concatenate, zip(*parts, strict=True)))


def _fit_fibre(frames: _Frames, layout: Layout, rng: Rng) -> tuple[Mixtures, float]:
    """With the share of held-out frames that are judged rightly.

    Pooled verdicts carry what is learnt at one depth to every other. Single ones allow for zones
    that are less sure than the rest.
    """
    columns = range(verdict_count(layout))
    overall = columns[len(layout.zones) :][: len(POOLS)]
    taps = np.array([*product(columns, [0]), *product(overall, _FIBRE_OFFSETS)])
    truth = np.any(frames.hit, axis=1, keepdims=True)

    def fit(rows: np.ndarray, steps: int) -> Mixtures:
        values, importance = tapped(frames.features, taps, rows), np.where(truth[rows], _MISS, 1)
        return fit_mixtures(
            taps, values, truth[rows], importance, components=12, steps=steps, rng=rng
        )

    rows = np.flatnonzero(frames.trusted)
    halves = np.array_split(rows, 2)
    right = [
        ((_log_odds(fit(seen, 300), frames.features) > 0) == truth)[held]
        for seen, held in (halves, halves[::-1])
    ]
    return fit(rows, 1200), float(np.concatenate(right).mean())


def _fit_probes(frames: _Frames, layout: Layout, rng: Rng) -> Mixtures:
    rows = np.flatnonzero(frames.trusted & frames.hit.any(1))
    taps = np.array([(zone, 0) for zone in range(len(layout.zones))])
    values, hit = tapped(frames.features, taps, rows), frames.hit[rows]
    return fit_mixtures(taps, values, hit, np.ones(hit.shape), components=3, steps=400, rng=rng)


def _fit_kinds(frames: _Frames, quiet: np.ndarray, zones: Mixtures, kinds: int) -> KindClassifier:
    usual = np.nan_to_num(as_floats(quiet)).mean(0)
    named = frames.kind >= 0
    rows = clearest_zone(frames.features[named], _log_odds(zones, frames.features)[named], usual)
    gaussians = Gaussians.fit(rows, frames.kind[named], kinds, overlap=_THINNING, pooling=1)
    return KindClassifier(usual, gaussians)
