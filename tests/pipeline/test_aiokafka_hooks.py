"""Our replacements inside aiokafka give what its own code gives."""

import asyncio
import contextlib
import socket

import pytest

from workers.pipeline.aiokafka_hooks import FramedProtocol


@pytest.mark.parametrize("step", [1, 5, 10**6])
@pytest.mark.parametrize("ending", [b"\0\0\0\x09cut", b"HTTP/1.1 400"])
def test_responses_arrive_whole_however_they_are_split(step, ending):
    responses = [b"four", bytes(range(256)) * 9, b"x"]
    stream = b"".join(len(response).to_bytes(4) + response for response in responses) + ending

    async def receive():
        loop, reader, received = asyncio.get_running_loop(), asyncio.StreamReader(), []
        ours, theirs = socket.socketpair()
        protocol = FramedProtocol(loop.create_future(), reader, loop=loop)
        await loop.create_connection(lambda: protocol, sock=ours)
        with theirs, contextlib.suppress(BrokenPipeError):
            for start in range(0, len(stream), step):
                theirs.sendall(stream[start : start + step])
                await asyncio.sleep(0)
        with pytest.raises(EOFError):
            while True:
                size = int.from_bytes(await reader.readexactly(4))
                received.append(await reader.readexactly(size))
        return received

    assert asyncio.run(receive()) == responses
