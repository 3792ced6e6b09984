"""Publishing samples to the raw topic."""

import time
from dataclasses import replace
from datetime import datetime
from typing import Any, Self

import numpy as np
from confluent_kafka import KafkaError, KafkaException
from numpy.typing import ArrayLike

from lswlib.core import limits
from lswlib.core.errors import BrokerError, InputError
from lswlib.data.blocks import RawBlock
from lswlib.data.recording import Recording
from lswlib.data.span import Span
from lswlib.kafka.connection import Connection
from lswlib.kafka.lookups import count_partitions
from lswlib.kafka.reading import connect_to
from lswlib.messages.blocks import encode_raw
from lswlib.messages.times import nanoseconds
from lswlib.messages.wells import check_well

_JITTER_SAMPLES = 1


class RawProducer:
    """Publishes arrays as raw blocks, cut to fit Kafka's default message size.

    `broker` is HOST:PORT or a `Connection`; what it leaves open comes from the `STRIPEWATCH_*`
    variables. Sending waits while 64 MB are queued. A block that Kafka has not accepted within
    `timeout` seconds raises `BrokerError` from a later call, so use `with`, or call `flush`.
    """

    def __init__(
        self,
        broker: str | Connection | None = None,
        *,
        topic: str | None = None,
        timeout: float = 60.0,
    ) -> None:
        connection = connect_to(broker)
        connection.check()
        self._topic = topic or connection.topics.raw[0]
        self._timeout = timeout
        self._producer = connection.producer(**{"message.timeout.ms": round(timeout * 1000)})
        count_partitions(self._producer, self._topic)  # names a missing topic now, not in a minute
        self._latest: dict[str, Span] = {}
        self._failure: KafkaError | None = None

    def send(
        self,
        well: str,
        data: ArrayLike,
        *,
        sample_rate: float,
        start_time: np.datetime64 | datetime | None = None,
        start_sample: int | None = None,
        first_depth_m: float | None = None,
        channel_spacing_m: float | None = None,
        last: bool = False,
    ) -> None:
        """Publish samples [time, channel]. By default they follow the well's previous ones.

        A `start_time` (UTC) later than that leaves a gap. A well's first samples start at index 0
        and end now, unless told otherwise. `last` has the tail judged without waiting for more.
        """
        recording = Recording(
            np.asanyarray(data),
            sample_rate,
            first_depth_m=first_depth_m,
            channel_spacing_m=channel_spacing_m,
        )
        span = recording.span
        start_ns = None if start_time is None else nanoseconds(start_time)
        start_sample, start_ns = self._place(check_well(well), span, start_sample, start_ns)
        end_sample = start_sample + span.samples
        span = replace(
            span, start_sample=start_sample, end_sample=end_sample, start_time_ns=start_ns
        )
        self.send_block(well, RawBlock(span, recording.data, last))
        if start_time is None and (latest := self._latest.get(well)) and _same_clock(latest, span):
            # Keeping the first start time keeps rounding from adding up.
            span = replace(latest, end_sample=end_sample)
        self._latest[well] = span

    def send_block(self, well: str, block: RawBlock) -> None:
        """Publish samples whose place in the stream is already known."""
        span, data = block.span, block.data
        if data.itemsize > 8:
            raise InputError(f"samples of type {data.dtype} cannot be sent: use float64 or less")
        key = check_well(well).encode()
        step = max(1, limits.BLOCK_BYTES // (span.channels * data.itemsize))
        for start in range(0, span.samples, step):
            end = min(start + step, span.samples)
            place = span.at(span.start_sample + start, span.start_sample + end)
            piece = RawBlock(place, data[start:end], block.last and end == span.samples)
            self._produce(key, encode_raw(well, piece))

    def flush(self) -> None:
        """Wait until Kafka has accepted everything sent so far."""
        deadline = time.monotonic() + self._timeout + 1
        while self._producer.flush(0.2):  # in short steps, so that Ctrl-C is heard
            self._check(deadline)
        self._check(deadline)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *details: object) -> None:
        if error_type is None:
            self.flush()
        else:
            self._producer.flush(2.0)  # save what can be saved, without hiding the first error

    def _place(
        self, well: str, span: Span, start_sample: int | None, start_ns: int | None
    ) -> tuple[int, int]:
        """Fill in whichever of the first sample's index and time the caller left out."""
        latest = self._latest.get(well)
        if latest is None:
            if start_ns is None:
                start_ns = time.time_ns() - span.time_of(span.end_sample)
            return int(start_sample or 0), start_ns
        if start_sample is None:
            start_sample = latest.end_sample
            if start_ns is not None and latest.sample_at(start_ns) > start_sample + _JITTER_SAMPLES:
                start_sample = latest.sample_at(start_ns)
        if start_ns is None:
            start_ns = latest.time_of(max(start_sample, latest.end_sample))
        return int(start_sample), start_ns

    def _produce(self, key: bytes, value: bytes) -> None:
        deadline = time.monotonic() + self._timeout + 1
        while True:
            self._producer.poll(0)
            self._check(deadline)
            try:
                self._producer.produce(self._topic, value, key, on_delivery=self._note_delivery)
                return
            except BufferError:
                self._producer.poll(0.1)
            except KafkaException as error:
                self._failure = error.args[0]

    def _note_delivery(self, error: KafkaError | None, message: Any) -> None:
        self._failure = self._failure or error

    def _check(self, deadline: float) -> None:
        failure, self._failure = self._failure, None
        if failure or time.monotonic() > deadline:
            cause = failure.str() if failure else f"no answer in {self._timeout:g} s"
            raise BrokerError(f"Kafka did not accept samples for {self._topic}: {cause}")


def _same_clock(earlier: Span, later: Span) -> bool:
    return earlier.sample_rate == later.sample_rate and later.start_sample >= earlier.end_sample
