"""One task's writes to Kafka: all of an outbox or none of it, and from one owner at a time.

The input offset is a record on the state topic. The group's offsets stay out of the transaction,
because librdkafka's call to send them can block for ever after a broker's restart.
"""

import contextlib
import logging
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from confluent_kafka import KafkaError, KafkaException

from lswlib.kafka import lookups
from workers.kafka import offsets
from workers.kafka.topics import state_topic
from workers.pipeline.changelog import Changelog
from workers.pipeline.checkpoint import Position, SavedWell, commits_in
from workers.pipeline.context import Context
from workers.pipeline.outbox import Output
from workers.pipeline.restore import Saved, restore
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

    Do the same once `abandoned_request` is set. The request may still reach its broker, and only a
    new epoch keeps it out of the next transaction: librdkafka lacks KIP-890, which does that.
    """

    def __init__(
        self, context: Context, stage: Stage, topic: str, partition: int, wanted: Callable[[], bool]
    ) -> None:
        self.abandoned_request = False
        self._context, self._stage, self._wanted = context, stage, wanted
        self._input = (topic, partition)
        self._key = f"{topic}/{partition}".encode()
        self._changelog = Changelog(self._key)
        self._state_topic = state_topic(context.connection, stage.name)
        self._state_partitions = context.shapes[self._state_topic].partitions
        self._home = partition % self._state_partitions
        self._refusal: str | None = None
        self._errors: list[KafkaError] = []
        self._producer = context.connection.producer(
            **{
                "transactional.id": f"{context.group}.{stage.name}.{topic}.{partition}",
                "transaction.timeout.ms": TRANSACTION_SECONDS * 1000,
                "linger.ms": 50,  # a commit sends at once
                "retry.backoff.ms": 20,
                "error_cb": self._errors.append,
                "logger": _UNHEARD,  # or it prints fatal errors, which the task logs in its own way
            }
        )

    @property
    def has_patches(self) -> bool:
        return self._changelog.patches > 0

    def claim(self) -> tuple[Position | None, dict[str, SavedWell]]:
        """Fence off every earlier owner, and only then read what they committed."""
        context = self._context
        # Asked first, since a successor's commits must not make this state look out of date.
        shared = offsets.group_offset(context.connection, context.group, *self._input)
        for topic in (self._state_topic, self._stage.output):
            lookups.count_partitions(self._producer, topic)  # connects without delay
        if not self._wanted():  # the lookups may have outlasted the handover
            raise lookups.no_answer()
        self._patiently(self._producer.init_transactions)
        saved = restore(context, self._state_topic, self._home, self._key, self._true_end())
        if saved is None and shared.offset > 0:
            saved = self._bring_home(shared.offset)
        if saved and 0 < saved.position.commits < commits_in(shared.metadata):
            raise WorkerExit(
                Cause.STATE_LOST,
                f"{self._key.decode()} has been read up to offset {shared.offset}, "
                f"but {self._state_topic} holds only older state",
            )
        if saved is None:
            return None, {}
        self._changelog = saved.changelog
        return saved.position, saved.wells

    def commit(
        self,
        outputs: Iterable[Output],
        wells: Mapping[str, SavedWell | None],
        position: Position,
        whole: bool = False,
    ) -> int:
        """Write outputs, state and position in one transaction. Returns the bytes of state.

        State that is saved `whole` is the quickest to take over, and any release can read it.
        """
        states = self._changelog.append(wells, position, whole)
        with self._transaction(self._producer.commit_transaction):
            for output in outputs:
                self._send(output.topic, output.key, output.value, headers=output.headers)
            for key, value in states.items():
                self._send(self._state_topic, key, value, partition=self._home)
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

    def _true_end(self) -> int:
        """The end of the state partition, from a write that is then aborted.

        A lookup might be answered by a deposed leader, whose log ends before the last commit.
        """
        written: list[int] = []

        def note(error: KafkaError | None, message: Any) -> None:
            self._delivered(error, message)
            written.append(-1 if error else message.offset())

        with self._transaction(self._producer.abort_transaction):
            key = self._key + b" claimed"
            self._producer.produce(self._state_topic, None, key, self._home, on_delivery=note)
            while not written and self._wanted():
                self._producer.flush(_STEP_SECONDS)  # bounded by the transaction's timeout
        if self.abandoned_request or not written or written[0] is None or written[0] < 0:
            raise lookups.no_answer()
        return written[0]

    def _bring_home(self, read_until: int) -> Saved:
        """Move state from where it was kept while the state topic had fewer partitions."""
        topic, key = self._state_topic, self._key
        earlier = {self._input[1] % count for count in range(1, self._state_partitions)}
        for partition in sorted(earlier - {self._home}):
            end = offsets.end_offset(self._context.admin, topic, partition)
            if saved := restore(self._context, topic, partition, key, end):
                break
        else:  # starting over on a partition that has been read before would repeat its output
            raise WorkerExit(
                Cause.STATE_LOST,
                f"{key.decode()} has been read up to offset {read_until}, "
                f"but {topic} holds no state for it",
            )
        if not self._context.settings.accept_partitions:
            what = f"the partition count of {topic} has grown to {self._state_partitions}"
            raise WorkerExit(Cause.PARTITIONS_CHANGED, what)
        saved = saved._replace(changelog=Changelog(key))
        with self._transaction(self._producer.commit_transaction):
            for old in saved.keys:
                self._send(topic, old, None, partition=saved.partition)
            for new, value in saved.changelog.append(saved.wells, saved.position).items():
                self._send(topic, new, value, partition=self._home)
        return saved

    @contextlib.contextmanager
    def _transaction(self, end: Callable[[float], None]) -> Iterator[None]:
        self._producer.poll(0)
        self._errors.clear()
        began = time.monotonic()
        self._producer.begin_transaction()
        try:
            yield
            self._patiently(end)
        except KafkaException:
            with contextlib.suppress(KafkaException):
                self._producer.abort_transaction(_STEP_SECONDS)  # frees readers sooner
            raise
        self._producer.poll(0)
        # A request is given up when it times out, or when its connection breaks.
        timed_out = time.monotonic() - began >= self._context.connection.request_seconds
        self.abandoned_request |= timed_out or any(map(_ends_requests, self._errors))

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


def _ends_requests(error: KafkaError) -> bool:
    """Whether a connection broke while it was up, and not while it was being made."""
    return (
        error.code() in (KafkaError._TRANSPORT, KafkaError._TIMED_OUT) and "state UP" in error.str()
    )
