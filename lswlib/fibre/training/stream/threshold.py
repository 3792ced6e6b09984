"""Choosing the threshold, and checking the result, on frames that nothing else was learnt from."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from lswlib.fibre.methods.stream.method import StreamMethod
from lswlib.fibre.methods.stream.narrow import widen
from lswlib.fibre.methods.stream.numbers import HISS_BEFORE, HOP
from lswlib.fibre.methods.stream.rules import Rules
from lswlib.fibre.training.stream import defaults
from lswlib.fibre.training.stream.parts import Parts
from lswlib.fibre.training.stream.running import verdicts_on
from lswlib.fibre.training.stream.synthetic import trial

_EXCURSION = 64  # frames, in which the log-odds have one peak
_TAIL_SHARE = 0.15
_PRIOR_PEAKS = 12  # what the default temperature is worth
_NEVER = 1e30
_TRIAL_FRAMES = 2**13


def calibrate(method: StreamMethod, parts: Sequence[Parts]) -> Rules:
    """Raise the thresholds to where false events are as rare as they should be on this well.

    Small zones have a threshold of their own: traffic or a valve can make a few channels alike.
    """
    rules, fibre = method.rules, method.indices.fibre
    onsets, temperatures = rules.onsets.copy(), []
    small = fibre.halvings > defaults.LARGE_HALVINGS
    for zones in (~small, small)[: 1 + int(small.any())]:
        alone = np.where(zones, rules.onsets, method.tuning.max_onset).astype(np.float32)
        tested = replace(method, rules=replace(rules, onsets=alone, hiss_rise=_NEVER))
        scores = [_log_odds(tested, part) for part in parts]
        level, temperature = _rare_level(parts, scores, defaults.TEMPERATURE)
        onsets[:, zones] += np.clip(level, 0, defaults.MAX_RAISE)
        temperatures.append(temperature)
    rises = [_sudden_rises(part.excerpt.coefficients, fibre.stretches) for part in parts]
    hiss, _ = _rare_level(parts, rises, defaults.HISS_TEMPERATURE)
    return replace(
        rules,
        onsets=onsets,
        temperature=float(np.clip(max(temperatures), *defaults.TEMPERATURES)),
        hiss_rise=max(rules.hiss_rise, min(float(np.exp(hiss)), defaults.MAX_HISS_RISE)),
    )


def _log_odds(method: StreamMethod, part: Parts) -> np.ndarray:
    if not part.held_out.any():
        return np.zeros(len(part.excerpt))
    return verdicts_on(method, part.excerpt.frame, part.excerpt.coefficients).log_odds


def _rare_level(
    parts: Sequence[Parts], scores: Sequence[np.ndarray], temperature: float
) -> tuple[float, float]:
    """The level that a score seldom reaches on clean frames, and the *temperature* of its tail.

    The highest peaks fall off exponentially: by a factor of e for each step of the temperature.
    """
    pairs = zip(parts, scores, strict=True)
    peaks = np.concatenate([_peaks(score[part.clean & part.held_out]) for part, score in pairs])
    count = int(_TAIL_SHARE * len(peaks))
    if count < 3:
        return -np.inf, temperature
    base, *tail = np.sort(peaks)[-count - 1 :]
    temperature = (sum(tail) - count * base + _PRIOR_PEAKS * temperature) / (count + _PRIOR_PEAKS)
    excursions = _TAIL_SHARE * defaults.SAMPLES_A_FALSE_EVENT / (_EXCURSION * HOP)
    return base + temperature * np.log(excursions), temperature


def _sudden_rises(coefficients: np.ndarray, stretches: int) -> np.ndarray:
    """[frame]: the log of the rise in rough power that most stretches have, as in hiss."""
    rough = widen(coefficients[:, -2 * stretches : -stretches])
    before = median_filter(np.nan_to_num(rough), (HISS_BEFORE - 1, 1))
    rises = np.divide(rough, before, out=np.ones_like(rough), where=(before > 0) & (rough > 0))
    return np.log(np.quantile(rises, 1 - defaults.TUNING.hiss_share, axis=1, method="lower"))


def accuracy(
    method: StreamMethod, parts: Sequence[Parts], rng: np.random.Generator
) -> float | None:
    """The share of held-out frames that are judged rightly, once synthetic stripes are added."""
    right = [np.empty(0, bool)]
    for part in sorted(parts, key=lambda part: -part.held_out.sum())[:2]:
        frame, counted = part.excerpt.frame, (part.clean & part.held_out)[:_TRIAL_FRAMES]
        coefficients, truth = trial(method, frame, part.excerpt.coefficients[:_TRIAL_FRAMES], rng)
        right.append(((verdicts_on(method, frame, coefficients).log_odds >= 0) == truth)[counted])
    judged = np.concatenate(right)
    return float(judged.mean()) if len(judged) else None


def _peaks(log_odds: np.ndarray) -> np.ndarray:
    count = len(log_odds) // _EXCURSION
    return log_odds[: count * _EXCURSION].reshape(count, _EXCURSION).max(1)
