"""Changes inside aiokafka: a timeout that suits each request, and responses read without copies."""

import asyncio
import time
from typing import Any, ClassVar

import aiokafka
import aiokafka.conn
import numpy as np
from aiokafka.protocol.admin import ApiVersionRequest
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.group import HeartbeatRequest, JoinGroupRequest, SyncGroupRequest
from aiokafka.protocol.metadata import MetadataRequest

from lswlib.kafka.connection import Connection
from workers.pipeline.aiokafka_settings import client_settings

_SIZE_BYTES = 4
_MAX_RESPONSE_BYTES = 2**28
_LONGEST_TEXT = 2**15


def group_member(connection: Connection, **group: Any) -> aiokafka.AIOKafkaConsumer:
    """A consumer that soon gives up on a frozen broker, yet sits out a slow rebalance."""
    usual = connection.request_seconds
    rebalance = group["rebalance_timeout_ms"] / 1000 + usual / 2
    BrokerConnection.timeouts = {
        JoinGroupRequest.API_KEY: rebalance,
        SyncGroupRequest.API_KEY: rebalance,
        # A broker answers these from memory, and all else waits for them.
        ApiVersionRequest.API_KEY: usual / 2,
        MetadataRequest.API_KEY: usual / 2,
        HeartbeatRequest.API_KEY: usual / 2,
    }
    vars(aiokafka.conn).update(AIOKafkaProtocol=FramedProtocol, AIOKafkaConnection=BrokerConnection)
    consumer = aiokafka.AIOKafkaConsumer(**client_settings(connection), **group)
    consumer._client.cluster.add_listener(lambda _: _hang_up_on_the_departed(consumer._client))
    return consumer


def _hang_up_on_the_departed(client: Any) -> None:
    """Kafka stops listing a frozen broker well before a request to join its group times out."""
    for (node, _), connection in list(client._conns.items()):
        if isinstance(node, int) and client.cluster.broker_metadata(node) is None:
            connection.close()


class BrokerConnection(aiokafka.conn.AIOKafkaConnection):
    timeouts: ClassVar[dict[int, float]] = {}  # by API key, where they differ from the usual
    _request_timeout: float

    def send(self, request: Any, expect_response: bool = True) -> Any:
        usual = self._request_timeout
        # Answers come in order, so a request also waits for those before it.
        queue = [request, *(earlier for _, earlier, _ in self._requests if earlier)]
        self._request_timeout = max(self.timeouts.get(each.API_KEY, usual) for each in queue)
        try:
            return super().send(request, expect_response)
        finally:
            self._request_timeout = usual

    def _handle_frame(self, frame: memoryview) -> None:
        correlation_id, request, answer = self._requests[0]
        is_fetch = request and request.API_KEY == FetchRequest.API_KEY
        if not (is_fetch and int.from_bytes(frame[:_SIZE_BYTES]) == correlation_id):
            return super()._handle_frame(bytes(frame))
        if not answer.done():
            answer.set_result(request.RESPONSE_TYPE.decode(_Views(frame[_SIZE_BYTES:])))
        self._requests.popleft()
        self._last_action = time.monotonic()
        return None


class _Views:
    """Reads like a file, but gives a large share of the data, which can only be records, as a view.

    A smaller share is copied, since a view keeps the whole response in memory.
    """

    def __init__(self, data: memoryview) -> None:
        self._data, self._at = data, 0

    def read(self, size: int) -> bytes | memoryview:
        start, self._at = self._at, self._at + size
        part = self._data[start : self._at]
        return part if size > max(_LONGEST_TEXT, len(self._data) / 4) else bytes(part)


class FramedProtocol(aiokafka.conn.AIOKafkaProtocol, asyncio.BufferedProtocol):
    """Receives a size, then that many bytes, straight into the objects that aiokafka asks for."""

    def __init__(self, closed: Any, reader: Any, *, loop: asyncio.AbstractEventLoop) -> None:
        super().__init__(closed, reader, loop=loop)
        self._parts: asyncio.Queue[memoryview | None] = asyncio.Queue()  # bounded by the requests
        self._expect(_SIZE_BYTES, is_size=True)
        reader.readexactly = self._next_part

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._part[-self._missing :]

    def buffer_updated(self, nbytes: int) -> None:
        self._missing -= nbytes
        if self._missing:
            return
        self._parts.put_nowait(self._part)
        size = int.from_bytes(self._part) if self._is_size else _SIZE_BYTES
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
        self._part = np.empty(size, np.uint8).data  # unlike a bytearray, it is not zeroed first
        self._missing, self._is_size = size, is_size

    async def _next_part(self, size: int) -> memoryview:
        if (part := await self._parts.get()) is None:
            raise EOFError("Kafka closed the connection")
        return part
