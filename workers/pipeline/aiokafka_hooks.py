"""Two replacements inside aiokafka, for the work that it does on every byte while holding the GIL.

It copies each response three times on the way in from the socket, and checks its CRCs in software.
"""

import asyncio
import io
import struct
from typing import Any

import aiokafka.conn
import aiokafka.consumer.fetcher
from aiokafka.errors import CorruptRecordException
from aiokafka.record.memory_records import MemoryRecords
from crc32c import crc32c

_SIZE_BYTES = 4
_MAX_RESPONSE_BYTES = 2**28
# The start of a record batch: its length after that field, its format, and the CRC of the rest.
_BATCH = struct.Struct(">8xi4xbI")
_BEFORE_LENGTH = 12


def install() -> None:
    """The consumer that uses this must have `check_crcs` off, or the work is done twice."""
    vars(aiokafka.conn)["AIOKafkaProtocol"] = FramedProtocol
    vars(aiokafka.consumer.fetcher)["MemoryRecords"] = checked_records


class FramedProtocol(aiokafka.conn.AIOKafkaProtocol, asyncio.BufferedProtocol):
    """Receives a size, then that many bytes, straight into the objects that aiokafka asks for."""

    def __init__(self, closed: Any, reader: Any, *, loop: asyncio.AbstractEventLoop) -> None:
        super().__init__(closed, reader, loop=loop)
        self._parts: asyncio.Queue[io.BytesIO | None] = asyncio.Queue()  # bounded by the requests
        self._expect(_SIZE_BYTES, is_size=True)
        reader.readexactly = self._next_part

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._part.getbuffer()[self._size - self._missing :]

    def buffer_updated(self, nbytes: int) -> None:
        self._missing -= nbytes
        if self._missing:
            return
        self._parts.put_nowait(self._part)
        size = int.from_bytes(self._part.getvalue()) if self._is_size else _SIZE_BYTES
        if not 0 < size <= _MAX_RESPONSE_BYTES:
            raise ConnectionError(f"a response of {size} bytes is not Kafka's")
        self._expect(size, is_size=not self._is_size)

    def eof_received(self) -> bool:
        super().eof_received()
        return False  # have the transport close, which ends the reading

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self._parts.put_nowait(None)

    def _expect(self, size: int, is_size: bool) -> None:
        # Unlike a bytearray, a BytesIO gives up its bytes without a copy.
        self._part, self._is_size = io.BytesIO(bytes(size)), is_size
        self._size = self._missing = size

    async def _next_part(self, size: int) -> bytes:
        if (part := await self._parts.get()) is None:
            raise EOFError("Kafka closed the connection")
        return part.getvalue()


def checked_records(batches: bytes) -> Any:
    """A partition's fetched batches, once their CRCs are right. The last may be cut short."""
    view, start = memoryview(batches), 0
    while start + _BATCH.size <= len(view):
        length, magic, crc = _BATCH.unpack_from(view, start)
        end = start + _BEFORE_LENGTH + length
        if end > len(view):
            break
        if length <= 0 or (magic == 2 and crc32c(view[start + _BATCH.size : end]) != crc):
            raise CorruptRecordException("a fetched batch of records fails its CRC")
        start = end
    return MemoryRecords(batches)
