"""The wells of one task: input records in, an outbox of outputs and changed states out."""

import logging
import time
from functools import partial
from typing import Any

from confluent_kafka import KafkaException

from lswlib.core.errors import BrokerError, InputError
from lswlib.data.blocks import RawBlock, Reason, Stripe, Unknown
from lswlib.data.summary import Summary
from lswlib.fibre.stages.continuity import Placement
from lswlib.kafka.reading import partition_of
from lswlib.messages.blocks import encode_block
from lswlib.messages.events import encode_event
from lswlib.messages.rejects import BadRecord, Defect, encode_reject
from lswlib.messages.summaries import encode_summary
from lswlib.messages.wells import well_of
from workers.pipeline.checkpoint import SavedWell
from workers.pipeline.context import Context
from workers.pipeline.outbox import Outbox, Output
from workers.pipeline.record_batches import InputRecord
from workers.pipeline.stages import Stage
from workers.pipeline.well import Result, Well
from workers.process import logs
from workers.process.exits import Cause, WorkerExit

MAX_WELLS = 1000  # in one partition
_NOT_JUDGED = (Reason.NO_MODEL, Reason.WRONG_MODEL)


class _Refused(Exception):
    """A record that decodes, but cannot be used. Its arguments are a reason and a detail."""


class Processor:
    """Nothing that a record holds can make this raise: what cannot be used is rejected."""

    def __init__(
        self,
        context: Context,
        stage: Stage,
        topic: str,
        partition: int,
        saved: dict[str, SavedWell],
    ) -> None:
        self.outbox = Outbox()
        self._context, self._stage, self._metrics = context, stage, context.metrics
        self._topic, self._partition = topic, partition
        try:
            self._wells = {name: Well(stage, state) for name, state in saved.items()}
        except InputError as error:
            what = f"the state of {topic}/{partition} cannot be restored ({error})"
            raise WorkerExit(Cause.STATE_UNREADABLE, what) from None
        # When each well was last heard, on the watch clock and on the machine's; oldest first.
        self._heard = dict.fromkeys(saved, (0.0, time.monotonic()))
        self._complaints: dict[str, Reason] = {}

    def __len__(self) -> int:
        return len(self._wells)

    def take(self, record: InputRecord, fetched_at: float, watched: float) -> None:
        """Process a record that came at these times on the monotonic and the watch clock."""
        name = None
        self.outbox.oldest_input = min(self.outbox.oldest_input, record.timestamp_ms / 1000)
        try:
            if record.unreadable:
                raise BadRecord(Defect.UNDECODABLE, "the name of a header is not UTF-8 text")
            name = well_of(record.key)
            block = self._stage.decode(record.value, name)
            well = self._wells.get(name) or self._admit(name)
            self._heard.pop(name, None)
            self._heard[name] = (watched, time.monotonic())
            self._process(name, well, block, record.offset, fetched_at)
        except BadRecord as error:
            self._reject(record, name, error.reason, str(error))
        except _Refused as error:
            self._reject(record, name, *error.args)

    def flush_quiet(self, watched: float) -> None:
        """End the runs of wells that have sent nothing for a while. Later stages follow suit."""
        for name, (heard, _) in self._heard.items():
            if watched - heard < self._context.settings.quiet_after:
                break
            if (well := self._wells[name]).needs_flush:
                self._give(name, well.flush(Reason.QUIET))
                self._log("well_quiet", logging.INFO, well=name)

    def empty_outbox(self) -> tuple[Outbox, dict[str, SavedWell | None]]:
        """The outbox, and the state of each well that it changed: None for a forgotten one."""
        outbox, self.outbox = self.outbox, Outbox()
        wells = self._wells
        return outbox, {
            name: wells[name].saved() if name in wells else None for name in outbox.changed
        }

    def survey(self) -> list[tuple[str, str | None, float]]:
        """Each well's name, model and seconds since data. Any thread may call this."""
        now, heard = time.monotonic(), self._heard.copy()
        return [
            (name, well.model_id, now - heard.get(name, (0.0, now))[1])
            for name, well in self._wells.copy().items()
        ]

    def _admit(self, name: str) -> Well:
        # Two partitions would each publish their own account of the well.
        home = partition_of(name, self._context.shapes[self._topic].partitions)
        if home != self._partition:
            raise BadRecord(
                Defect.WRONGLY_KEYED,
                f"well {name!r} belongs in partition {home}: produce with the murmur2 partitioner "
                "(partitioner=murmur2_random in librdkafka)",
            )
        if len(self._wells) >= MAX_WELLS:
            idle = next((other for other in self._heard if not self._wells[other].running), None)
            if idle is None:
                raise _Refused("too_many_wells", f"the partition has {MAX_WELLS} active wells")
            del self._wells[idle], self._heard[idle]
            self._complaints.pop(idle, None)
            self.outbox.changed.add(idle)
        self.outbox.changed.add(name)
        return self._wells.setdefault(name, Well(self._stage))

    def _process(self, name: str, well: Well, block: Any, offset: int, fetched_at: float) -> None:
        try:
            if isinstance(block, RawBlock):
                self._process_raw(name, well, block, fetched_at)
            else:
                self._give(name, well.push(block))
                self._count_samples(name, block)
        except InputError as error:
            raise BadRecord(Defect.WRONGLY_SHAPED, str(error)) from None
        except (_Refused, BrokerError, KafkaException, MemoryError):
            raise
        except Exception as error:  # a restart would only meet the same record again
            self._log("stage_failed", logging.ERROR, trace=error, well=name, offset=offset)
            self._give(name, well.abandon(block))
            raise _Refused("unprocessable", f"{type(error).__name__}: {error}") from None

    def _process_raw(self, name: str, well: Well, block: RawBlock, fetched_at: float) -> None:
        span, placement = block.span, well.instance.placement(block.span)
        samples = {"start_sample": span.start_sample, "end_sample": span.end_sample}
        if placement is Placement.LATE:
            where = f"samples {span.start_sample} to {span.end_sample}"
            raise _Refused("late", f"{where} arrived after their gap was published as unknown")
        if placement is Placement.REPEAT:
            self.outbox.reports.append(self._metrics.repeats.labels(self._metrics.label(name)).inc)
            self._log("repeat_dropped", logging.WARNING, well=name, **samples)
            return

        before, model_id = well.model_id, self._context.models.assigned(name, fetched_at)
        results = well.push_raw(block, model_id)
        self._give(name, results)
        self._count_samples(name, block)
        self.outbox.raw_bytes += block.data.nbytes
        if placement is Placement.GAP:
            self.outbox.reports.append(self._metrics.gaps.labels(self._metrics.label(name)).inc)
            self._log("gap", logging.WARNING, well=name, resumes_at=span.start_sample)
        if placement is Placement.RESTART:
            self._log("well_restarted", logging.WARNING, well=name, **samples)
        if model_id and model_id != before:
            facts = {"well": name, "model_id": model_id, "start_sample": span.start_sample}
            self._log("model_in_force", logging.INFO, **facts)
        self._complain_once(name, block, results[-1] if results else None)

    def _complain_once(self, name: str, block: RawBlock, last: Result | None) -> None:
        if not (isinstance(last, Unknown) and last.reason in _NOT_JUDGED):
            self._complaints.pop(name, None)
        elif self._complaints.get(name) != last.reason:
            self._complaints[name] = last.reason
            detail = "give it one with `stripewatch model publish`, or run `stripewatch trainer`"
            if last.model_id:
                detail = self._context.models.get(last.model_id).mismatch(block.span) or ""
            self._log(last.reason.value, logging.WARNING, well=name, detail=detail)

    def _give(self, name: str, results: list[Result]) -> None:
        outbox, metrics = self.outbox, self._metrics
        outputs = [self._output(name, result) for result in results]
        outbox.changed.add(name)
        for result, output in zip(results, outputs, strict=True):
            outbox.add(output)
            if isinstance(result, Stripe) and result.closed_by is None:
                outbox.reports.append(metrics.stripes.labels(metrics.label(name)).inc)
            elif isinstance(result, Unknown) and self._stage.takes_samples:
                unknown = metrics.unknown.labels(metrics.label(name), result.reason.value)
                outbox.reports.append(partial(unknown.inc, result.span.samples))

    def _output(self, name: str, result: Result) -> Output:
        topic, headers = self._stage.output, None
        if isinstance(result, Stripe):
            headers, value = encode_event(name, result)
        elif isinstance(result, Summary):
            topic = self._context.connection.topics.summaries
            headers, value = encode_summary(name, result)
        else:
            value = encode_block(name, result)
        return Output(topic, name.encode(), value, headers)

    def _count_samples(self, name: str, block: Any) -> None:
        span = block.span
        counter = self._metrics.samples.labels(self._stage.name, self._metrics.label(name))
        self.outbox.reports.append(partial(counter.inc, span.samples))

    def _reject(self, record: InputRecord, name: str | None, reason: str, detail: str) -> None:
        note: dict[str, Any] = {
            "topic": self._topic,
            "partition": self._partition,
            "offset": record.offset,
            "well": name,
            "reason": str(reason),
            "detail": detail,
        }
        value = encode_reject(stage=self._stage.name, **note)
        key = name.encode() if name else None
        self.outbox.add(Output(self._context.connection.topics.rejected, key, value))
        self.outbox.reports.append(self._metrics.rejects.labels(self._stage.name, reason).inc)
        self._log("rejected", logging.WARNING, **note)

    def _log(self, event: str, level: int, **fields: Any) -> None:
        report = partial(logs.event, event, level, stage=self._stage.name, **fields)
        self.outbox.reports.append(report)
