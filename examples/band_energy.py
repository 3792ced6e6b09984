"""A flow profile without stripes: the energy in a frequency band, by depth.

    python examples/band_energy.py --well A-12 --band 50 400 --out profile.png

It reads the well's raw blocks, asks which samples are clean, and plots three profiles: of all
samples, of the clean ones, and of the clean and the repaired ones. Kafka is named by
STRIPEWATCH_BROKER and the other STRIPEWATCH_* variables.
"""

import argparse
import sys
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
from confluent_kafka import OFFSET_BEGINNING, KafkaError, KafkaException, TopicPartition
from matplotlib.figure import Figure

import lswlib

WINDOW = 64  # samples: short, so that a stripe spoils little besides itself
STRETCH = 4096  # samples that are repaired at a time
CONTEXT = 512  # samples on either side of them, which show what is the well's own
PROFILES = {
    "all samples": "tab:orange",
    "clean samples only": "tab:blue",
    "clean and repaired": "tab:green",
}

Masked = tuple[lswlib.RawBlock, np.ndarray]


def raw_blocks(connection: lswlib.Connection, well: str) -> Iterator[lswlib.RawBlock]:
    """The well's blocks, up to the present end of the raw topic."""
    topic = connection.topics.raw[0]
    consumer = connection.consumer(**{"enable.partition.eof": True})
    try:
        unread = set(consumer.list_topics(topic, timeout=10).topics[topic].partitions)
        consumer.assign([TopicPartition(topic, number, OFFSET_BEGINNING) for number in unread])
        while unread:
            message = consumer.poll(30)
            if message is None:
                raise lswlib.BrokerError("Kafka has stopped answering")
            if error := message.error():
                if error.code() != KafkaError._PARTITION_EOF:
                    raise KafkaException(error)
                unread.discard(message.partition())
            elif message.key() == well.encode():
                try:
                    yield lswlib.decode_raw(message.value(), well)
                except lswlib.InputError as refusal:
                    print(f"skipped a record: {refusal}", file=sys.stderr)
    finally:
        consumer.close()


def masked_blocks(connection: lswlib.Connection, well: str) -> Iterator[Masked]:
    """Each block with its final mask, for as long as the fibre stays the same."""
    fibres = set()
    with lswlib.MaskClient(connection, wells=well) as client:
        for block in raw_blocks(connection, well):
            fibres.add((block.span.channels, round(block.span.sample_rate)))
            if len(fibres) > 1:
                print("the channel count or the rate has changed: stopping", file=sys.stderr)
                return
            mask = client.mask_block(well, block, timeout=15)
            yield block, mask.values
            if not mask.final:
                print(f"no verdict after sample {mask.final_until}: stopping", file=sys.stderr)
                return


def stretches(blocks: Iterable[Masked]) -> Iterator[tuple[np.ndarray, np.ndarray, slice]]:
    """Overlapping samples and masks with no gap in them, and which of their rows are new."""
    held: list[tuple[np.ndarray, np.ndarray]] = []
    done = end_sample = 0  # `done` of the held rows have been given already
    for block, mask in blocks:
        if held and block.span.start_sample != end_sample:
            yield *map(np.vstack, zip(*held, strict=True)), slice(done, None)
            held, done = [], 0
        held.append((block.data, mask))
        end_sample = block.span.end_sample
        while sum(len(data) for data, _ in held) >= done + STRETCH + CONTEXT:
            data, mask = map(np.vstack, zip(*held, strict=True))
            stop = done + STRETCH
            yield data[: stop + CONTEXT], mask[: stop + CONTEXT], slice(done, stop)
            held, done = [(data[stop - CONTEXT :], mask[stop - CONTEXT :])], CONTEXT
    if held:
        yield *map(np.vstack, zip(*held, strict=True)), slice(done, None)


class Profile:
    """Mean band energy by channel, over the windows that are wholly usable."""

    def __init__(self, sample_rate: float, band: tuple[float, float]) -> None:
        frequencies = np.fft.rfftfreq(WINDOW, 1 / sample_rate)
        self._in_band = (band[0] <= frequencies) & (frequencies <= band[1])
        if not self._in_band.any():
            raise lswlib.InputError(f"the band holds no multiple of {frequencies[1]:g} Hz")
        self._energy = self._windows = 0

    def add(self, data: np.ndarray, usable: np.ndarray) -> None:
        whole, shape = len(data) // WINDOW * WINDOW, (-1, WINDOW, data.shape[1])
        spectra = np.fft.rfft(data[:whole].reshape(shape) * np.hanning(WINDOW)[:, None], axis=1)
        energy = np.square(np.abs(spectra[:, self._in_band])).sum(axis=1)
        used = np.isfinite(energy) & usable[:whole].reshape(shape).all(axis=1)
        self._energy += np.where(used, energy, 0).sum(axis=0)
        self._windows += used.sum(axis=0)

    def decibels(self) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            return 10 * np.log10(self._energy / self._windows)


def measure(
    connection: lswlib.Connection, well: str, band: tuple[float, float]
) -> tuple[lswlib.RawBlock, np.ndarray]:
    """The well's first block, and decibels [profile, channel] for each of `PROFILES`."""
    blocks = masked_blocks(connection, well)
    if (first := next(blocks, None)) is None:
        raise lswlib.InputError(f"there are no raw blocks of well {well!r}")
    rate = first[0].span.sample_rate
    everything, masked, repaired = profiles = [Profile(rate, band) for _ in PROFILES]
    for data, mask, new in stretches(chain([first], blocks)):
        everything.add(data[new], np.ones_like(mask[new], bool))
        masked.add(data[new], mask[new] == lswlib.Mask.CLEAN)
        repair = lswlib.repair(lswlib.Recording(data, rate), mask)
        repaired.add(repair.recording.data[new], repair.mask[new] == lswlib.Mask.CLEAN)
    return first[0], np.array([profile.decibels() for profile in profiles])


def plot(block: lswlib.RawBlock, decibels: np.ndarray, title: str) -> Figure:
    span = block.span
    depths = [span.depth_of(channel) for channel in range(span.channels)]
    places = np.array(depths) if span.channel_spacing_m else np.arange(span.channels)
    figure = Figure(figsize=(5, 6.5), layout="constrained")
    axes = figure.subplots()
    for (label, colour), profile in zip(PROFILES.items(), decibels, strict=True):
        axes.plot(profile, places, color=colour, linewidth=1, label=label)
    axes.set_title(title, parse_math=False)
    axes.set(xlabel="Band energy (dB)", ylabel="Depth (m)" if span.channel_spacing_m else "Channel")
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--well", required=True)
    parser.add_argument("--band", nargs=2, type=float, default=(50, 400), metavar=("LOW", "HIGH"))
    parser.add_argument("--out", default="profile.png")
    options = parser.parse_args()
    low, high = options.band
    try:
        block, decibels = measure(lswlib.Connection.from_env(), options.well, (low, high))
        figure = plot(block, decibels, f"{options.well}, {low:g} to {high:g} Hz")
        figure.savefig(options.out, dpi=120)
    except (lswlib.StripewatchError, KafkaException, OSError) as error:
        sys.exit(f"Error: {error}")
    unfiltered, filtered, _ = decibels
    print(f"Stripes added up to {np.nanmax(unfiltered - filtered):.1f} dB. See {options.out}.")


if __name__ == "__main__":
    main()
