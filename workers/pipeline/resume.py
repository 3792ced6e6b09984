"""Where a task goes on from, unless its topics have changed in a way that would break order."""

import logging
import time
from dataclasses import replace

from workers.kafka import offsets
from workers.pipeline.checkpoint import Position
from workers.pipeline.context import Context
from workers.pipeline.stages import Stage
from workers.pipeline.topic_checks import require_same_partitions
from workers.process import logs
from workers.process.exits import Cause, WorkerExit

# A broker that has just thawed may answer for a partition that it no longer leads.
DOUBT_SECONDS = 15.0


def starting_position(
    context: Context, stage: Stage, topic: str, partition: int, saved: Position | None
) -> Position:
    admin, settings = context.admin, context.settings
    source, sink = context.shapes[topic], context.shapes[stage.output]
    first = offsets.first_offset(admin, topic, partition)
    if saved is None:
        return Position(first, source.id, source.partitions, sink.partitions, 0, newest_ms=0)
    if not settings.accept_partitions:
        require_same_partitions(topic, saved.input_partitions, source.partitions)
        require_same_partitions(stage.output, saved.output_partitions, sink.partitions)
    position = replace(
        saved,
        topic_id=source.id,
        input_partitions=source.partitions,
        output_partitions=sink.partitions,
    )

    place, expired = f"{topic}/{partition}", False
    if saved.topic_id != source.id:
        loss = f"the topic {topic} was deleted and made again"
    elif expired := saved.offset < first:
        loss = f"retention deleted offsets {saved.offset} to {first} of {place} unread"
    elif not _reaches(context, topic, partition, saved.offset):
        loss = f"Kafka has lost the records of {place} before offset {saved.offset}"
    else:
        return position
    if not settings.skip_lost_input:
        raise WorkerExit(Cause.INPUT_LOST, loss)
    logs.event("input_skipped", logging.WARNING, stage=stage.name, detail=loss)
    if expired:
        return replace(position, offset=first)
    # A log that was cut short, or copied to a new topic, still holds records that were read.
    unread = offsets.offset_since(admin, topic, partition, (saved.newest_ms or 0) + 1)
    return replace(position, offset=unread)


def _reaches(context: Context, topic: str, partition: int, offset: int) -> bool:
    deadline = time.monotonic() + DOUBT_SECONDS
    while True:
        last_word = time.monotonic() > deadline
        if offsets.end_offset(context.admin, topic, partition) >= offset:
            return True
        if last_word:
            return False
        time.sleep(0.5)
