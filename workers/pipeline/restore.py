"""Reading a task's saved state back from its stage's state topic."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from lswlib.core.errors import InputError
from lswlib.kafka.reading import RangeReader, Record
from lswlib.messages.wells import well_of
from workers.kafka import offsets
from workers.pipeline.checkpoint import Position, SavedWell
from workers.pipeline.context import Context
from workers.process.exits import Cause, WorkerExit

_BUFFER_KB = 2**12


class Saved(NamedTuple):
    """What one partition of the state topic holds of a task."""

    partition: int
    position: Position
    wells: dict[str, SavedWell]
    keys: list[bytes]


def restore(context: Context, topic: str, partition: int, key: bytes, end: int) -> Saved | None:
    """Read back from offset `end`, until every well of the position under `key` has been seen."""
    latest: dict[bytes, Record] = {}
    position, wells = _decode(key, latest)
    for records in _backwards(context, topic, partition, end):
        own = {r.key: r for r in records if r.key and (r.key + b"/").startswith(key + b"/")}
        latest = own | latest
        try:
            position, wells = _decode(key, latest)
        except InputError as error:
            raise WorkerExit(Cause.STATE_UNREADABLE, f"in {topic}, {error}") from None
        if position and position.wells == len(wells):
            return Saved(partition, position, wells, [k for k, r in latest.items() if r.value])
    if position or wells:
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


def _decode(
    key: bytes, records: dict[bytes, Record]
) -> tuple[Position | None, dict[str, SavedWell]]:
    position = None
    if (record := records.get(key)) and record.value:
        position = Position.decode(record.value)
        if position.newest_ms is None:
            position = replace(position, newest_ms=record.timestamp_ms)
    return position, {
        well_of(name.removeprefix(key + b"/")): SavedWell.decode(record.value)
        for name, record in records.items()
        if record.value and name != key
    }
