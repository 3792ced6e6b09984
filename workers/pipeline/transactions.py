"""One task's writes to Kafka: all of an outbox or none of it, and from one owner at a time.

The input offset is a record on the state topic. The group's offsets stay out of the transaction,
because librdkafka's call to send them can block for ever after a broker's restart.
"""

import contextlib
import logging
import time
from collections.abc import Callable, Iterable
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from lswlib.core.errors import InputError
from lswlib.messages.wells import well_of
from workers.kafka import offsets
from workers.kafka.topics import state_topic
from workers.pipeline.checkpoint import Position, SavedWell
from workers.pipeline.context import Context
from workers.pipeline.outbox import Output
from workers.pipeline.stages import Stage
from workers.process.exits import Cause, WorkerExit

TRANSACTION_SECONDS = 60
_STEP_SECONDS = 2.0
_UNHEARD = logging.Logger("librdkafka", logging.CRITICAL + 1)
_REFUSALS = {
    KafkaError.MSG_SIZE_TOO_LARGE,
    KafkaError.RECORD_LIST_TOO_LARGE,
    KafkaError.INVALID_RECORD,
    KafkaError.INVALID_TIMESTAMP,
    KafkaError.POLICY_VIOLATION,
    KafkaError.TOPIC_AUTHORIZATION_FAILED,
    KafkaError.GROUP_AUTHORIZATION_FAILED,
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED,
    KafkaError.INVALID_TRANSACTION_TIMEOUT,
    KafkaError._AUTHENTICATION,
}


class TransactionalWriter:
    """The transactional producer and saved state of one stage and input partition.

    After any `KafkaException` the outcome of the last commit is unknown: close the writer and
    claim a new one, which settles it. A wait is cut short once `wanted()` is false.
    """

    def __init__(
        self, context: Context, stage: Stage, topic: str, partition: int, wanted: Callable[[], bool]
    ) -> None:
        self._context, self._stage, self._wanted = context, stage, wanted
        self._input = (topic, partition)
        self._key = f"{topic}/{partition}".encode()
        self._state_topic = state_topic(context.connection, stage.name)
        self._state_partition = partition % context.shapes[self._state_topic].partitions
        self._refusal: str | None = None
        self._producer = context.connection.producer(
            **{
                "transactional.id": f"{context.group}.{stage.name}.{topic}.{partition}",
                "transaction.timeout.ms": TRANSACTION_SECONDS * 1000,
                "linger.ms": 50,  # a commit sends at once
                "retry.backoff.ms": 20,
                "logger": _UNHEARD,  # or it prints fatal errors, which the task logs in its own way
            }
        )

    def claim(self) -> tuple[Position | None, dict[str, SavedWell]]:
        """Fence off every earlier owner, and only then read what they committed."""
        for topic in (self._state_topic, self._stage.output):
            self._producer.list_topics(topic, timeout=offsets.TIMEOUT)  # connects without delay
        self._patiently(self._producer.init_transactions)
        consumer = self._context.connection.consumer(
            **offsets.SCANNING, **{"group.id": self._context.group}
        )
        with contextlib.closing(consumer):
            position, wells = self._restore(consumer)
            if position is None:
                self._require_fresh(consumer)
        return position, wells

    def commit(
        self, outputs: Iterable[Output], wells: dict[str, SavedWell | None], position: Position
    ) -> int:
        """Write outputs, state and position in one transaction. Returns the bytes of state."""
        states = {
            self._key + b"/" + name.encode(): saved.encode() if saved else None
            for name, saved in wells.items()
        }
        states[self._key] = position.encode()
        self._producer.begin_transaction()
        try:
            for output in outputs:
                self._send(output.topic, output.key, output.value, headers=output.headers)
            for key, value in states.items():
                self._send(self._state_topic, key, value, partition=self._state_partition)
            self._patiently(self._producer.commit_transaction)
        except KafkaException:
            with contextlib.suppress(KafkaException):
                self._producer.abort_transaction(_STEP_SECONDS)  # frees readers sooner
            raise
        return sum(len(value or b"") for value in states.values())

    def refusal(self, error: KafkaError) -> str | None:
        """What Kafka refused, if that lies behind `error` and not an outage or a new owner."""
        if self._refusal is None and error.code() in _REFUSALS:
            return f"Kafka refused a transaction ({error.str()})"
        return self._refusal

    def close(self) -> None:
        with contextlib.suppress(KafkaException):  # a fenced producer repeats its error
            self._producer.purge()
            self._producer.poll(0)  # the delivery callbacks hold on to this writer
        del self._producer

    def _send(self, topic: str, key: bytes | None, value: bytes | None, **options: Any) -> None:
        while True:
            try:
                self._producer.produce(topic, value, key, on_delivery=self._delivered, **options)
                return
            except BufferError:
                self._producer.poll(0.1)  # bounded by the transaction's timeout

    def _delivered(self, error: KafkaError | None, message: Any) -> None:
        if error and error.code() in _REFUSALS:
            self._refusal = f"Kafka refused a record for {message.topic()} ({error.str()})"

    def _patiently(self, call: Callable[[float], None]) -> None:
        deadline = time.monotonic() + TRANSACTION_SECONDS
        while True:
            try:
                return call(_STEP_SECONDS)
            except KafkaException as error:
                in_time = time.monotonic() < deadline
                if not (error.args[0].retriable() and in_time and self._wanted()):
                    raise

    def _restore(self, consumer: Consumer) -> tuple[Position | None, dict[str, SavedWell]]:
        """Read back from the end of the state partition, until every well has been seen."""
        place = (self._state_topic, self._state_partition)
        first = offsets.first_offset(self._context.admin, *place)
        end = offsets.end_offset(self._context.admin, *place)
        latest: dict[bytes, bytes | None] = {}
        wells: dict[str, SavedWell] = {}
        position, reach = None, 32
        while end > first and not (position and position.wells == len(wells)):
            start = max(first, end - reach)
            messages = offsets.scan(consumer, *place, start, end)
            latest = {message.key() or b"": message.value() for message in messages} | latest
            position, wells = self._decode(latest)
            end, reach = start, reach * 8
        if len(wells) != (position.wells if position else 0):
            what = f"{self._state_topic} holds only part of the state of {self._key.decode()}"
            raise WorkerExit(Cause.STATE_LOST, what)
        return position, wells

    def _decode(
        self, records: dict[bytes, bytes | None]
    ) -> tuple[Position | None, dict[str, SavedWell]]:
        prefix, position = self._key + b"/", records.get(self._key)
        try:
            return Position.decode(position) if position else None, {
                well_of(key.removeprefix(prefix)): SavedWell.decode(value)
                for key, value in records.items()
                if value and key.startswith(prefix)
            }
        except InputError as error:
            raise WorkerExit(Cause.STATE_UNREADABLE, f"in {self._state_topic}, {error}") from None

    def _require_fresh(self, consumer: Consumer) -> None:
        """Starting over on a partition that has been read before would repeat its output."""
        [group] = consumer.committed([TopicPartition(*self._input)], timeout=offsets.TIMEOUT)
        if group.offset > 0:
            raise WorkerExit(
                Cause.STATE_LOST,
                f"{self._key.decode()} has been read up to offset {group.offset}, "
                f"but {self._state_topic} holds no state for it",
            )
