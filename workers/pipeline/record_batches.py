"""Kafka's record batches, read without copying their values.

The format is at https://kafka.apache.org/documentation/#recordbatch. aiokafka's own reader copies
every value, checks CRCs while holding the GIL, and cannot get past a header that is not UTF-8.
"""

import struct
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from aiokafka import codec
from aiokafka.record.memory_records import MemoryRecords
from crc32c import crc32c

_PREFIX = struct.Struct(">qi4xb")  # every format starts with an offset, a length and its number
_HEADER = struct.Struct(">qi4xbIhiqqq6xi")
_BEFORE_LENGTH, _BEFORE_CHECKED = 12, 21
_CODEC, _LOG_APPEND_TIME, _TRANSACTIONAL, _CONTROL = 0x07, 0x08, 0x10, 0x20
_DECOMPRESS: tuple[Callable[[Any], Any], ...] = (
    lambda records: records,
    codec.gzip_decode,
    codec.snappy_decode,
    codec.lz4_decode,
    codec.zstd_decode,
)


class DamagedBatch(Exception):
    """A batch fails its CRC, or cannot be decompressed or parsed."""


class InputRecord(NamedTuple):
    offset: int
    timestamp_ms: int
    key: bytes | None
    value: bytes | memoryview | None
    unreadable: bool = False  # a header's name is not text


class _Header(NamedTuple):
    base_offset: int
    length: int
    format: int
    crc: int
    attributes: int
    last_offset_delta: int
    base_timestamp: int
    max_timestamp: int
    producer_id: int
    records: int


def split(fetched: bytes | memoryview) -> Iterator[memoryview]:
    """The whole batches of a fetch, whose last may be cut short."""
    view = memoryview(fetched)
    while len(view) >= _PREFIX.size:
        offset, length, version = _PREFIX.unpack_from(view)
        size = _BEFORE_LENGTH + length
        if size < (_HEADER if version >= 2 else _PREFIX).size:
            raise DamagedBatch(f"the batch at offset {offset} has a length of {length}")
        if size > len(view):
            return
        yield view[:size]
        view = view[size:]


def next_offset(batch: memoryview) -> int:
    offset, _, version = _PREFIX.unpack_from(batch)
    return (
        offset + 1 + (_Header(*_HEADER.unpack_from(batch)).last_offset_delta if version >= 2 else 0)
    )


def committed_records(
    batches: Iterable[memoryview], start: int, aborted: Iterable[tuple[int, int]]
) -> Iterator[InputRecord]:
    """The records from `start` on. `aborted` has transactions' producers and first offsets."""
    coming = sorted(aborted, key=lambda transaction: -transaction[1])
    aborting: set[int] = set()
    for batch in batches:
        offset, _, version = _PREFIX.unpack_from(batch)
        try:
            if version < 2:
                records = _legacy_records(batch)
            else:
                header = _checked_header(batch)
                while coming and coming[-1][1] <= offset:
                    aborting.add(coming.pop()[0])
                if header.attributes & _CONTROL:  # it ends its producer's transaction
                    aborting.discard(header.producer_id)
                    continue
                if header.attributes & _TRANSACTIONAL and header.producer_id in aborting:
                    continue
                records = _records(header, batch[_HEADER.size :])
            yield from (record for record in records if record.offset >= start)
        except MemoryError:
            raise
        except Exception as error:  # each codec has errors of its own
            raise DamagedBatch(f"the batch at offset {offset} is damaged ({error})") from None


def _checked_header(batch: memoryview) -> _Header:
    header = _Header(*_HEADER.unpack_from(batch))
    if header.format != 2 or crc32c(batch[_BEFORE_CHECKED:]) != header.crc:
        raise ValueError("it fails its CRC")
    if header.attributes & _CODEC >= len(_DECOMPRESS):
        raise ValueError(f"its compression, {header.attributes & _CODEC}, is unknown")
    return header


def _records(header: _Header, body: memoryview) -> Iterator[InputRecord]:
    cursor = _Cursor(_DECOMPRESS[header.attributes & _CODEC](body))
    for _ in range(header.records):
        cursor.varint()  # the record's length
        cursor.take(1)  # attributes, of which there are none yet
        timestamp = header.base_timestamp + cursor.varint()
        offset = header.base_offset + cursor.varint()
        key, value, unreadable = cursor.field(), cursor.field(), False
        for _ in range(cursor.varint()):
            unreadable |= not _is_text(cursor.field())
            cursor.field()
        if header.attributes & _LOG_APPEND_TIME:
            timestamp = header.max_timestamp
        yield InputRecord(offset, timestamp, None if key is None else bytes(key), value, unreadable)


def _legacy_records(batch: memoryview) -> Iterator[InputRecord]:
    """Formats 0 and 1, which a topic from before Kafka 4 may still hold."""
    legacy: Any = MemoryRecords(bytes(batch)).next_batch()
    if not legacy.validate_crc():
        raise ValueError("it fails its CRC")
    for record in legacy:
        yield InputRecord(record.offset, record.timestamp or 0, record.key, record.value)


def _is_text(name: memoryview | None) -> bool:
    try:
        str(name or b"", "utf-8")
    except UnicodeDecodeError:
        return False
    return True


class _Cursor:
    def __init__(self, data: Any) -> None:
        self._data, self._at = memoryview(data), 0

    def varint(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self._data[self._at]
            self._at += 1
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return (value >> 1) ^ -(value & 1)
        raise ValueError("a number is too long")

    def take(self, size: int) -> memoryview:
        start, self._at = self._at, self._at + size
        if self._at > len(self._data):
            raise ValueError("a record is cut short")
        return self._data[start : self._at]

    def field(self) -> memoryview | None:
        size = self.varint()
        return None if size < 0 else self.take(size)
