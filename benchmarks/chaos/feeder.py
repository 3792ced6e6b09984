"""A trickle of live data from many wells, each of which compresses in its own way."""

import itertools
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

import lswlib
from benchmarks import pipeline_rig as rigs
from lswlib.data.blocks import RawBlock
from lswlib.data.recording import Recording
from lswlib.kafka.connection import Connection
from lswlib.messages.blocks import encode_raw

CODECS = ("none", "gzip", "snappy", "lz4", "zstd")  # in the order of Kafka's numbers for them
CHANNELS = 32
BLOCK_SAMPLES = 500
_PATIENCE_SECONDS = 600


def simulated_well(seconds: float, seed: int, stripes: bool = True) -> Recording:
    """In whole counts, because a producer sends a batch as it is if compressing does not pay."""
    recording, _ = lswlib.simulate_well(seconds, CHANNELS, seed=seed, stripes=stripes)
    return replace(recording, data=np.rint(8 * recording.data).astype(np.int32))


class Feeder:
    """Loops each well's recording, a block every `interval` seconds, for a `with` block.

    `sent` holds the blocks. The last of each well is marked as such.
    """

    def __init__(
        self,
        connection: Connection,
        recordings: dict[str, Recording],
        interval: float,
        codecs: Sequence[str] = ("none",),
    ) -> None:
        self.sent: dict[str, list[RawBlock]] = {}
        self._topic, self._interval = connection.topics.raw[0], interval
        patience = {"message.timeout.ms": _PATIENCE_SECONDS * 1000}
        self._producers = [
            connection.producer(**patience, **{"compression.type": codec}) for codec in codecs
        ]
        self._streams: dict[str, Iterator[RawBlock]] = {}
        self._failures: list[object] = []
        self._sending = threading.Lock()
        self._finishing = threading.Event()
        self._thread = threading.Thread(target=self._trickle, daemon=True)
        for well, recording in recordings.items():
            self.add(well, recording)

    def add(self, well: str, recording: Recording) -> None:
        with self._sending:
            self.sent[well] = []
            self._streams[well] = rigs.cut(recording, BLOCK_SAMPLES, 2**40)

    def send(self, blocks: int, last: bool = False) -> None:
        """Send so many blocks of every well now."""
        with self._sending:
            for _ in range(blocks):
                for well, producer in zip(self._streams, itertools.cycle(self._producers)):
                    block = replace(next(self._streams[well]), last=last)
                    self.sent[well].append(block)
                    value = encode_raw(well, block)
                    producer.produce(self._topic, value, well.encode(), on_delivery=self._note)
                    producer.poll(0)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, error_type: type[BaseException] | None, *details: object) -> None:
        self._finishing.set()
        self._thread.join()
        if error_type is None:
            self.send(1, last=True)
            for producer in self._producers:
                producer.flush()
            if self._failures:
                raise lswlib.BrokerError(f"Kafka did not take a block: {self._failures[0]}")

    def _trickle(self) -> None:
        while not self._finishing.wait(self._interval):
            self.send(1)

    def _note(self, error: object, message: object) -> None:
        if error:
            self._failures.append(error)
