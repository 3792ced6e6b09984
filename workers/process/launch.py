"""A worker or a trainer as a child process: for the demo, the tests and the benchmarks."""

import json
import os
import sys
import time
import urllib.request
from pathlib import Path
from typing import Any

from lswlib.core.errors import StripewatchError
from lswlib.kafka.connection import Connection
from workers.process.children import Child


class ServiceProcess(Child):
    """`stripewatch NAME *arguments`, with its log in the file `log`. End it with `stop`."""

    name: str

    def __init__(self, connection: Connection, *arguments: str, log: Path) -> None:
        self.log = log
        self._events: list[dict[str, Any]] = []
        self._bytes_read = 0
        command = [sys.executable, "-m", "workers", self.name, *arguments]
        settings = {"STRIPEWATCH_HTTP_PORT": "0", "STRIPEWATCH_LOG_FORMAT": "json"}
        with log.open("wb") as output:
            environment = os.environ | connection.environment() | settings
            super().__init__(command, env=environment, stdout=output, stderr=output)

    def events(self, name: str | None = None) -> list[dict[str, Any]]:
        """What it has logged so far: everything, or the events of one name."""
        with self.log.open("rb") as log:
            log.seek(self._bytes_read)
            *lines, unfinished = log.read().split(b"\n")
            self._bytes_read = log.tell() - len(unfinished)
        self._events += [json.loads(line) for line in lines if line.startswith(b"{")]
        return [record for record in self._events if name in (None, record["event"])]

    def get(self, route: str) -> str | None:
        """The body of a route such as "/metrics", or None unless it answers 200."""
        for listening in self.events("listening"):
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            try:
                with direct.open(listening["url"] + route, timeout=10) as response:
                    return str(response.read().decode())
            except OSError:
                break
        return None

    def wait_ready(self, timeout: float = 180.0) -> None:
        """Block until `/readyz` answers: for a worker, once it has taken up its partitions."""
        deadline = time.monotonic() + timeout
        while self.get("/readyz") is None:
            if self.poll() is not None or time.monotonic() > deadline:
                last = "".join(self.log.read_text(errors="replace").splitlines()[-1:])
                raise StripewatchError(f"the {self.name} did not become ready: {last}")
            time.sleep(0.1)


class WorkerProcess(ServiceProcess):
    name = "worker"


class TrainerProcess(ServiceProcess):
    name = "trainer"
