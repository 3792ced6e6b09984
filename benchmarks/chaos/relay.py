"""A TCP relay on 127.0.0.1 that can be cut, to stand for the network before one broker."""

import contextlib
import socket
import threading
from collections.abc import Iterator

_HOST = "127.0.0.1"


class Relay:
    """Its `address` is known from the start, so that a broker can advertise it."""

    def __init__(self) -> None:
        self._server = socket.create_server((_HOST, 0))
        self.address = f"{_HOST}:{self._server.getsockname()[1]}"
        self._sockets: set[socket.socket] = set()
        self._flowing = threading.Event()
        self._flowing.set()
        self._refusing = False

    def open(self, port: int) -> None:
        """Pass every connection on to a port of this machine."""
        threading.Thread(target=self._accept, args=[port], daemon=True).start()

    def close(self) -> None:
        _hang_up(self._server, *self._sockets)
        self._server.close()

    @property
    def connections(self) -> int:
        return len(self._sockets) // 2

    @contextlib.contextmanager
    def silent(self) -> Iterator[None]:
        """Hold all bytes back. They arrive afterwards, even if their sender has given up."""
        self._flowing.clear()
        try:
            yield
        finally:
            self._flowing.set()

    @contextlib.contextmanager
    def refusing(self) -> Iterator[None]:
        """Break every connection, and each new one."""
        self._refusing = True
        _hang_up(*self._sockets)
        try:
            yield
        finally:
            self._refusing = False

    def _accept(self, port: int) -> None:
        with contextlib.suppress(OSError):  # the relay was closed
            while True:
                client, _ = self._server.accept()
                threading.Thread(target=self._serve, args=[client, port], daemon=True).start()

    def _serve(self, client: socket.socket, port: int) -> None:
        with client, contextlib.suppress(OSError):  # the broker is down
            if self._refusing:
                return
            with socket.create_connection((_HOST, port)) as broker:
                self._sockets.update((client, broker))
                answers = threading.Thread(target=self._pump, args=[broker, client], daemon=True)
                answers.start()
                self._pump(client, broker)
                answers.join()
                self._sockets.difference_update((client, broker))

    def _pump(self, source: socket.socket, sink: socket.socket) -> None:
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while (data := source.recv(2**16)) and self._flowing.wait():
                sink.sendall(data)
        self._flowing.wait()
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_WR)


def _hang_up(*sockets: socket.socket) -> None:
    for each in sockets:
        with contextlib.suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)
