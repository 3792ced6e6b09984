"""Liveness, readiness and metrics over HTTP."""

import threading
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest

from lswlib.core.errors import InputError
from workers.defaults import HTTP_PORT

_NEIGHBOURS = 16
_TEXT = "text/plain; charset=utf-8"


def serve(
    host: str, port: int | None, checks: dict[str, Callable[[], bool]], metrics: CollectorRegistry
) -> str:
    """Answer `/metrics` and each check's route from now on, and return the URL.

    Without `port`, take the first free one from the default on, so that workers share a machine.
    """

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            route = self.path.partition("?")[0]
            if route == "/metrics":
                self._answer(HTTPStatus.OK, CONTENT_TYPE_LATEST, generate_latest(metrics))
            elif route not in checks:
                self._answer(HTTPStatus.NOT_FOUND)
            else:
                self._answer(HTTPStatus.OK if checks[route]() else HTTPStatus.SERVICE_UNAVAILABLE)

        def log_message(self, *details: object, **more: object) -> None:
            pass

        def _answer(self, status: HTTPStatus, kind: str = _TEXT, body: bytes = b"") -> None:
            body = body or f"{status.phrase}\n".encode()
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    for candidate in [*range(HTTP_PORT, HTTP_PORT + _NEIGHBOURS), 0] if port is None else [port]:
        try:
            server = _Server((host, candidate), Handler)
        except OSError as error:
            cause = error.strerror
        else:
            threading.Thread(target=server.serve_forever, name="endpoints", daemon=True).start()
            return f"http://{host}:{server.server_address[1]}"
    raise InputError(
        f"cannot listen on {host}:{port or HTTP_PORT} ({cause}): check --http-host and --http-port"
    )


class _Server(ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True

    def handle_error(self, *request: object, **more: object) -> None:
        """A client that hangs up is no news, and a traceback would break the log's format."""
