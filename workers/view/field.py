"""Following the topics on behalf of the page."""

import contextlib
import math
import threading
import time
from typing import Any

from lswlib.core.errors import BrokerError
from lswlib.data.blocks import ProbabilityBlock
from lswlib.kafka.connection import Connection
from lswlib.kafka.follower import Follower
from lswlib.kafka.reading import Reader, Record
from lswlib.messages import models
from lswlib.messages.blocks import decode_block, decode_raw
from lswlib.messages.events import decode_event
from lswlib.messages.summaries import decode_summary
from lswlib.messages.wells import well_of
from workers.view.scrolling import Waterfall
from workers.view.well_status import WellStatus

MAX_WELLS = 4096
MAX_WATCHED = 8
_UNWATCHED_SECONDS = 20.0
_RESULT_OFFSETS = 5000  # how far back each partition is read at the start
_SUMMARY_OFFSETS = 20_000
_RAW_OFFSETS = 600
_LOOKUP_SECONDS = 10.0


class _LiveWaterfall:
    """A well's raw samples, which are costly, and so are read only while someone looks."""

    def __init__(self, connection: Connection, well: str, window_ns: int) -> None:
        self.asked = time.monotonic()
        self.waterfall = Waterfall(window_ns)
        self.lock = threading.Condition()
        self._well = well
        reader = Reader(
            connection,
            connection.topics.raw,
            well=well,
            last=_RAW_OFFSETS,
            follow=True,
            patience=math.inf,
        )
        self.follower = Follower(reader, self._note, self.lock)

    def _note(self, record: Record) -> None:
        self.waterfall.add_raw(decode_raw(record.value, self._well))


class LiveField:
    """The wells that have results or a model. Any thread may ask about them."""

    def __init__(self, connection: Connection, seconds: float) -> None:
        self._connection = connection
        self._window_ns = round(seconds * 1e9)
        self._wells: dict[str, WellStatus] = {}  # the well that was heard from last is last
        self._lock = threading.Condition()
        self._waterfalls: dict[str, _LiveWaterfall] = {}
        self._waterfalls_lock = threading.Lock()
        self._followers: list[Follower] = []
        topics = connection.topics
        try:
            for names, last in (
                ([topics.probabilities, topics.stripes], _RESULT_OFFSETS),
                ([topics.models], None),
            ):
                reader = Reader(connection, names, last=last, follow=True, patience=math.inf)
                self._followers.append(Follower(reader, self._note, self._lock))
            self._follow_summaries()
        except BaseException:
            self.close()
            raise

    def check(self) -> None:
        for follower in self._followers:
            if follower.error:
                raise BrokerError(f"the view has stopped following Kafka: {follower.error}")

    def overview(self) -> dict[str, Any]:
        """The wells with the most striping come first."""
        with self._lock:
            wells = [well.status() for well in self._wells.values()]
        return {
            "prefix": self._connection.prefix,
            "connected": all(f.reader.reachable and not f.error for f in self._followers),
            "wells": sorted(wells, key=lambda well: (-(well["striped_share"] or 0), well["name"])),
        }

    def detail(self, name: str) -> dict[str, Any] | None:
        with self._lock:
            well = self._wells.get(name)
        if well is None:
            return None
        live = self._waterfall(name)
        with live.lock, self._lock:
            return well.detail(live.waterfall)

    def tend(self) -> None:
        """Call it now and then: it lets go of waterfalls, and looks for the summary topic."""
        if time.monotonic() > self._next_lookup:
            self._follow_summaries()
        with self._waterfalls_lock:
            for name, live in list(self._waterfalls.items()):
                if time.monotonic() - live.asked > _UNWATCHED_SECONDS:
                    self._waterfalls.pop(name).follower.close()

    def close(self) -> None:
        with self._waterfalls_lock:
            for follower in (*self._followers, *(w.follower for w in self._waterfalls.values())):
                follower.close()

    def _follow_summaries(self) -> None:
        """A first release's pipeline lacks the topic, and gains it without a restart."""
        self._next_lookup = time.monotonic() + _LOOKUP_SECONDS
        with contextlib.suppress(BrokerError):
            topic = self._connection.topics.summaries
            reader = Reader(
                self._connection, topic, last=_SUMMARY_OFFSETS, follow=True, patience=math.inf
            )
            self._followers.append(Follower(reader, self._note, self._lock))
            self._next_lookup = math.inf

    def _waterfall(self, name: str) -> _LiveWaterfall:
        with self._waterfalls_lock:
            live = self._waterfalls.get(name)
            if live and live.follower.error:
                self._waterfalls.pop(name).follower.close()
            if name not in self._waterfalls:
                if len(self._waterfalls) >= MAX_WATCHED:
                    oldest = min(self._waterfalls, key=lambda well: self._waterfalls[well].asked)
                    self._waterfalls.pop(oldest).follower.close()
                self._waterfalls[name] = _LiveWaterfall(self._connection, name, self._window_ns)
            self._waterfalls[name].asked = time.monotonic()
            return self._waterfalls[name]

    def _note(self, record: Record) -> None:
        topics = self._connection.topics
        if record.topic == topics.probabilities:
            name = well_of(record.key)
            block = decode_block(record.value, name, ProbabilityBlock)
            self._heard(name).add_block(block, record.timestamp_ms)
        elif record.topic == topics.stripes:
            name, stripe = decode_event(record.headers, record.value)
            self._heard(name).add_stripe(stripe)
        elif record.topic == topics.summaries:
            name, summary = decode_summary(record.value)
            self._heard(name).striping.add_summary(summary)
        else:
            family, name = models.decode_key(record.key)
            if family == "well":
                assignment, well = models.decode_assignment(record.value, name), self._heard(name)
                if assignment.supersedes(well.assignment):
                    well.assignment = assignment

    def _heard(self, name: str) -> WellStatus:
        well = self._wells[name] = self._wells.pop(name, WellStatus(name, self._window_ns))
        if len(self._wells) > MAX_WELLS:
            del self._wells[next(iter(self._wells))]
        return well
