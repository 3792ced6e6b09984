"""Training on an excerpt, and checking the model on the end of it, which training never sees."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

import lswlib
from lswlib.core.errors import InputError
from lswlib.data.blocks import STRIPE_THRESHOLD, ProbabilityBlock, RawBlock
from lswlib.data.recording import Quantity, Source
from lswlib.data.span import Span
from lswlib.fibre.model import Model
from lswlib.fibre.training.stream.settings import used_channels
from workers.defaults import TrainerSettings
from workers.trainer.excerpt import Excerpt
from workers.trainer.obstacles import Obstacle, Postponed
from workers.trainer.survey import survey

HELD_OUT_SHARE = 0.25
LEAST_SHARE = 0.25  # of the samples that were wanted, from a well that has stopped
MOSTLY = 0.5
_TEST_STRIPES = 3
_TEST_SAMPLES = 128
_TEST_SIZE = 10.0  # times a typical step


@dataclass(frozen=True, slots=True)
class Fit:
    model: Model
    trained_on: Span
    striped_share: float  # of the held-out samples that were judged


def fit(excerpt: Excerpt, wanted: int, settings: TrainerSettings) -> Fit:
    """A model that has passed its check, or else `Postponed`."""
    if excerpt.samples < (least := max(round(LEAST_SHARE * wanted), 2)):
        detail = f"there are {excerpt.samples} samples, and at least {least} are needed"
        raise Postponed(Obstacle.TOO_SHORT, detail)
    if settings.quantity:
        excerpt = replace(excerpt, quantity=Quantity(settings.quantity))
    try:
        return _fit(excerpt, settings)
    except InputError as error:
        raise Postponed(Obstacle.UNTRAINABLE, str(error)) from None


def _fit(excerpt: Excerpt, settings: TrainerSettings) -> Fit:
    options, is_velocity = settings.training, excerpt.quantity is Quantity.VELOCITY
    training = excerpt.head(round((1 - HELD_OUT_SHARE) * excerpt.samples))
    used = used_channels(training.span, options.get("use_channels"), options.get("use_depths"))
    found = survey(training, used, differenced=is_velocity)
    if found.constant_share > MOSTLY:
        detail = f"{found.constant_share:.0%} of the samples are constant or not finite"
        raise Postponed(Obstacle.CONSTANT, detail)
    if found.striped_share > MOSTLY:
        detail = f"{found.striped_share:.0%} of the samples are far louder than the rest"
        raise Postponed(Obstacle.MOSTLY_STRIPED, detail)
    model = lswlib.train([training], **options)
    if settings.sensitivity is not None:
        model = model.with_sensitivity(settings.sensitivity)
    size = _TEST_SIZE * found.step * 10 ** (options.get("min_strength_db", 0) / 20)
    gains = np.full(training.span.channels, size)
    gains = gains.cumsum() if is_velocity else gains  # a stripe is even once it is differenced
    held_out = range(training.span.end_sample, excerpt.span.end_sample)
    return Fit(model, training.span, _check(model, excerpt, held_out, gains))


def _check(model: Model, excerpt: Excerpt, held_out: range, gains: np.ndarray) -> float:
    """The model must judge the held-out samples, pass most, and find a stripe added to them."""
    probability = _probability(model, excerpt, held_out)
    judged = np.flatnonzero(~np.isnan(probability))
    if len(judged) < (1 - MOSTLY) * HELD_OUT_SHARE * excerpt.samples:
        raise Postponed(Obstacle.FAILED_CHECK, "the model cannot judge most held-out samples")
    striped = probability[judged] >= STRIPE_THRESHOLD
    if (share := float(striped.mean())) > MOSTLY:
        detail = f"the model finds stripes in {share:.0%} of the held-out samples"
        raise Postponed(Obstacle.MOSTLY_STRIPED, detail)

    clean = judged[~striped]
    places = clean[len(clean) * np.arange(1, _TEST_STRIPES + 1) // (_TEST_STRIPES + 1)]
    tested = _WithStripes(excerpt, (held_out.start + places).tolist(), gains)
    probability = _probability(model, tested, held_out)
    if not (probability[places] >= STRIPE_THRESHOLD).any():
        detail = "the model misses loud stripes that were added to the held-out samples"
        raise Postponed(Obstacle.FAILED_CHECK, detail)
    return share


def _probability(model: Model, source: Source, samples: range) -> np.ndarray:
    """Of some samples. The scan takes in all that come before, as a worker's would have."""
    probability = np.full(len(samples), np.nan, np.float32)
    for block in model.scan(source):
        if isinstance(block, ProbabilityBlock):
            indices = np.arange(max(block.span.start_sample, samples.start), block.span.end_sample)
            frames = (indices - block.span.start_sample) // block.hop
            probability[indices - samples.start] = block.probability[frames]
    return probability


@dataclass(frozen=True, slots=True)
class _WithStripes:
    """A source with a burst of noise on every channel around each of some samples."""

    source: Source
    centres: list[int]
    gains: np.ndarray

    def blocks(self) -> Iterator[RawBlock]:
        burst = np.random.default_rng(0).standard_normal(_TEST_SAMPLES)
        for block in self.source.blocks():
            data, samples = block.data, np.arange(block.span.start_sample, block.span.end_sample)
            for centre in self.centres:
                index = samples - centre + _TEST_SAMPLES // 2
                if (inside := (index >= 0) & (index < _TEST_SAMPLES)).any():
                    data = data.astype(float)
                    data[inside] += burst[index[inside], None] * self.gains
            yield RawBlock(block.span, data)
