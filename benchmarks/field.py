"""Measure detection on your own recordings, by adding stripes of known extent to them.

    python -m benchmarks.field monday.h5 tuesday.h5

A model is trained, without labels, on the start of each recording. Stripes of several shapes are
then added to what follows. False events are counted over all the rest, which is read in pieces and
may be days long. Real stripes in it count as false, so choose quiet recordings.

\b
    F1     over samples: is there a stripe at this time?
    cells  F1 over (sample, channel) cells: is the depth range right too?
    found  the share of added stripes that some event overlaps
    false  when nothing was added: events an hour, and the share of samples flagged
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import click
import numpy as np
from scipy import signal

import lswlib
from lswlib import Label, Mask, Model, RawBlock, Recording, Stripe
from lswlib.data.blocks import ProbabilityBlock
from lswlib.data.recording import Source

Rng = np.random.Generator
Shape = Callable[[np.ndarray, Rng], np.ndarray]

# These share no code with the stripes that training adds, so that they test it fairly.
SHAPES: dict[str, Shape] = {
    "broadband": lambda t, rng: rng.standard_normal(len(t)),
    "tonal": lambda t, rng: np.cos(rng.uniform(0.4, 2.6) * t + rng.uniform(0, 7)),
    "sweep": lambda t, rng: signal.chirp(t, rng.uniform(0.02, 0.1), len(t), rng.uniform(0.1, 0.4)),
    "low": lambda t, rng: signal.lfilter([1], [1, -1.8, 0.85], rng.standard_normal(len(t))),
    "ringing": lambda t, rng: np.sin(rng.uniform(0.3, 2) * (t + 1)) * 0.25 ** (t / len(t)),
    "clipped": lambda t, rng: signal.square(rng.uniform(0.15, 0.8) * t),
    "gradual": lambda t, rng: rng.standard_normal(len(t)) * signal.windows.tukey(len(t), 0.6),
}
LENGTHS, PAUSES = (40, 200), (150, 350)  # samples
MAX_TEST_VALUES = 2**23
TRAINING_SECONDS = 40


def plan(samples: int, channels: int, rng: Rng) -> Iterator[Label]:
    """Stripes over the whole fibre, from the surface down, or on a stretch in the middle."""
    start = int(rng.integers(*PAUSES))
    while (end := start + int(rng.integers(*LENGTHS))) < samples - PAUSES[0] // 2:
        width = max(round(channels * rng.uniform(0.3, 0.8)), 4)
        first = int(rng.integers(channels - width + 1))
        extents = [(0, channels), (0, channels), (0, width), (first, first + width)]
        yield Label(start, end, "stripe", *extents[rng.integers(len(extents))])
        start = end + int(rng.integers(*PAUSES))


def score(
    model: Model, clean: Recording, shape: Shape, strengths: tuple[float, float], count: int
) -> np.ndarray:
    """F1, cells and found, over at least `count` stripes."""
    rng = np.random.default_rng(0)
    noise = np.median(model.noise[model.noise > 0]) / np.sqrt(2)
    overlap, total, hits = np.zeros(2), np.zeros(2), []
    while len(hits) < count:
        data, truth = clean.data.astype(float), np.zeros(clean.data.shape, bool)
        places = [
            np.s_[label.start_sample : label.end_sample, label.start_channel : label.end_channel]
            for label in plan(*data.shape, rng)
        ]
        for place in places:
            wave = shape(np.arange(len(data[place])), rng)
            strength = np.exp(rng.uniform(*np.log(strengths)))
            data[place] += (wave * strength * noise / wave.std())[:, None]
            truth[place] = True
        found = model.detect(replace(clean, data=data)).mask() == Mask.STRIPED
        for level, (a, b) in enumerate([(truth.any(1), found.any(1)), (truth, found)]):
            overlap[level] += (a & b).sum()
            total[level] += a.sum() + b.sum()
        hits += [found[place].any() for place in places]
    return np.append(2 * overlap / total, np.mean(hits))


class Rest:
    """A stream without its first `samples`."""

    def __init__(self, source: Source, samples: int) -> None:
        self._source, self._samples = source, samples

    def blocks(self) -> Iterator[RawBlock]:
        left = self._samples
        for block in self._source.blocks():
            span, skipped = block.span, min(left, block.span.samples)
            left -= skipped
            if skipped < span.samples:
                rest = span.at(span.start_sample + skipped, span.end_sample)
                yield RawBlock(rest, block.data[skipped:], last=block.last)


def split(source: Source, training: int | None) -> tuple[Recording, Recording]:
    """The samples to train on, and as many after them as stripes are added to."""
    blocks, held = source.blocks(), []
    span = (first := next(blocks)).span
    least, most = 2 * (LENGTHS[1] + PAUSES[1] // 2), MAX_TEST_VALUES // span.channels
    usual = round(TRAINING_SECONDS * span.sample_rate)
    for block in chain([first], blocks):
        held.append(block.data)
        if sum(map(len, held)) >= (training or usual) + max(most, least):
            break
    data = np.concatenate(held)
    training = training or min(usual, len(data) // 3)
    if len(data) < training + least:
        raise lswlib.InputError(f"there are {len(data)} samples, and {training + least} are needed")
    parts = data[:training], data[training:][: max(most, least)]
    quantity = getattr(source, "quantity", None)
    background, clean = (Recording(part, span.sample_rate, quantity=quantity) for part in parts)
    return background, clean


def false_alarms(model: Model, source: Source) -> str:
    events = flagged = judged = 0
    for result in model.scan(source):
        if isinstance(result, Stripe) and result.closed_by is not None:
            events, flagged = events + 1, flagged + result.end_sample - result.start_sample
        elif isinstance(result, ProbabilityBlock):
            judged += result.hop * np.isfinite(result.probability).sum()
    seconds = max(judged, 1) / model.sample_rate
    return (
        f"{events} false events in {seconds:.1f} s: {3600 * events / seconds:.1f} an hour, "
        f"{flagged / max(judged, 1):.4f} of the samples"
    )


@click.command(help=__doc__)
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option(
    "--train", type=click.IntRange(1), help="Samples to train on: 40 s, or a third if that is less."
)
@click.option(
    "--strength",
    type=click.FloatRange(0, min_open=True),
    nargs=2,
    default=(0.5, 4.0),
    show_default=True,
    help="The range of a stripe's RMS over a typical channel's noise.",
)
@click.option("--stripes", type=click.IntRange(1), default=40, help="For each shape and file.")
@click.option("--sensitivity", type=float, default=0.5, show_default=True)
def main(
    files: tuple[Path, ...],
    train: int | None,
    strength: tuple[float, float],
    stripes: int,
    sensitivity: float,
) -> None:
    for path in files:
        try:
            source = lswlib.open_recording(path)
            background, clean = split(source, train)
            model = lswlib.train([background], sensitivity=sensitivity)
            false = false_alarms(model, Rest(source, len(background.data)))
        except lswlib.InputError as error:
            raise click.ClickException(f"{path.name}: {error}") from None
        click.echo(f"{path.name}: {false}\n{'F1':>16}  cells  found")
        rows = {name: score(model, clean, SHAPES[name], strength, stripes) for name in SHAPES}
        for name, row in (rows | {"mean": np.mean(list(rows.values()), 0)}).items():
            click.echo("  {:9} {:.2f}   {:.2f}   {:.2f}".format(name, *row))


if __name__ == "__main__":
    main()
