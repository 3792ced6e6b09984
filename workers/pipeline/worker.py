"""A worker's life: start, watch over the agents, and stop with a reason."""

import asyncio
import logging
import signal
import threading
import time
from collections.abc import Callable

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from lswlib.core.errors import StripewatchError
from lswlib.kafka.connection import Connection
from workers.defaults import WorkerSettings
from workers.models import ModelRegistry
from workers.pipeline import endpoints, logs
from workers.pipeline.agents import App, explain
from workers.pipeline.context import Context
from workers.pipeline.exits import Cause, WorkerExit
from workers.pipeline.layout import Layout, read_layout, require_unchanged
from workers.pipeline.metrics import Metrics
from workers.pipeline.runner import Runner
from workers.pipeline.stages import all_stages
from workers.pipeline.watchdog import TICK_SECONDS, Pulse, Watchdog
from workers.topics import topic_names

_LAYOUT_SECONDS = 2.0
_LEAVING_SECONDS = 3.0


class Worker:
    """The main thread does nothing that can block, so it can always end the process."""

    def __init__(self, connection: Connection, settings: WorkerSettings) -> None:
        self._connection, self._settings = connection, settings
        self._watchdog = Watchdog(settings.stall_timeout)
        self._metrics = Metrics()
        self._runner: Runner | None = None
        self._left_group = threading.Event()

    def run(self) -> int:
        """Work until a signal or a failure, and return the exit status."""
        signals: list[int] = []
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda number, _: signals.append(number))
        self._spawn(self._work)
        while not (signals or self._watchdog.stopping.wait(TICK_SECONDS)):
            self._watchdog.tick()
        self._watchdog.stopping.set()
        if self._runner:
            self._runner.revoke()
            self._left_group.wait(_LEAVING_SECONDS)
        return _report(self._watchdog.failure)

    def _spawn(self, task: Callable[[], None]) -> None:
        def guarded() -> None:
            try:
                task()
            except BaseException as error:
                self._watchdog.fail(explain(error))

        threading.Thread(target=guarded, name=task.__name__, daemon=True).start()

    def _work(self) -> None:
        connection, settings, stopping = self._connection, self._settings, self._watchdog.stopping
        probes = {
            "/healthz": lambda: not stopping.is_set(),
            "/readyz": lambda: not stopping.is_set() and bool(self._runner and self._runner.ready),
        }
        url = endpoints.serve(
            settings.http_host, settings.http_port, probes, self._metrics.registry
        )
        logs.event("listening", url=url)
        connection.check()
        admin = connection.admin()
        layout = self._await_topics(admin)
        models = ModelRegistry(connection)
        context = Context(
            connection, settings, admin, layout, models, self._metrics, self._watchdog
        )
        stages = [s for s in all_stages(connection.topics, models.get) if s.name in settings.stages]
        names = [stage.name for stage in stages]
        logs.event("started", stages=names, broker=connection.broker, prefix=connection.prefix)
        self._spawn(lambda: self._watch_topics(admin, layout))
        self._runner = Runner(context, stages)
        asyncio.run(self._run_agents(self._runner))

    async def _run_agents(self, runner: Runner) -> None:
        app = App(runner)
        starting = asyncio.create_task(app.start())
        pulse = self._watchdog.watch(Pulse("the agents' loop"))
        ready = False
        while not self._watchdog.stopping.is_set():
            pulse.beat()
            if starting.done() and (error := starting.exception()):
                self._watchdog.fail(explain(error))
            if runner.ready and not ready:
                logs.event("ready")
            ready = runner.ready
            await asyncio.sleep(0.1)
        await asyncio.to_thread(runner.revoke)
        await app.leave_group()
        self._left_group.set()
        await asyncio.Future()  # there is nothing more to save, and Faust is slow to wind down

    def _await_topics(self, admin: AdminClient) -> Layout:
        names = topic_names(self._connection)
        pulse = self._watchdog.watch(Pulse("the wait for topics", Cause.TOPICS_MISSING))
        while True:
            try:
                layout = read_layout(admin, names)
            except KafkaException as error:
                what = f"cannot look up the topics ({error.args[0].str()})"
                raise WorkerExit(Cause.BROKER, what) from None
            if not (missing := [name for name in names if name not in layout]):
                self._watchdog.forget(pulse)
                return layout
            if pulse.trouble is None:
                remedy = Cause.TOPICS_MISSING.value
                logs.event("waiting_for_topics", logging.WARNING, missing=missing, remedy=remedy)
            pulse.trouble = f"{missing[0]} does not exist"
            time.sleep(0.25)

    def _watch_topics(self, admin: AdminClient, layout: Layout) -> None:
        pulse = self._watchdog.watch(Pulse(f"Kafka at {self._connection.broker}", Cause.BROKER))
        while not self._watchdog.stopping.wait(_LAYOUT_SECONDS):
            try:
                now = read_layout(admin, layout)
            except KafkaException as error:
                pulse.trouble = error.args[0].str()
                logs.event("broker_unreachable", logging.WARNING, detail=pulse.trouble)
                continue
            require_unchanged(layout, now)
            if missing := sorted(layout.keys() - now.keys()):
                pulse.trouble = f"{missing[0]} does not exist"
                logs.event("topics_missing", logging.WARNING, missing=missing)
            else:
                pulse.beat()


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
