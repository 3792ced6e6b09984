"""A task: the thread that runs one stage on one input partition."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import replace

from confluent_kafka import KafkaException

from lswlib.core.errors import BrokerError
from lswlib.kafka.lookups import Denied
from workers.pipeline.checkpoint import Position
from workers.pipeline.commit_policy import CommitPolicy
from workers.pipeline.context import Context
from workers.pipeline.inbox import Inbox, Interrupted
from workers.pipeline.processor import Processor
from workers.pipeline.record_batches import DamagedBatch
from workers.pipeline.resume import starting_position
from workers.pipeline.stages import Stage
from workers.pipeline.transactions import TransactionalWriter
from workers.process import logs
from workers.process.exits import Cause, WorkerExit
from workers.process.watchdog import Activity

# Long enough for a worker that was fenced by its successor to hear that it has lost the partition.
# One that is still the owner after that was fenced by a zombie, and takes the partition back.
RETRY_SECONDS = 2.0
MAX_REFUSALS = 5
_IDLE_SECONDS = 0.25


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
            if refusal := writer.refusal(error.args[0]):
                self._note_refusal(Cause.REFUSED, refusal)
            else:
                self._note_retry(error.args[0].str())
        except Denied as error:
            self._note_refusal(Cause.REFUSED, str(error))
        except DamagedBatch as error:
            self._note_refusal(Cause.INPUT_UNREADABLE, f"in {self.topic}/{self.partition}, {error}")
        except (BrokerError, Interrupted) as error:
            self._note_retry(str(error))
        finally:
            if self.inbox:
                self.inbox.close()
            self.inbox = self.processor = None
            writer.close()

    def _note_refusal(self, cause: Cause, trouble: str) -> None:
        """Such trouble seldom passes, so only a few tries are made."""
        self._refusals += 1
        if self._refusals >= MAX_REFUSALS:
            raise WorkerExit(cause, trouble)
        self._note_retry(trouble)

    def _note_retry(self, trouble: str) -> None:
        if self._wanted():
            self._activity.trouble = trouble
            self._context.metrics.retries.labels(self.stage.name).inc()
            logs.event("retrying", logging.WARNING, task=self.name, detail=trouble)

    def _serve(self, writer: TransactionalWriter) -> None:
        place = (self._context, self.stage, self.topic, self.partition)
        saved, states = writer.claim()
        position = starting_position(*place, saved)
        if position != saved:
            position = replace(position, commits=position.commits + 1)
            writer.commit([], {}, position)
        processor = self.processor = Processor(*place, states)
        inbox = self.inbox = Inbox(self.topic, self.partition, position)
        if self._wanted():
            self._attach(inbox)
        logs.event("claimed", logging.DEBUG, task=self.name, offset=position.offset)

        policy = CommitPolicy(sets_the_pace=self.stage.takes_samples)
        watched, newest_ms = 0.0, position.newest_ms or 0
        while not writer.abandoned_request:
            record = inbox.get(policy.patience(_IDLE_SECONDS))
            progress, ending = inbox.progress, not self._wanted()
            if record:
                processor.take(record, inbox.fetch.fetched_at, inbox.fetch.watched)
                newest_ms = max(newest_ms, record.timestamp_ms)
            if drained := inbox.offset >= progress.position:
                processor.flush_quiet(progress.complete_until)
            self.lag = max(progress.high_watermark - inbox.offset, 0)

            changed = bool(processor.outbox) or inbox.offset != position.offset
            changed |= ending and writer.has_patches
            idle = drained and progress.position >= progress.stable_offset
            if changed and (ending or policy.due(processor.outbox, idle, self.lag)):
                position = replace(
                    position,
                    offset=inbox.offset,
                    wells=len(processor),
                    commits=position.commits + 1,
                    newest_ms=newest_ms,
                )
                policy.committed(self._commit(writer, processor, position))
                inbox.committed = position
            elif not changed and progress.watched > watched:
                watched = progress.watched
                self._activity.advance()
            self._note_fetch_trouble(inbox.trouble)
            if ending:
                return
        raise Interrupted("a request was given up, so the producer needs a new epoch")

    def _note_fetch_trouble(self, trouble: str | None) -> None:
        if trouble and trouble != self._activity.trouble:
            self._activity.trouble = trouble
            logs.event("fetch_failed", logging.WARNING, task=self.name, detail=trouble)

    def _commit(self, writer: TransactionalWriter, processor: Processor, position: Position) -> int:
        started = time.monotonic()
        outbox, states = processor.empty_outbox()
        state_bytes = writer.commit(outbox.outputs, states, position, whole=not self._wanted())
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
