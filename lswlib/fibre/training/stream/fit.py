"""Training the `stream` method, in four passes over the excerpts.

The first finds the stripes in them, the second learns the background from the rest, the third
chooses the indices, and the fourth sets the threshold on frames that the others did not use.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lswlib.classify.gaussian import Gaussians
from lswlib.classify.report import Setting, TrainingReport
from lswlib.core.errors import InputError
from lswlib.data.blocks import CLEAN_KIND
from lswlib.fibre.methods.stream.background import columns
from lswlib.fibre.methods.stream.indices import Indices
from lswlib.fibre.methods.stream.method import StreamMethod
from lswlib.fibre.methods.stream.numbers import HOP
from lswlib.fibre.training.stream.choosing import Ranking, rank
from lswlib.fibre.training.stream.defaults import with_pulses
from lswlib.fibre.training.stream.excerpts import Excerpt
from lswlib.fibre.training.stream.levels import channel_shares, learn_background
from lswlib.fibre.training.stream.parts import Parts
from lswlib.fibre.training.stream.running import verdicts_on
from lswlib.fibre.training.stream.threshold import accuracy, calibrate

_LEAST_BACKGROUND = 128  # samples
_PROFILE_BLUR = 0.05  # keeps a feature that happens to be constant from deciding a kind alone
_PROFILE_OVERLAP = 8  # frames that say as much as one


def fit_stream(
    method: StreamMethod, excerpts: Sequence[Excerpt], rng: np.random.Generator
) -> tuple[StreamMethod, TrainingReport]:
    """From an untrained method."""
    parts = _parts(method, excerpts)
    method = replace(
        method, rules=replace(method.rules, channel_shares=channel_shares(method, parts))
    )
    method = learn_background(method, parts)
    ranking = rank(method, parts, rng)
    method = _narrowed(method, ranking.chosen)

    method = with_pulses(method, HOP * sum(map(len, excerpts)))
    method = replace(method, rules=calibrate(method, parts))
    method = replace(method, rules=replace(method.rules, kinds=_fit_kinds(method, excerpts, rng)))
    return method, _report(method, ranking, parts, accuracy(method, parts, rng))


def _parts(method: StreamMethod, excerpts: Sequence[Excerpt]) -> list[Parts]:
    unlabelled = HOP * sum(np.count_nonzero(excerpt.kind < 0) for excerpt in excerpts)
    if unlabelled < _LEAST_BACKGROUND:
        raise InputError(
            f"only {unlabelled} usable samples lie outside the labelled stripes, "
            f"and at least {_LEAST_BACKGROUND} are needed"
        )
    *starts, total = np.cumsum([0, *map(len, excerpts)])
    return [
        Parts.of(one, verdicts_on(method, one.frame, one.coefficients).log_odds, before, total)
        for one, before in zip(excerpts, starts, strict=True)
    ]


def _narrowed(method: StreamMethod, chosen: np.ndarray) -> StreamMethod:
    """The same method with only the chosen indices, from one that has them all."""
    indices, every = Indices(method.indices.fibre, chosen), method.following.trained
    trained = every[:, : columns(indices)].copy()
    trained[1:, : indices.width] = np.take_along_axis(every[1:], indices.zones, 1)
    trained[1:, indices.width] = every[1:, method.indices.width]
    return replace(method, indices=indices, following=replace(method.following, trained=trained))


def _fit_kinds(
    method: StreamMethod, excerpts: Sequence[Excerpt], rng: np.random.Generator
) -> Gaussians | None:
    if method.kinds == 1:
        return None
    verdicts = [verdicts_on(method, excerpt.frame, excerpt.coefficients) for excerpt in excerpts]
    kind = np.concatenate([excerpt.kind for excerpt in excerpts])
    named = (kind >= 0) & (np.concatenate([found.log_odds for found in verdicts]) >= 0)
    if not named.any():
        return None
    profiles = np.concatenate([found.profile for found in verdicts])[named]
    profiles += rng.normal(0, _PROFILE_BLUR, profiles.shape)
    return Gaussians.fit(profiles, kind[named], method.kinds, overlap=_PROFILE_OVERLAP, pooling=1)


def _report(
    method: StreamMethod, ranking: Ranking, parts: Sequence[Parts], accuracy: float | None
) -> TrainingReport:
    fibre, chosen = method.indices.fibre, ranking.chosen
    smallest = len(fibre.layout.zones) - 1
    settings: dict[str, Setting] = {
        "method": method.name,
        "version": method.version,
        "channels used": f"{fibre.first_channel}:{fibre.end_channel}",
        "probes": fibre.layout.probes,
        "scales": len(chosen),
        "indices": f"{chosen.sum()} of {chosen.size}",
        "horizon samples": method.horizon,
        "floor dB": method.rules.min_strength_db,
        "threshold": float(np.median(method.rules.onsets[:, 0])),
        "threshold of small zones": float(np.median(method.rules.onsets[:, smallest])),
        "temperature": method.rules.temperature,
        "hiss threshold": method.rules.hiss_rise,
        "background samples": HOP * sum(int(part.clean.sum()) for part in parts),
        "held out": HOP * sum(int((part.clean & part.held_out).sum()) for part in parts),
        "left out as likely stripes": HOP * sum(int(part.suspected.sum()) for part in parts),
    }
    return TrainingReport.build(
        ranking.z[:, chosen],
        ranking.classes,
        feature_names=[
            f"scale {scale + 1}, {fibre.zone_name(zone)} z" for scale, zone in np.argwhere(chosen)
        ],
        class_names=[CLEAN_KIND, "striped"],
        discrepancies=ranking.discrepancies[chosen],
        accuracy=accuracy,
        settings=settings,
    )
