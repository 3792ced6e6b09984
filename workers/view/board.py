"""Following the topics on behalf of the page."""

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
from lswlib.messages.wells import well_of
from workers.view.tracks import Waterfall
from workers.view.well import Well

MAX_WELLS = 4096
MAX_WATCHED = 8
_UNWATCHED_SECONDS = 20.0
_RESULT_OFFSETS = 5000  # how far back each partition is read at the start
_RAW_OFFSETS = 600


class _Watch:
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


class Board:
    """The wells that have results or a model. Any thread may ask about them."""

    def __init__(self, connection: Connection, seconds: float) -> None:
        self._connection = connection
        self._window_ns = round(seconds * 1e9)
        self._wells: dict[str, Well] = {}  # the well that was heard from last is last
        self._lock = threading.Condition()
        self._watches: dict[str, _Watch] = {}
        self._watches_lock = threading.Lock()
        self._followers: list[Follower] = []
        topics = connection.topics
        try:
            for names, last in (
                ([topics.probabilities, topics.stripes], _RESULT_OFFSETS),
                ([topics.models], None),
            ):
                reader = Reader(connection, names, last=last, follow=True, patience=math.inf)
                self._followers.append(Follower(reader, self._note, self._lock))
        except BaseException:
            self.close()
            raise

    def check(self) -> None:
        for follower in self._followers:
            if follower.error:
                raise BrokerError(f"the view has stopped following Kafka: {follower.error}")

    def overview(self) -> dict[str, Any]:
        with self._lock:
            return {
                "prefix": self._connection.prefix,
                "connected": all(f.reader.reachable and not f.error for f in self._followers),
                "wells": [self._wells[name].summary() for name in sorted(self._wells)],
            }

    def detail(self, name: str) -> dict[str, Any] | None:
        with self._lock:
            well = self._wells.get(name)
        if well is None:
            return None
        watch = self._watch(name)
        with watch.lock, self._lock:
            return well.detail(watch.waterfall)

    def drop_unwatched(self) -> None:
        with self._watches_lock:
            for name, watch in list(self._watches.items()):
                if time.monotonic() - watch.asked > _UNWATCHED_SECONDS:
                    self._watches.pop(name).follower.close()

    def close(self) -> None:
        with self._watches_lock:
            for follower in (*self._followers, *(w.follower for w in self._watches.values())):
                follower.close()

    def _watch(self, name: str) -> _Watch:
        with self._watches_lock:
            watch = self._watches.get(name)
            if watch and watch.follower.error:
                self._watches.pop(name).follower.close()
            if name not in self._watches:
                if len(self._watches) >= MAX_WATCHED:
                    oldest = min(self._watches, key=lambda well: self._watches[well].asked)
                    self._watches.pop(oldest).follower.close()
                self._watches[name] = _Watch(self._connection, name, self._window_ns)
            self._watches[name].asked = time.monotonic()
            return self._watches[name]

    def _note(self, record: Record) -> None:
        topics = self._connection.topics
        if record.topic == topics.probabilities:
            name = well_of(record.key)
            block = decode_block(record.value, name, ProbabilityBlock)
            self._heard(name).add_block(block, record.timestamp_ms)
        elif record.topic == topics.stripes:
            name, stripe = decode_event(record.headers, record.value)
            self._heard(name).add_stripe(stripe)
        else:
            family, name = models.decode_key(record.key)
            if family == "well":
                assignment = models.decode_assignment(record.value, name)
                self._heard(name).assigned_model = assignment.model_id

    def _heard(self, name: str) -> Well:
        well = self._wells[name] = self._wells.pop(name, Well(name, self._window_ns))
        if len(self._wells) > MAX_WELLS:
            del self._wells[next(iter(self._wells))]
        return well
