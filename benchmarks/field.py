"""Measure detection on your own recordings, by adding stripes of known extent to them.

    python -m benchmarks.field monday.h5 tuesday.h5

A model is trained, without labels, on the start of each recording. Stripes of several shapes are
then added to the rest. Real stripes in the rest count as false, so choose quiet recordings.

\b
    F1     over samples: is there a stripe at this time?
    cells  F1 over (sample, channel) cells: is the depth range right too?
    found  the share of added stripes that some event overlaps
    false  the share of samples flagged when nothing was added
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
from scipy import signal

import lswlib
from lswlib import Label, Mask, Model, Recording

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
MAX_TEST_VALUES = 2**25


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


def split(recording: Recording, training: int) -> tuple[Recording, Recording]:
    data, least = recording.data, training + 2 * (LENGTHS[1] + PAUSES[1] // 2)
    if len(data) < least:
        raise lswlib.InputError(f"there are {len(data)} samples, and {least} are needed")
    rest = data[training:][: max(MAX_TEST_VALUES // data.shape[1], least)]
    return replace(recording, data=data[:training]), replace(recording, data=rest)


@click.command(help=__doc__)
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--train", type=click.IntRange(1), help="Samples to train on; by default a third.")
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
            recording = lswlib.read(path)
            background, clean = split(recording, train or len(recording.data) // 3)
            model = lswlib.train([background], sensitivity=sensitivity)
        except lswlib.InputError as error:
            raise click.ClickException(f"{path.name}: {error}") from None
        false = np.mean(model.detect(clean).probability >= 0.5)
        click.echo(f"{path.name}: false {false:.3f}\n{'F1':>16}  cells  found")
        rows = {name: score(model, clean, SHAPES[name], strength, stripes) for name in SHAPES}
        for name, row in (rows | {"mean": np.mean(list(rows.values()), 0)}).items():
            click.echo("  {:9} {:.2f}   {:.2f}   {:.2f}".format(name, *row))


if __name__ == "__main__":
    main()
