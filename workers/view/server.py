"""The web server behind the page."""

import asyncio
import errno
import socket
import threading
import time
from collections.abc import Iterable
from importlib.resources import files
from typing import Any, NoReturn, Self

from aiohttp import web
from aiohttp.typedefs import Handler

from lswlib.core.errors import InputError, StripewatchError
from lswlib.kafka.connection import Connection
from workers.view.field import LiveField
from workers.view.hosts import AllowedHosts

DEFAULT_PORT = 8765
_FILES = {
    "/": ("index.html", "text/html"),
    "/view.css": ("view.css", "text/css"),
    "/view.js": ("view.js", "text/javascript"),
    "/chart.js": ("chart.js", "text/javascript"),
    "/dom.js": ("dom.js", "text/javascript"),
    "/field.js": ("field.js", "text/javascript"),
    "/icon.svg": ("icon.svg", "image/svg+xml"),
}
_WRONG_HOST = "This page does not answer to that name. To add one, use --allow-host NAME."
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class LiveView:
    """Serves the page at `url` from background threads, until it is closed.

    Port 0 is any free port; None is the usual one, or any if that is taken. The page shows the
    latest `seconds` of each well. `allowed_hosts` are further names that it answers to.
    """

    def __init__(
        self,
        connection: Connection,
        host: str = "127.0.0.1",
        port: int | None = None,
        *,
        seconds: float = 20.0,
        allowed_hosts: Iterable[str] = (),
    ) -> None:
        listener = _listen(host, port)
        try:
            self._field = LiveField(connection, seconds)
        except BaseException:
            listener.close()
            raise
        address, port = listener.getsockname()[:2]
        self.url = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
        self._allowed = AllowedHosts(address, [host, *allowed_hosts])
        self._stopping = threading.Event()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._serve(listener)), name="stripewatch-view", daemon=True
        )
        self._thread.start()

    def wait(self) -> NoReturn:
        """Block until interrupted, or until Kafka refuses to be read."""
        while True:
            self._field.check()
            time.sleep(0.2)

    def close(self) -> None:
        self._stopping.set()
        self._thread.join()
        self._field.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    async def _serve(self, listener: socket.socket) -> None:
        app = web.Application(middlewares=[self._guard])
        app.add_routes([web.get(path, _file) for path in _FILES])
        app.add_routes([web.get("/api/wells", self._wells), web.get("/api/well", self._well)])
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=1.0)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        while not await asyncio.to_thread(self._stopping.wait, 0.5):
            await asyncio.to_thread(self._field.tend)
        await runner.cleanup()

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.headers.get("Host", "") not in self._allowed:
            raise web.HTTPForbidden(text=_WRONG_HOST)
        response = await handler(request)
        response.headers.update(_HEADERS)
        return response

    async def _wells(self, request: web.Request) -> web.Response:
        return web.json_response(await asyncio.to_thread(self._field.overview))

    async def _well(self, request: web.Request) -> web.Response:
        try:
            detail: Any = await asyncio.to_thread(self._field.detail, request.query.get("name", ""))
        except StripewatchError as error:
            raise web.HTTPServiceUnavailable(text=str(error)) from None
        if detail is None:
            raise web.HTTPNotFound(text="There is no such well.")
        return web.json_response(detail)


async def _file(request: web.Request) -> web.Response:
    name, content_type = _FILES[request.path]
    text = (files("workers.view") / "static" / name).read_text(encoding="utf-8")
    return web.Response(text=text, content_type=content_type)


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    wanted = DEFAULT_PORT if port is None else port
    try:
        return socket.create_server((host, wanted), family=family)
    except OSError as error:
        if port is None and error.errno == errno.EADDRINUSE:
            return _listen(host, 0)
        cause = (error.strerror or "").partition(" (while")[0]
        raise InputError(f"cannot serve on {host} port {wanted}: {cause}") from None
