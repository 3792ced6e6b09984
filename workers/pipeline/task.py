"""A task: the thread that runs one stage on one input partition."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import replace

from confluent_kafka import KafkaException

from lswlib.core.errors import BrokerError
from workers.kafka import offsets
from workers.pipeline.checkpoint import Position
from workers.pipeline.commit_policy import CommitPolicy
from workers.pipeline.context import Context
from workers.pipeline.inbox import Inbox
from workers.pipeline.processor import Processor
from workers.pipeline.stages import Stage
from workers.pipeline.topic_checks import require_same_partitions
from workers.pipeline.transactions import TransactionalWriter
from workers.process import logs
from workers.process.exits import Cause, WorkerExit
from workers.process.watchdog import Activity

# Long enough for a worker that was fenced by its successor to hear that it has lost the partition.
# One that is still the owner after that was fenced by a zombie, and takes the partition back.
RETRY_SECONDS = 2.0
MAX_REFUSALS = 5
_IDLE_SECONDS = 0.25


class _Interrupted(Exception):
    """The task must go back to its last commit."""


class Task(threading.Thread):
    """Whatever goes wrong with Kafka, the cure is the same: forget all, and claim again."""

    def __init__(
        self,
        context: Context,
        stage: Stage,
        topic: str,
        partition: int,
        attach: Callable[[Inbox], None],
    ) -> None:
        super().__init__(name=f"{stage.name} of {topic}/{partition}", daemon=True)
        self.stage, self.topic, self.partition = stage, topic, partition
        self.inbox: Inbox | None = None
        self.processor: Processor | None = None
        self.lag = 0
        self._context, self._attach = context, attach
        self._ending = threading.Event()
        self._activity = context.watchdog.watch(Activity(self.name))
        self._refusals = 0

    def end(self) -> None:
        """Have the task commit what it has processed, and finish."""
        self._ending.set()
        self._context.watchdog.forget(self._activity)
        if inbox := self.inbox:
            inbox.close()

    def run(self) -> None:
        try:
            while self._wanted():
                self._attempt()
                self._ending.wait(RETRY_SECONDS)
        except Exception as error:
            self._context.watchdog.fail(error)

    def _wanted(self) -> bool:
        return not self._ending.is_set()

    def _attempt(self) -> None:
        writer = TransactionalWriter(
            self._context, self.stage, self.topic, self.partition, self._wanted
        )
        try:
            self._serve(writer)
        except KafkaException as error:
            refusal = writer.refusal(error.args[0])
            self._refusals += bool(refusal)
            if refusal and self._refusals >= MAX_REFUSALS:
                raise WorkerExit(Cause.REFUSED, refusal) from None
            self._note_retry(refusal or error.args[0].str())
        except (BrokerError, _Interrupted) as error:
            self._note_retry(str(error))
        finally:
            if self.inbox:
                self.inbox.close()
            self.inbox = self.processor = None
            writer.close()

    def _note_retry(self, trouble: str) -> None:
        if self._wanted():
            self._activity.trouble = trouble
            self._context.metrics.retries.labels(self.stage.name).inc()
            logs.event("retrying", logging.WARNING, task=self.name, detail=trouble)

    def _serve(self, writer: TransactionalWriter) -> None:
        saved, states = writer.claim()
        position = self._starting_position(saved)
        if position != saved:
            writer.commit([], {}, position)
        processor = self.processor = Processor(
            self._context, self.stage, self.topic, self.partition, states
        )
        inbox = self.inbox = Inbox(self.topic, self.partition, position.offset)
        if self._wanted():
            self._attach(inbox)
        logs.event("claimed", logging.DEBUG, task=self.name, offset=position.offset)

        policy, taken, offset, watched = CommitPolicy(), 0, position.offset, 0.0
        while True:
            record = inbox.get(policy.patience(_IDLE_SECONDS))
            progress, ending = inbox.progress, not self._wanted()
            if record:
                if record.number != taken + 1:
                    raise _Interrupted(f"records before offset {record.offset} were not delivered")
                processor.take(record, progress.watched)
                taken, offset = record.number, record.offset + 1
            elif inbox.out_of_range:
                raise _Interrupted(f"offset {offset} is no longer in the partition")
            if drained := taken == progress.records:
                offset = progress.position  # past transaction markers, which retention may remove
                processor.flush_quiet(progress.watched)
            self.lag = progress.lag + max(progress.position - offset, 0)

            changed = bool(processor.outbox) or offset != position.offset
            if changed and (
                ending or policy.due(processor.outbox, idle=drained and not progress.lag)
            ):
                position = replace(position, offset=offset, wells=len(processor))
                policy.committed(self._commit(writer, processor, position))
                inbox.committed = offset
            elif not changed and progress.watched > watched:
                watched = progress.watched
                self._activity.advance()
            if ending:
                return

    def _commit(self, writer: TransactionalWriter, processor: Processor, position: Position) -> int:
        started = time.monotonic()
        outbox, states = processor.empty_outbox()
        state_bytes = writer.commit(outbox.outputs, states, position)
        metrics, stage = self._context.metrics, self.stage.name
        metrics.commits.labels(stage).observe(time.monotonic() - started)
        metrics.written.labels(stage, "output").inc(outbox.output_bytes)
        metrics.written.labels(stage, "state").inc(state_bytes)
        if (waited := time.time() - outbox.oldest_input) >= 0:
            metrics.latency.labels(stage).observe(waited)
        for report in outbox.reports:
            report()
        self._refusals = 0
        self._activity.advance()
        return state_bytes

    def _starting_position(self, saved: Position | None) -> Position:
        """Where to go on from, unless the topics have changed in a way that would break order."""
        shapes, settings = self._context.shapes, self._context.settings
        source, sink = shapes[self.topic], shapes[self.stage.output]
        first = offsets.first_offset(self._context.admin, self.topic, self.partition)
        fresh = Position(first, source.id, source.partitions, sink.partitions, 0)
        if saved is None:
            return fresh
        if not settings.accept_partitions:
            require_same_partitions(self.topic, saved.input_partitions, source.partitions)
            require_same_partitions(self.stage.output, saved.output_partitions, sink.partitions)
        place = f"{self.topic}/{self.partition}"
        if saved.topic_id != source.id:
            loss = f"the topic {self.topic} was deleted and made again"
        elif saved.offset < first:
            loss = f"retention deleted offsets {saved.offset} to {first} of {place} unread"
        elif saved.offset > offsets.end_offset(self._context.admin, self.topic, self.partition):
            loss = f"Kafka has lost the records of {place} before offset {saved.offset}"
        else:
            return replace(fresh, offset=saved.offset, wells=saved.wells)
        if not settings.skip_lost_input:
            raise WorkerExit(Cause.INPUT_LOST, loss)
        logs.event("input_skipped", logging.WARNING, task=self.name, detail=loss)
        return replace(fresh, wells=saved.wells)
