"""A lane: the thread that runs one stage on one input partition."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import replace

from confluent_kafka import KafkaException

from lswlib.core.errors import BrokerError
from workers import offsets
from workers.pipeline import logs
from workers.pipeline.checkpoint import Position
from workers.pipeline.context import Context
from workers.pipeline.exits import Cause, WorkerExit
from workers.pipeline.feed import Feed
from workers.pipeline.layout import require_same_partitions
from workers.pipeline.ledger import Ledger
from workers.pipeline.pacing import Pacer
from workers.pipeline.stages import Stage
from workers.pipeline.watchdog import Pulse
from workers.pipeline.wells import Wells

# Long enough for a worker that was fenced by its successor to hear that it has lost the partition.
# One that is still the owner after that was fenced by a zombie, and takes the partition back.
RETRY_SECONDS = 2.0
MAX_REFUSALS = 5
_IDLE_SECONDS = 0.25


class _Interrupted(Exception):
    """The lane must go back to its last commit."""


class Lane(threading.Thread):
    """Whatever goes wrong with Kafka, the cure is the same: forget all, and claim again."""

    def __init__(
        self,
        context: Context,
        stage: Stage,
        topic: str,
        partition: int,
        attach: Callable[[Feed], None],
    ) -> None:
        super().__init__(name=f"{stage.name} of {topic}/{partition}", daemon=True)
        self.stage, self.topic, self.partition = stage, topic, partition
        self.feed: Feed | None = None
        self.wells: Wells | None = None
        self.lag = 0
        self._context, self._attach = context, attach
        self._ending = threading.Event()
        self._pulse = context.watchdog.watch(Pulse(self.name))
        self._refusals = 0

    def end(self) -> None:
        """Have the lane commit what it has processed, and finish."""
        self._ending.set()
        self._context.watchdog.forget(self._pulse)
        if feed := self.feed:
            feed.close()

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
        ledger = Ledger(self._context, self.stage, self.topic, self.partition, self._wanted)
        try:
            self._serve(ledger)
        except KafkaException as error:
            refusal = ledger.refusal(error.args[0])
            self._refusals += bool(refusal)
            if refusal and self._refusals >= MAX_REFUSALS:
                raise WorkerExit(Cause.REFUSED, refusal) from None
            self._note_retry(refusal or error.args[0].str())
        except (BrokerError, _Interrupted) as error:
            self._note_retry(str(error))
        finally:
            if self.feed:
                self.feed.close()
            self.feed = self.wells = None
            ledger.close()

    def _note_retry(self, trouble: str) -> None:
        if self._wanted():
            self._pulse.trouble = trouble
            self._context.metrics.retries.labels(self.stage.name).inc()
            logs.event("retrying", logging.WARNING, lane=self.name, detail=trouble)

    def _serve(self, ledger: Ledger) -> None:
        saved, states = ledger.claim()
        position = self._starting_position(saved)
        if position != saved:
            ledger.commit([], {}, position)
        wells = self.wells = Wells(self._context, self.stage, self.topic, self.partition, states)
        feed = self.feed = Feed(self.topic, self.partition, position.offset)
        if self._wanted():
            self._attach(feed)
        logs.event("claimed", logging.DEBUG, lane=self.name, offset=position.offset)

        pacer, taken, offset, watched = Pacer(), 0, position.offset, 0.0
        while True:
            record = feed.get(pacer.patience(_IDLE_SECONDS))
            progress, ending = feed.progress, not self._wanted()
            if record:
                if record.number != taken + 1:
                    raise _Interrupted(f"records before offset {record.offset} were not delivered")
                wells.take(record, progress.watched)
                taken, offset = record.number, record.offset + 1
            elif feed.out_of_range:
                raise _Interrupted(f"offset {offset} is no longer in the partition")
            if drained := taken == progress.records:
                offset = progress.position  # past transaction markers, which retention may remove
                wells.flush_quiet(progress.watched)
            self.lag = progress.lag + max(progress.position - offset, 0)

            changed = bool(wells.batch) or offset != position.offset
            if changed and (ending or pacer.due(wells.batch, idle=drained and not progress.lag)):
                position = replace(position, offset=offset, wells=len(wells))
                pacer.committed(self._commit(ledger, wells, position))
                feed.committed = offset
            elif not changed and progress.watched > watched:
                watched = progress.watched
                self._pulse.beat()
            if ending:
                return

    def _commit(self, ledger: Ledger, wells: Wells, position: Position) -> int:
        started = time.monotonic()
        batch, states = wells.close_batch()
        state_bytes = ledger.commit(batch.outputs, states, position)
        metrics, stage = self._context.metrics, self.stage.name
        metrics.commits.labels(stage).observe(time.monotonic() - started)
        metrics.written.labels(stage, "output").inc(batch.output_bytes)
        metrics.written.labels(stage, "state").inc(state_bytes)
        if (waited := time.time() - batch.oldest_input) >= 0:
            metrics.latency.labels(stage).observe(waited)
        for report in batch.reports:
            report()
        self._refusals = 0
        self._pulse.beat()
        return state_bytes

    def _starting_position(self, saved: Position | None) -> Position:
        """Where to go on from, unless the topics have changed in a way that would break order."""
        layout, settings = self._context.layout, self._context.settings
        source, sink = layout[self.topic], layout[self.stage.output]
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
        logs.event("input_skipped", logging.WARNING, lane=self.name, detail=loss)
        return replace(fresh, wells=saved.wells)
