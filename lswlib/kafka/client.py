"""Masks for the services that filter striped data."""

import threading
import time
from collections.abc import Callable, Collection
from datetime import datetime
from typing import Self

import numpy as np

from lswlib.core.errors import BrokerError, InputError
from lswlib.data.blocks import ProbabilityBlock, RawBlock
from lswlib.kafka.connection import Connection
from lswlib.kafka.follower import Follower
from lswlib.kafka.reading import Reader, Record, connect_to
from lswlib.kafka.timeline import MaskResult, Timeline
from lswlib.messages.blocks import decode_block
from lswlib.messages.events import decode_event
from lswlib.messages.times import nanoseconds
from lswlib.messages.wells import check_well, well_of

MAX_WELLS = 4096


class MaskClient:
    """Follows the probability and stripe topics, and says which samples are clean.

    `broker` is HOST:PORT or a `Connection`; what it leaves open comes from the `STRIPEWATCH_*`
    variables. Making a client reads what has been published about `wells` (by default, all) since
    `since` (by default, ever), and a thread then keeps it current. It joins no consumer group.
    For each well it remembers the latest `history` changes of verdict; anything older is unknown.
    Any thread may ask.
    """

    def __init__(
        self,
        broker: str | Connection | None = None,
        *,
        wells: str | Collection[str] | None = None,
        since: np.datetime64 | datetime | None = None,
        history: int = 10_000,
    ) -> None:
        if history < 1:
            raise InputError("a client's history must be at least 1")
        connection = connect_to(broker)
        self._topics = connection.topics
        self._wells = {wells} if isinstance(wells, str) else set(wells or ())
        self._history = history
        self._timelines: dict[str, Timeline] = {}  # the well that was heard from last is last
        self._changed = threading.Condition()
        self._closed = False
        reader = Reader(
            connection,
            [self._topics.probabilities, self._topics.stripes],
            well=self._wells,
            since_ms=None if since is None else nanoseconds(since) // 10**6,
            follow=True,
        )
        self._follower = follower = Follower(reader, self._note, self._changed)
        try:
            with self._changed:
                self._changed.wait_for(lambda: follower.caught_up or follower.error)
            self._check()
        except BaseException:
            self.close()
            raise

    def mask(
        self,
        well: str,
        start: int | np.datetime64 | datetime,
        end: int | np.datetime64 | datetime,
        *,
        timeout: float = 0.0,
    ) -> MaskResult:
        """The mask from `start` up to `end`: two sample indices or two UTC times.

        It waits up to `timeout` seconds for the answer to be final, and then gives what is known:
        look at `.final`. Indices count from the feeder's latest restart. If nothing at all has been
        published about the well, not even its channels are known, and that is an `InputError`.
        """
        if isinstance(start, int | np.integer) and isinstance(end, int | np.integer):
            first, stop, query = int(start), int(end), Timeline.by_sample
        else:
            first, stop, query = nanoseconds(start), nanoseconds(end), Timeline.by_time

        def ask(timeline: Timeline) -> MaskResult | None:
            return query(timeline, first, stop) if timeline else None

        return self._wait(well, ask, timeout)

    def mask_block(self, well: str, block: RawBlock, *, timeout: float = 0.0) -> MaskResult:
        """Like `mask`, for a block from the raw topic. It stays right when a feeder restarts."""
        return self._wait(well, lambda timeline: timeline.by_span(block.span), timeout)

    def final_until(self, well: str) -> int | None:
        """The sample before which every answer is final, or None if the well is not yet known."""
        with self._changed:
            timeline = self._timeline(well)
            return timeline.final_until() if timeline else None

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._follower.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _wait(
        self, well: str, ask: Callable[[Timeline], MaskResult | None], timeout: float
    ) -> MaskResult:
        deadline = time.monotonic() + timeout
        with self._changed:
            while True:
                timeline = self._timeline(well)
                answer, revision = ask(timeline), timeline.revision
                if answer and answer.final:
                    return answer
                # A mask is costly to paint, so only news of this well is worth another try.
                while self._timeline(well).revision == revision:
                    if (remaining := deadline - time.monotonic()) <= 0:
                        break
                    self._changed.wait(min(remaining, 1.0))
                if time.monotonic() >= deadline:
                    break
        if answer is None:
            raise InputError(f"nothing has been published about well {well!r}")
        return answer

    def _timeline(self, well: str) -> Timeline:
        self._check()
        if self._wells and well not in self._wells:
            raise InputError(f"this client does not follow well {well!r}")
        return self._timelines.get(check_well(well), Timeline(self._history))

    def _check(self) -> None:
        if self._closed:
            raise InputError("this client is closed")
        if error := self._follower.error:
            raise BrokerError(f"the client has stopped following Kafka: {error}") from error

    def _note(self, record: Record) -> None:
        if record.topic == self._topics.stripes:
            well, stripe = decode_event(record.headers, record.value)
            self._heard(well).add_stripe(stripe)
        else:
            well = well_of(record.key)
            block = decode_block(record.value, well, ProbabilityBlock)
            self._heard(well).add_block(block)

    def _heard(self, well: str) -> Timeline:
        timeline = self._timelines[well] = self._timelines.pop(well, Timeline(self._history))
        if len(self._timelines) > MAX_WELLS:
            del self._timelines[next(iter(self._timelines))]
        return timeline
