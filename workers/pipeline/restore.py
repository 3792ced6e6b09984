"""Reading a task's saved state back from its stage's state topic."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from lswlib.core.errors import InputError
from lswlib.kafka.reading import RangeReader, Record
from workers.kafka import offsets
from workers.pipeline.changelog import Changelog
from workers.pipeline.checkpoint import Position, SavedWell
from workers.pipeline.context import Context
from workers.process.exits import Cause, WorkerExit

_BUFFER_KB = 2**12


class Saved(NamedTuple):
    """What one partition of the state topic holds of a task."""

    partition: int
    position: Position
    changelog: Changelog
    wells: dict[str, SavedWell]
    keys: list[bytes]


def restore(context: Context, topic: str, partition: int, key: bytes, end: int) -> Saved | None:
    """Read back from offset `end`, until all that the position under `key` counts has been seen."""
    latest: dict[bytes, Record] = {}
    values: dict[bytes, bytes] = {}
    for records in _backwards(context, topic, partition, end):
        latest = {
            r.key: r for r in records if r.key and (r.key + b"/").startswith(key + b"/")
        } | latest
        values = {name: record.value for name, record in latest.items() if record.value}
        if key not in values:
            continue
        try:
            position = Position.decode(values[key])
            if position.newest_ms is None:
                position = replace(position, newest_ms=latest[key].timestamp_ms)
            if changelog := Changelog.replay(key, values, position):
                return Saved(partition, position, changelog, changelog.wells(), list(values))
        except InputError as error:
            raise WorkerExit(Cause.STATE_UNREADABLE, f"in {topic}, {error}") from None
    if values:
        raise WorkerExit(
            Cause.STATE_LOST, f"{topic} holds only part of the state of {key.decode()}"
        )
    return None


def _backwards(context: Context, topic: str, partition: int, end: int) -> Iterator[RangeReader]:
    first, reach = offsets.first_offset(context.admin, topic, partition), 32
    while end > first:
        start = max(first, end - reach)
        ranges = {(topic, partition): range(start, end)}
        with RangeReader(context.connection, ranges, buffer_kb=_BUFFER_KB) as reader:
            yield reader
        end, reach = start, reach * 8
