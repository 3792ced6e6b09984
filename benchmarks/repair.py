"""Measure repair on your own recordings, by adding stripes to them.

    python -m benchmarks.repair monday.h5 tuesday.h5

Each figure is the share of channels whose band energy inside the stripes is within 1 dB of what it
was before they were added: over all the stripes together, and (in brackets) stripe by stripe.

\b
    masking  takes the energy of the samples outside the stripes instead
    DASPy    is its common_mode_noise_removal, given each stripe's samples and channels
    repair   is lswlib.repair; what it leaves masked counts as wrong
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
from scipy import signal

import lswlib
from benchmarks.field import SHAPES, plan
from lswlib import Label, Mask, Recording

Rng = np.random.Generator
Band = tuple[float, float]  # shares of the sample rate
Method = Callable[[Recording, np.ndarray], np.ndarray]

GAINS: dict[str, Callable[[int, Rng], np.ndarray]] = {
    "even": lambda n, rng: np.ones(n),
    "uneven": lambda n, rng: rng.uniform(0.5, 1.5, n),
    "either sign": lambda n, rng: rng.uniform(0.5, 1.5, n) * rng.choice([-1, 1], n),
}
EDGE_ERROR = 8  # samples, at most, by which the extents that the methods are given are too long
MAX_VALUES = 2**22


def box(label: Label) -> tuple[slice, slice]:
    return np.s_[label.start_sample : label.end_sample, label.start_channel : label.end_channel]


def band_energy(samples: np.ndarray, band: Band) -> np.ndarray:
    frequencies, density = signal.periodogram(samples, window=("tukey", 0.25), axis=0)
    return density[(band[0] <= frequencies) & (frequencies <= band[1])].sum(axis=0)


def repaired(recording: Recording, mask: np.ndarray) -> np.ndarray:
    result = lswlib.repair(recording, mask)
    return np.where(result.mask == Mask.STRIPED, np.nan, result.recording.data)


def without_common_mode(recording: Recording, mask: np.ndarray) -> np.ndarray:
    from daspy.advanced_tools.denoising import common_mode_noise_removal
    from scipy.ndimage import find_objects, label

    data = recording.data.copy()
    for place in find_objects(label(mask == Mask.STRIPED)[0]):
        data[place] = common_mode_noise_removal(data[place].T).T
    return data


def energy_outside(data: np.ndarray, mask: np.ndarray, stripe: Label, band: Band) -> np.ndarray:
    """The mean energy of the clean windows, which is all that masking can say of a stripe."""
    size, channels = 64, box(stripe)[1]
    shape = (len(data) // size, size, -1)
    windows = data[: shape[0] * size, channels].reshape(shape)
    clean = (mask[: shape[0] * size, channels].reshape(shape) != Mask.STRIPED).all(axis=1)
    mean = (band_energy(windows.swapaxes(0, 1), band) * clean).sum(0) / clean.sum(0)
    return mean * (stripe.end_sample - stripe.start_sample) / size


def score(
    clean: Recording,
    gains: Callable[[int, Rng], np.ndarray],
    band: Band,
    strengths: tuple[float, float],
    count: int,
    model: lswlib.Model | None = None,
) -> np.ndarray:
    """[method, (together, stripe by stripe)], for masking, DASPy and repair."""
    rng, shapes = np.random.default_rng(0), list(SHAPES.values())
    noise = np.median(np.abs(np.diff(clean.data, axis=0))) * 1.48 / np.sqrt(2)
    energies: list[np.ndarray] = []  # [the truth and each method, channel]; 0 beyond the stripe
    while len(energies) < count:
        data, mask = clean.data.copy(), np.zeros(clean.data.shape, np.uint8)
        if not (stripes := list(plan(*data.shape, rng))) and len(data) < 700:
            raise lswlib.InputError(f"there are {len(data)} samples, and 700 are needed")
        for stripe in stripes:
            samples, channels = data[box(stripe)].shape
            wave = shapes[rng.integers(len(shapes))](np.arange(samples), rng)
            wave = wave / wave.std() * noise * np.exp(rng.uniform(*np.log(strengths)))
            data[box(stripe)] += np.outer(wave, gains(channels, rng))
            early, late = rng.integers(EDGE_ERROR + 1, size=2)
            mask[stripe.start_sample - early : stripe.end_sample + late, box(stripe)[1]] = 1
        striped = replace(clean, data=data)
        mask = model.detect(striped).mask() if model else mask
        results = without_common_mode(striped, mask), repaired(striped, mask)
        for stripe in stripes:
            energies.append(np.zeros((4, data.shape[1])))
            energies[-1][:, box(stripe)[1]] = [
                band_energy(clean.data[box(stripe)], band),
                energy_outside(data, mask, stripe, band),
                *(band_energy(result[box(stripe)], band) for result in results),
            ]
    return np.column_stack([_within_1_db(np.sum(energies, 0)), _within_1_db(np.hstack(energies))])


def with_flow(clean: Recording) -> Recording:
    """Two inflows, at up to five times the noise, that swell and fade."""
    rng, (samples, channels) = np.random.default_rng(1), clean.data.shape
    depth = np.linspace(0, 1, channels)
    profile = sum(np.exp(-0.5 * ((depth - centre) / 0.03) ** 2) for centre in (0.45, 0.8))
    band = signal.butter(2, (0.05, 0.5), "band", output="sos")
    flow = signal.sosfilt(band, rng.standard_normal((samples, channels)), axis=0)
    swell = 1 + 0.4 * np.sin(np.arange(samples) / 200)[:, None]
    noise = np.median(np.abs(np.diff(clean.data, axis=0)))
    return replace(clean, data=clean.data + 5 * noise * profile * swell * flow / flow.std())


def _within_1_db(energies: np.ndarray) -> np.ndarray:
    truth, *found = energies[:, energies[0] > 0]
    with np.errstate(divide="ignore"):
        return np.mean(np.abs(10 * np.log10(np.array(found) / truth)) <= 1, axis=1)


@click.command(help=__doc__)
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option(
    "--band",
    type=click.FloatRange(0, 0.5),
    nargs=2,
    default=(0.025, 0.2),
    show_default=True,
    help="As shares of the sample rate: by default 50 to 400 Hz at 2 kHz.",
)
@click.option(
    "--strength",
    type=click.FloatRange(0, min_open=True),
    nargs=2,
    default=(1.0, 10.0),
    show_default=True,
    help="The range of a stripe's RMS over a typical channel's noise.",
)
@click.option("--stripes", type=click.IntRange(1), default=30, help="For each row.")
@click.option("--flow", is_flag=True, help="Add two simulated inflows to each recording first.")
@click.option("--detect", is_flag=True, help="Have a model find the stripes' extents.")
def main(
    files: tuple[Path, ...],
    band: Band,
    strength: tuple[float, float],
    stripes: int,
    flow: bool,
    detect: bool,
) -> None:
    click.echo(f"{'':22}{'gains':13}{'masking':13}{'DASPy':13}repair")
    for path in files:
        try:
            clean = lswlib.read(path)
            clean = replace(
                clean, data=clean.data[: MAX_VALUES // clean.span.channels].astype(float)
            )
            clean = with_flow(clean) if flow else clean
            model = lswlib.train([clean]) if detect else None
            for name, gains in GAINS.items():
                shares = score(clean, gains, band, strength, stripes, model)
                cells = "".join(f"{f'{both[0]:.0%} ({both[1]:.0%})':13}" for both in shares)
                click.echo(f"{path.stem[:21]:22}{name:13}{cells}")
        except lswlib.InputError as error:
            raise click.ClickException(f"{path.name}: {error}") from None


if __name__ == "__main__":
    main()
