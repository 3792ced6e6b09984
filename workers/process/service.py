"""The life of a command that runs until it is stopped: start, keep watch, and end with a reason."""

import logging
import signal
import threading
from collections.abc import Callable

from lswlib.core.errors import StripewatchError
from workers.process import endpoints, heap, logs
from workers.process.exits import Cause, WorkerExit
from workers.process.metrics import Metrics
from workers.process.watchdog import TICK_SECONDS, Watchdog


class Service:
    """Subclasses give `work`, and may give `ready` and `wind_down`.

    The main thread does nothing that can block, so it can always end the process.
    """

    def __init__(
        self, metrics: Metrics, stall_timeout: float, http_host: str, http_port: int | None
    ) -> None:
        self.watchdog = Watchdog(stall_timeout)
        self._registry, self._address = metrics.registry, (http_host, http_port)

    def work(self) -> None:
        """Runs on a thread of its own. Whatever it raises ends the process."""
        raise NotImplementedError

    def ready(self) -> bool:
        """What `/readyz` says."""
        return True

    def wind_down(self) -> None:
        """Save what can be saved, within a few seconds."""

    def run(self) -> int:
        """Work until a signal or a failure, and return the exit status."""
        signals: list[int] = []
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda number, _: signals.append(number))
        heap.share_one_heap()
        self.spawn(lambda: heap.trim_until(self.watchdog.stopping))
        self.spawn(self._start)
        while not (signals or self.watchdog.stopping.wait(TICK_SECONDS)):
            self.watchdog.tick()
        self.watchdog.stopping.set()
        self.wind_down()
        return _report(self.watchdog.failure)

    def spawn(self, job: Callable[[], None]) -> None:
        """Run `job` on a thread whose failure ends the process."""

        def guarded() -> None:
            try:
                job()
            except BaseException as error:
                self.watchdog.fail(error)

        threading.Thread(target=guarded, name=job.__name__, daemon=True).start()

    def _start(self) -> None:
        stopping = self.watchdog.stopping
        checks = {
            "/healthz": lambda: not stopping.is_set(),
            "/readyz": lambda: not stopping.is_set() and self.ready(),
        }
        logs.event("listening", url=endpoints.serve(*self._address, checks, self._registry))
        self.work()


def _report(failure: BaseException | None) -> int:
    if failure is None:
        logs.event("stopped")
        return 0
    trace = None
    if not isinstance(failure, StripewatchError):
        trace, failure = failure, WorkerExit(Cause.INTERNAL, f"{type(failure).__name__}: {failure}")
    cause = failure.cause.name.lower() if isinstance(failure, WorkerExit) else "startup"
    logs.event("failed", logging.ERROR, trace, cause=cause, detail=str(failure))
    return 1
