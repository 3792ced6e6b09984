"""Training the `stream` method."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import binary_dilation

from lswlib.classify.gaussian import Gaussians
from lswlib.classify.ranking import discrepancy
from lswlib.classify.report import TrainingReport
from lswlib.fibre.bands import Bands, FramedNdwt
from lswlib.fibre.blocks import CLEAN_KIND
from lswlib.fibre.examples import NO_KIND, Examples
from lswlib.fibre.features import SUMMARIES, ZoneFeatures
from lswlib.fibre.kinds import KindClassifier, clearest_zone
from lswlib.fibre.mixture_fit import fit_mixtures
from lswlib.fibre.stream import Stickiness, StreamMethod, zone_verdicts
from lswlib.fibre.synthetic import synthesise

SCALES, HOP = 5, 4
INDICES = np.array([(0, 0), (0, 2), (1, 0), (1, 2), (2, 2), (3, 3), (4, 5), (5, 5)])
EPISODES = 200
COMPONENTS, STEPS = 12, 500
STICKY = Stickiness(0.002, 0.04, 0.5, 12)
COVER = (0.5, 0.9)


def features_of(probes, layout, bands, indices):
    before, after = bands.reach
    start = bands.first_frame(0)
    padded = np.pad(probes, ((start, after), (0, 0)))
    step = ZoneFeatures(layout, bands.band_rows, indices)
    coefficients = FramedNdwt(bands, layout.probes, 0, None).push(padded)
    return np.concatenate([step.push(coefficients), step.flush()])


def screened(real, layout, bands):
    features = features_of(real.probes, layout, bands, INDICES)
    f = features.reshape(*features.shape[:2], -1, len(SUMMARIES))[:, :, INDICES[:, 1] > 0]
    f = np.nan_to_num(f[..., [0, 3]])
    low, mid = np.quantile(f, [0.1, 0.4], axis=0)
    spread = (mid - low) / 1.03 + 1e-3
    score = (f - mid) / spread - 0.25
    suspect = (score.min(3) > 3.5).any((1, 2))
    suspect = binary_dilation(suspect, iterations=4).repeat(bands.hop)
    suspect = np.pad(suspect, (0, len(real) - len(suspect)))
    return replace(real, trusted=~(suspect & (real.kind == NO_KIND)))


def fit_stream(real, layout, noise, kinds, wavelet, rng):
    bands = Bands(wavelet, SCALES, HOP)
    real = screened(real, layout, bands)
    background = real[~real.striped.any(1) & real.trusted]
    if len(background) < 128:
        background = replace(real, trusted=np.ones(len(real), bool))
    examples = synthesise(background, layout, noise, EPISODES, rng)
    if (real.kind != NO_KIND).any():
        examples = Examples.join([examples, real])
    features = features_of(examples.probes, layout, bands, INDICES)
    frames = len(features)
    striped = examples.striped[: frames * HOP].reshape(frames, HOP, -1).mean(1, dtype=np.float32)
    trusted = examples.trusted[: frames * HOP : HOP]
    hit = striped >= 0.5
    cover = hit.astype(np.float32) @ (layout.membership / layout.membership.sum(1, keepdims=True)).T
    truth = cover >= COVER[1]
    importance = (truth | (cover <= COVER[0])) & trusted[:, None]
    zones = fit_mixtures(features, truth, importance, components=COMPONENTS, steps=STEPS, rng=rng)
    log_odds = zones.log_odds(features)
    on = hit.any(1) & (np.nan_to_num(log_odds).max(1) > 0)
    verdicts = np.broadcast_to(
        zone_verdicts(log_odds[on]), (on.sum(), layout.probes, len(layout.zones))
    )
    probes = fit_mixtures(
        verdicts, hit[on], np.ones(hit[on].shape), components=2, steps=150, rng=rng
    )
    namer = None
    if len(kinds) > 1:
        kind = examples.kind[: frames * HOP : HOP]
        quiet = np.nan_to_num(features[~hit.any(1)]).mean(0)
        rows = clearest_zone(features[kind >= 0], log_odds[kind >= 0], quiet)
        namer = KindClassifier(quiet, Gaussians.fit(rows, kind[kind >= 0], len(kinds), overlap=5))
    method = StreamMethod(layout, bands, INDICES, zones, probes, namer, STICKY)
    names = [
        f"{bands.name(b)}, {(2 * m + 1) * HOP} samples, {s}" for b, m in INDICES for s in SUMMARIES
    ]
    report = TrainingReport.build(
        features[:, 0],
        truth[:, 0].astype(int),
        feature_names=names,
        class_names=[CLEAN_KIND, "stripe"],
        discrepancies=discrepancy(features[:, 0], truth[:, 0]),
        accuracy=None,
        settings={},
    )
    return method, report
