"""Training the `stream` method.

The zones learn from one set of episodes. The fibre and the probes learn from the zones' verdicts
on a second set, so that they see the zones' real mistakes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lswlib.classify.gaussian import Gaussians
from lswlib.classify.ranking import discrepancy
from lswlib.classify.report import TrainingReport
from lswlib.fibre.bands import Bands
from lswlib.fibre.blocks import CLEAN_KIND
from lswlib.fibre.examples import NO_KIND, Examples
from lswlib.fibre.features import SUMMARIES, as_floats
from lswlib.fibre.judge import Judge, Stickiness
from lswlib.fibre.kinds import KindClassifier, clearest_zone
from lswlib.fibre.layout import Layout
from lswlib.fibre.mixture import Mixtures
from lswlib.fibre.mixture_fit import fit_mixtures, tapped
from lswlib.fibre.pulses import Pulses
from lswlib.fibre.screening import background_of
from lswlib.fibre.stream import StreamMethod, features_of
from lswlib.fibre.synthetic import EPISODE, Synthesiser
from lswlib.fibre.verdicts import OVERALL, verdicts
from lswlib.fibre.waveforms import Rng

_SCALES, _HOP = 5, 4
# Narrow windows find a stripe's edges. Each band also gets the wide one that tells the most.
_NARROW = ((0, 0), (1, 0), (0, 2), (1, 2), (2, 2))
_WIDE = (4, 6, 8)
_FIBRE_OFFSETS = (-12, -9, -6, -4, -3, -2, -1, 0, 1, 2, 3, 4, 6, 9, 12)
_STICKINESS = Stickiness(onset=0.01, release=0.03, weight=0.6, lag=12)

_BATCH = 24  # episodes at a time, to bound memory
_LABELLED_IN_BATCH = 8
_ZONE_BATCHES, _FIBRE_BATCHES = 24, 16
_THINNING = 5  # neighbouring frames say much the same
# A zone is striped if this share of it is, clean if that share at most, and otherwise left out.
_MOSTLY, _HARDLY = 0.7, 0.4
K, ST, K2, ST2, BIAS = 16, 900, 6, 1200, 0.3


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
    fibre, probes, accuracy = _fit_fibre(batches(_FIBRE_BATCHES, indices), zones, rng)
    quiet = features_of(background.probes, layout, bands, indices)
    pulses = Pulses.fit(quiet, background.probes, layout, _HOP)
    namer = None
    if len(kinds) > 1:
        namer = _fit_kinds(_Frames.of(real, layout, bands, indices), quiet, zones, len(kinds))
    judge = Judge(layout, zones, fibre, probes, pulses, namer, _STICKINESS)
    settings = {
        "method": StreamMethod.name,
        "wavelet": wavelet,
        "probes": layout.probes,
        "zones": len(layout.zones),
        "background samples": len(background),
        "left out as likely stripes": int((~real.trusted).sum()),
    }
    report = replace(report, accuracy=accuracy, settings=settings)
    return StreamMethod(layout, bands, indices, judge), report


def _around_labels(real: Examples, rng: Rng) -> Iterator[Examples]:
    """Episodes of real data, each around a labelled sample and at a slightly different gain."""
    labelled = np.flatnonzero(real.kind != NO_KIND)
    for sample in rng.choice(labelled, _LABELLED_IN_BATCH) if len(labelled) else ():
        start = max(sample - rng.integers(EPISODE), 0)
        episode = real[start : start + EPISODE]
        gain = np.exp(rng.normal(0, 0.1, real.probes.shape[1]), dtype=np.float32)
        yield replace(episode, probes=episode.probes * gain)


def _candidates() -> np.ndarray:
    return np.array([*_NARROW, *((band, width) for band in range(_SCALES + 1) for width in _WIDE)])


def _choose_indices(frames: _Frames, bands: Bands) -> tuple[np.ndarray, TrainingReport]:
    """By the discrepancy between striped and clean frames in the zone of the whole fibre."""
    candidates = _candidates()
    clear = frames.trusted & (frames.hit.all(1) | ~frames.hit.any(1))
    classes = frames.hit[clear, 0].astype(int)
    values = as_floats(frames.features[clear, 0, : len(candidates) * len(SUMMARIES)])
    scores = discrepancy(values, classes).reshape(len(candidates), -1)
    wide = np.arange(len(_NARROW), len(candidates)).reshape(-1, len(_WIDE))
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
    """Every summary; and narrow windows just before and after, since an edge lies between them."""
    sided = [SUMMARIES.index("mean z"), SUMMARIES.index("mean power")]
    taps = [(column, 0) for column in range(len(indices) * len(SUMMARIES))]
    for index, (band, width) in enumerate(indices):
        if width and (band, width) in _NARROW:
            taps += [
                (index * len(SUMMARIES) + s, offset) for s in sided for offset in (-width, width)
            ]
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
    return fit_mixtures(taps, values, cover >= _MOSTLY, clear, components=K, steps=ST, rng=rng)


def _zone_log_odds(zones: Mixtures, features: np.ndarray) -> np.ndarray:
    return zones.log_odds(np.pad(features, [(zones.reach,) * 2, (0, 0), (0, 0)], "edge"))


def _fit_fibre(
    batches: Iterator[_Frames], zones: Mixtures, rng: Rng
) -> tuple[Mixtures, Mixtures, float]:
    """The fibre's and the probes' mixtures, and the share of held-out frames judged rightly."""
    parts = [(verdicts(_zone_log_odds(zones, f.features)), f.hit, f.trusted) for f in batches]
    found, hit, trusted = map(np.concatenate, zip(*parts, strict=True))
    found, truth, count = found[:, None], hit.any(1, keepdims=True), len(zones.weights)
    each_zone = [(zone, 0) for zone in range(count)]
    in_time = [(count + column, offset) for column in range(OVERALL) for offset in _FIBRE_OFFSETS]

    def fit_fibre(rows: np.ndarray, steps: int) -> Mixtures:
        taps = np.array(each_zone + in_time)
        values, importance = tapped(found, taps, rows), np.where(truth[rows], np.exp(BIAS), 1)
        return fit_mixtures(
            taps, values, truth[rows], importance, components=K2, steps=steps, rng=rng
        )

    halves = np.array_split(np.flatnonzero(trusted), 2)
    right = [
        ((_zone_log_odds(fit_fibre(seen, ST2 // 4), found) > 0) == truth)[held]
        for seen, held in (halves, halves[::-1])
    ]
    rows = np.flatnonzero(trusted & truth[:, 0])
    values, taps = tapped(found, np.array(each_zone), rows), np.array(each_zone)
    probes = fit_mixtures(
        taps, values, hit[rows], hit[rows] | True, components=KP, steps=STP, rng=rng
    )
    return fit_fibre(np.flatnonzero(trusted), ST2), probes, float(np.concatenate(right).mean())


KP, STP = 3, 400


def _fit_kinds(frames: _Frames, quiet: np.ndarray, zones: Mixtures, kinds: int) -> KindClassifier:
    usual = np.nan_to_num(as_floats(quiet)).mean(0)
    named = frames.kind >= 0
    rows = clearest_zone(
        frames.features[named], _zone_log_odds(zones, frames.features)[named], usual
    )
    return KindClassifier(
        usual, Gaussians.fit(rows, frames.kind[named], kinds, overlap=_THINNING, pooling=1)
    )
