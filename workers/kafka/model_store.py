"""The model topic: every model that was ever published, and the one in force for each well."""

import contextlib
import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from confluent_kafka import KafkaException

from lswlib.core import limits
from lswlib.core.errors import BrokerError, InputError
from lswlib.fibre.model import Model
from lswlib.kafka.connection import Connection
from lswlib.kafka.reading import count_partitions
from lswlib.messages import models as codec
from lswlib.messages.models import Assignment
from lswlib.messages.wells import check_well
from workers.kafka import offsets

CACHE_BYTES = 64 * 2**20
_SHORTEST_ID = 4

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
        payload = model.to_bytes()
        if len(payload) > limits.MAX_MODEL_BYTES:
            raise InputError(
                f"the model has {len(payload)} bytes; the limit is {limits.MAX_MODEL_BYTES}"
            )
        if model.id not in self.entries():
            self._write(codec.model_key(model.id), payload)

    def assign(self, well: str, model_id: str) -> Assignment:
        """Put a published model in force for a well."""
        model_id = self.resolve(model_id)
        current = self.assignments().get(check_well(well))
        return self._announce(
            current.followed_by(model_id) if current else Assignment(well, model_id)
        )

    def roll_back(self, well: str) -> Assignment:
        """Put the well's previous model back in force."""
        return self._announce(self.assignment(well).rolled_back())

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
                for message in self._read(offset, offset + 1):
                    self._take(message)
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
        with self._lock, self._broker_errors():
            if self._current_at > since:
                return
            asked = time.monotonic()
            end = offsets.end_offset(self._admin, self._topic, 0)
            if end > self._next_offset:
                for message in self._read(self._next_offset, end):
                    self._take(message)
                self._next_offset = end
            self._current_at = asked

    def _take(self, message: Any) -> None:
        try:
            family, name = codec.decode_key(message.key())
            if family == "model":
                self._take_model(name, message)
                return
            assignment = codec.decode_assignment(message.value(), name)
            if assignment.model_id not in self._entries:
                raise InputError(f"it gives well {name!r} a model that is missing or corrupt")
            self._assignments[name] = assignment
        except InputError as error:
            log.warning("ignored record %d of %s: %s", message.offset(), self._topic, error)

    def _take_model(self, model_id: str, message: Any) -> None:
        payload = message.value() or b""
        model = Model.from_bytes(payload)
        if model.id != model_id:
            raise InputError("the model's content does not match the id in its key")
        facts = (model.method, model.channels, model.sample_rate)
        self._entries.setdefault(model_id, Entry(message.offset(), message.timestamp()[1], *facts))
        self._cache[model_id] = (model, len(payload))
        self._cache.move_to_end(model_id)
        while sum(size for _, size in self._cache.values()) > CACHE_BYTES:
            self._cache.popitem(last=False)

    def _read(self, start: int, end: int) -> Iterator[Any]:
        consumer = self._connection.consumer(**offsets.SCANNING)
        with contextlib.closing(consumer), self._broker_errors():
            yield from offsets.scan(consumer, self._topic, 0, start, end)

    def _announce(self, assignment: Assignment) -> Assignment:
        self._write(codec.assignment_key(assignment.well), codec.encode_assignment(assignment))
        return assignment

    def _write(self, key: bytes, value: bytes) -> None:
        outcomes = []
        producer = self._connection.producer(**{"message.timeout.ms": offsets.TIMEOUT * 1000})
        with self._broker_errors():
            producer.list_topics(self._topic, timeout=offsets.TIMEOUT)
            # One partition holds everything, so a model always precedes its assignment.
            producer.produce(
                self._topic, value, key, 0, on_delivery=lambda error, _: outcomes.append(error)
            )
            while not outcomes:
                producer.flush(0.2)
            if outcomes[0]:
                raise KafkaException(outcomes[0])

    @contextlib.contextmanager
    def _broker_errors(self) -> Iterator[None]:
        try:
            yield
        except KafkaException as error:
            raise BrokerError(f"cannot use {self._topic}: {error.args[0].str()}") from None
