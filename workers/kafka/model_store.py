"""The model topic: every model that was ever published, and the one in force for each well."""

import getpass
import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from confluent_kafka import KafkaException

from lswlib.core import limits
from lswlib.core.errors import InputError
from lswlib.fibre.model import Model
from lswlib.kafka.connection import Connection
from lswlib.kafka.lookups import PATIENCE_SECONDS, count_partitions, failure
from lswlib.kafka.reading import RangeReader, Record
from lswlib.messages import models as codec
from lswlib.messages.models import Assignment, Author, Origin
from lswlib.messages.wells import check_well
from workers.kafka import offsets

CACHE_BYTES = 64 * 2**20
_SHORTEST_ID = 4
_BUFFER_KB = 2**12

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Entry:
    """A good model on the topic: where it lies, and enough to list it without loading it."""

    offset: int
    published_ms: int
    method: str
    channels: int
    sample_rate: float


class ModelStore:
    """A view of the model topic that ignores what is corrupt. Threads may share one."""

    def __init__(self, connection: Connection) -> None:
        connection.check()
        self._connection, self._topic = connection, connection.topics.models
        self._admin = connection.admin()
        count_partitions(self._admin, self._topic)  # names the topic if it is missing
        self._lock = threading.RLock()
        self._next_offset = 0
        self._current_at = float("-inf")
        self._entries: dict[str, Entry] = {}
        self._assignments: dict[str, Assignment] = {}
        self._cache: OrderedDict[str, tuple[Model, int]] = OrderedDict()

    def publish(self, model: Model) -> None:
        """Put a model on the topic, unless it is there. No well uses it until it is assigned."""
        payload = model.to_record()
        if len(payload) > limits.MAX_MODEL_BYTES:
            raise InputError(
                f"the model has {len(payload)} bytes; the limit is {limits.MAX_MODEL_BYTES}"
            )
        if model.id not in self.entries():
            self._write(codec.model_key(model.id), payload)

    def assign(self, well: str, model_id: str, why: str | None = None) -> Assignment:
        """Put a published model in force for a well, on a person's word."""
        model_id, current = self.resolve(model_id), self.assignments().get(check_well(well))
        origin = _by_person(why or "assigned")
        return self._announce(Assignment.following(current, well, model_id, origin))

    def roll_back(self, well: str, why: str | None = None) -> Assignment:
        """Put the well's previous model back in force."""
        return self._announce(self.assignment(well).rolled_back(_by_person(why or "rolled back")))

    def unpin(self, well: str, why: str | None = None) -> Assignment:
        """Let the trainer replace the well's model when it does not fit."""
        if not (current := self.assignment(well)).pinned:
            return current
        origin = _by_person(why or "unpinned")
        return self._announce(replace(current, origin=origin, pinned=False))

    def propose(self, assignment: Assignment) -> bool:
        """Write the trainer's assignment, and say whether it is in force: see `supersedes`."""
        self._announce(assignment)
        if (current := self.assignment(assignment.well)) != assignment:
            self._announce(replace(current, restated=True))  # for readers of the last record alone
        return current == assignment

    def assignment(self, well: str) -> Assignment:
        if (current := self.assignments().get(well)) is None:
            raise InputError(f"well {well!r} has no model")
        return current

    def get(self, model_id: str) -> Model:
        """A published model, by its full id."""
        with self._lock:
            if model_id not in self._entries and model_id not in self.entries():
                raise InputError(f"there is no model {model_id[:80]!r} on {self._topic}")
            if model_id not in self._cache:
                offset = self._entries[model_id].offset
                for record in self._read(offset, offset + 1):
                    self._take(record)
            if model_id not in self._cache:
                raise InputError(f"model {model_id} has been deleted from {self._topic}")
            self._cache.move_to_end(model_id)
            return self._cache[model_id][0]

    def assigned(self, well: str, since: float | None = None) -> str | None:
        """The id of the well's model, as it is now or at some moment after `since` (monotonic)."""
        self._catch_up(since)
        assignment = self._assignments.get(well)
        return assignment.model_id if assignment else None

    def entries(self) -> dict[str, Entry]:
        """The models by id, in the order of publication."""
        self._catch_up()
        return dict(self._entries)

    def assignments(self) -> dict[str, Assignment]:
        self._catch_up()
        return dict(self._assignments)

    def resolve(self, start: str) -> str:
        """The id that begins with `start`."""
        matches = [model_id for model_id in self.entries() if model_id.startswith(start)]
        if len(start) < _SHORTEST_ID or len(matches) > 1:
            raise InputError(f"{start!r} is too short to name one model")
        if not matches:
            raise InputError(f"there is no model {start!r}: see `stripewatch model list`")
        return matches[0]

    def _catch_up(self, since: float | None = None) -> None:
        since = time.monotonic() if since is None else since
        if self._current_at > since:
            return
        with self._lock:
            if self._current_at > since:
                return
            asked = time.monotonic()
            end = offsets.end_offset(self._admin, self._topic, 0)
            if end > self._next_offset:
                for record in self._read(self._next_offset, end):
                    self._take(record)
                self._next_offset = end
            self._current_at = asked

    def _take(self, record: Record) -> None:
        try:
            family, name = codec.decode_key(record.key)
            if family == "model":
                self._take_model(name, record)
                return
            assignment = codec.decode_assignment(record.value, name)
            if assignment.model_id not in self._entries:
                raise InputError(f"it gives well {name!r} a model that is missing or corrupt")
            if assignment.supersedes(self._assignments.get(name)):
                self._assignments[name] = replace(assignment, restated=False)
        except InputError as error:
            log.warning("ignored record %d of %s: %s", record.offset, self._topic, error)

    def _take_model(self, model_id: str, record: Record) -> None:
        payload = record.value or b""
        model = Model.from_bytes(payload)
        if model.id != model_id:
            raise InputError("the model's content does not match the id in its key")
        facts = (model.method, model.channels, model.sample_rate)
        self._entries.setdefault(model_id, Entry(record.offset, record.timestamp_ms, *facts))
        self._cache[model_id] = (model, len(payload))
        self._cache.move_to_end(model_id)
        while sum(size for _, size in self._cache.values()) > CACHE_BYTES:
            self._cache.popitem(last=False)

    def _read(self, start: int, end: int) -> Iterator[Record]:
        start = max(start, offsets.first_offset(self._admin, self._topic, 0))
        ranges = {(self._topic, 0): range(start, end)}
        with RangeReader(self._connection, ranges, buffer_kb=_BUFFER_KB) as reader:
            yield from reader

    def _announce(self, assignment: Assignment) -> Assignment:
        self._write(codec.assignment_key(assignment.well), codec.encode_assignment(assignment))
        return assignment

    def _write(self, key: bytes, value: bytes) -> None:
        outcomes = []
        producer = self._connection.producer(**{"message.timeout.ms": PATIENCE_SECONDS * 1000})
        count_partitions(producer, self._topic)  # connects without delay
        try:
            # One partition holds everything, so a model always precedes its assignment.
            producer.produce(
                self._topic, value, key, 0, on_delivery=lambda error, _: outcomes.append(error)
            )
            while not outcomes:
                producer.flush(0.2)
        except KafkaException as error:
            outcomes.append(error.args[0])
        if outcomes[0]:
            raise failure(f"use {self._topic}", outcomes[0])


def _by_person(why: str) -> Origin:
    if len(why) > codec.MAX_WHY_CHARACTERS or not why.isprintable():
        raise InputError(f"--why takes up to {codec.MAX_WHY_CHARACTERS} printable characters")
    try:
        return Origin(Author.PERSON, getpass.getuser(), why)
    except (KeyError, OSError):  # a container's user may have no name
        return Origin(Author.PERSON, None, why)
