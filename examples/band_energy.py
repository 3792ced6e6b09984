"""A flow profile without stripes: the energy in a frequency band, by depth.

    python examples/band_energy.py --well A-12 --band 50 400 --out profile.png

It reads the well's raw blocks, asks which samples are clean, and plots the profile with and without
that filter. Kafka is named by STRIPEWATCH_BROKER and the other STRIPEWATCH_* variables.
"""

import argparse
import sys
from collections.abc import Iterator

import numpy as np
from confluent_kafka import OFFSET_BEGINNING, KafkaError, KafkaException, TopicPartition
from matplotlib.figure import Figure

import lswlib

WINDOW = 64  # samples: short, so that a stripe spoils little besides itself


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


class Profile:
    """Mean band energy by channel: over all windows, and over those that are wholly clean."""

    def __init__(self, first: lswlib.RawBlock, band: tuple[float, float]) -> None:
        self.span = first.span
        frequencies = np.fft.rfftfreq(WINDOW, 1 / first.span.sample_rate)
        self._in_band = (band[0] <= frequencies) & (frequencies <= band[1])
        if not self._in_band.any():
            raise lswlib.InputError(f"the band holds no multiple of {frequencies[1]:g} Hz")
        self._energy = np.zeros((2, first.span.channels))
        self._windows = np.zeros((2, first.span.channels))
        self._next_sample = first.span.start_sample
        self._data, self._clean = first.data[:0], np.empty((0, first.span.channels), bool)

    def add(self, block: lswlib.RawBlock, mask: np.ndarray) -> None:
        data, clean = block.data, mask == lswlib.Mask.CLEAN
        if block.span.start_sample == self._next_sample:  # a window never spans a gap
            data, clean = np.vstack([self._data, data]), np.vstack([self._clean, clean])
        whole = len(data) // WINDOW * WINDOW
        self._data, self._clean = data[whole:], clean[whole:]
        self._next_sample = block.span.end_sample

        shape = (-1, WINDOW, self.span.channels)
        spectra = np.fft.rfft(data[:whole].reshape(shape) * np.hanning(WINDOW)[:, None], axis=1)
        energy = np.square(np.abs(spectra[:, self._in_band])).sum(axis=1)
        finite = np.isfinite(energy)
        used = np.stack([finite, finite & clean[:whole].reshape(shape).all(axis=1)])
        self._energy += np.where(used, energy, 0).sum(axis=1)
        self._windows += used.sum(axis=1)

    def decibels(self) -> np.ndarray:
        """[2, channel]: without the filter, and with it."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return 10 * np.log10(self._energy / self._windows)


def measure(connection: lswlib.Connection, well: str, band: tuple[float, float]) -> Profile:
    profile = None
    with lswlib.MaskClient(connection, wells=well) as client:
        for block in raw_blocks(connection, well):
            profile = profile or Profile(block, band)
            if block.span.channels != profile.span.channels:
                continue
            mask = client.mask_block(well, block, timeout=15)
            profile.add(block, mask.values)
            if not mask.final:
                print(f"no verdict after sample {mask.final_until}: stopping", file=sys.stderr)
                break
    if profile is None:
        raise lswlib.InputError(f"there are no raw blocks of well {well!r}")
    return profile


def plot(profile: Profile, title: str) -> Figure:
    span = profile.span
    depths = [span.depth_of(channel) for channel in range(span.channels)]
    places = np.array(depths) if span.channel_spacing_m else np.arange(span.channels)
    unfiltered, filtered = profile.decibels()
    figure = Figure(figsize=(5, 6.5), layout="constrained")
    axes = figure.subplots()
    axes.plot(unfiltered, places, color="tab:orange", linewidth=1, label="all samples")
    axes.plot(filtered, places, color="tab:blue", linewidth=1, label="clean samples only")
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
        profile = measure(lswlib.Connection.from_env(), options.well, (low, high))
        plot(profile, f"{options.well}, {low:g} to {high:g} Hz").savefig(options.out, dpi=120)
    except (lswlib.StripewatchError, KafkaException, OSError) as error:
        sys.exit(f"Error: {error}")
    unfiltered, filtered = profile.decibels()
    print(f"Stripes added up to {np.nanmax(unfiltered - filtered):.1f} dB. See {options.out}.")


if __name__ == "__main__":
    main()
