"""A worker: waits for its topics, runs the agents, and watches over both."""

import asyncio
import logging
import threading
import time

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient
from numba.core.registry import cpu_target

from lswlib.core.errors import BrokerError
from lswlib.kafka.connection import Connection
from lswlib.kafka.lookups import Denied, patiently
from workers.defaults import WorkerSettings
from workers.kafka.metadata import Shapes, describe
from workers.kafka.model_store import ModelStore
from workers.kafka.topics import topic_names
from workers.pipeline.agents import App, explain
from workers.pipeline.aiokafka_settings import check_client_settings
from workers.pipeline.context import Context
from workers.pipeline.metrics import WorkerMetrics
from workers.pipeline.stages import all_stages
from workers.pipeline.summaries import SummaryTopic
from workers.pipeline.task_manager import TaskManager
from workers.pipeline.topic_checks import require_safe_cleanup, require_unchanged
from workers.process import logs
from workers.process.exits import Cause, WorkerExit
from workers.process.service import Service
from workers.process.watchdog import Activity

_DESCRIBE_SECONDS = 2.0
_LEAVING_SECONDS = 3.0


class Worker(Service):
    def __init__(self, connection: Connection, settings: WorkerSettings) -> None:
        self._connection, self._settings = connection, settings
        self._metrics = WorkerMetrics()
        self._manager: TaskManager | None = None
        self._left_group = threading.Event()
        super().__init__(
            self._metrics, settings.stall_timeout, settings.http_host, settings.http_port
        )

    def ready(self) -> bool:
        return bool(self._manager and self._manager.ready)

    def wind_down(self) -> None:
        if self._manager:
            self._manager.revoke()
            self._left_group.wait(_LEAVING_SECONDS)

    def work(self) -> None:
        connection, settings = self._connection, self._settings
        check_client_settings(connection)
        connection.check()
        admin = connection.admin()
        shapes = self._await_topics(admin)
        require_safe_cleanup(connection, admin, shapes)
        models = ModelStore(connection)
        context = Context(connection, settings, admin, shapes, models, self._metrics, self.watchdog)
        summaries = SummaryTopic(admin, connection.topics.summaries)
        stages = all_stages(connection.topics, models.get, lambda: summaries.exists)
        stages = [stage for stage in stages if stage.name in settings.stages]
        if not all(stage.gives_events for stage in stages):
            # Else the first kernel does this, and holds up every well and heartbeat for a second.
            cpu_target.target_context.refresh()
        names = [stage.name for stage in stages]
        logs.event("started", stages=names, broker=connection.broker, prefix=connection.prefix)
        self.spawn(lambda: self._watch_topics(admin, shapes))
        if any(stage.gives_events for stage in stages):
            summaries.look_up()
            self.spawn(lambda: summaries.await_creation(self.watchdog.stopping))
        self._manager = TaskManager(context, stages)
        try:
            asyncio.run(self._run_agents(self._manager))
        except Exception as error:
            self.watchdog.fail(explain(error))

    async def _run_agents(self, manager: TaskManager) -> None:
        app = App(manager)
        starting = asyncio.create_task(app.start())
        activity = self.watchdog.watch(Activity("the agents' loop"))
        ready = False
        while not self.watchdog.stopping.is_set():
            activity.advance()
            if starting.done() and (error := starting.exception()):
                self.watchdog.fail(explain(error))
            if manager.ready and not ready:
                logs.event("ready")
            ready = manager.ready
            await asyncio.sleep(0.1)
        await asyncio.to_thread(manager.revoke)
        await app.leave_group()
        self._left_group.set()
        await asyncio.Future()  # there is nothing more to save, and Faust is slow to wind down

    def _await_topics(self, admin: AdminClient) -> Shapes:
        names = topic_names(self._connection)
        names.remove(self._connection.topics.summaries)  # a first release's pipeline lacks it
        activity = self.watchdog.watch(Activity("the wait for topics", Cause.TOPICS_MISSING))
        while True:
            try:
                shapes = patiently("look up the topics", lambda: describe(admin, names))
            except Denied as error:
                raise WorkerExit(Cause.REFUSED, str(error)) from None
            except BrokerError as error:
                raise WorkerExit(Cause.BROKER, str(error)) from None
            if not (missing := [name for name in names if name not in shapes]):
                self.watchdog.forget(activity)
                return shapes
            if activity.trouble is None:
                remedy = Cause.TOPICS_MISSING.value
                logs.event("waiting_for_topics", logging.WARNING, missing=missing, remedy=remedy)
            activity.trouble = f"{missing[0]} does not exist"
            time.sleep(0.25)

    def _watch_topics(self, admin: AdminClient, shapes: Shapes) -> None:
        activity = self.watchdog.watch(
            Activity(f"Kafka at {self._connection.broker}", Cause.BROKER)
        )
        while not self.watchdog.stopping.wait(_DESCRIBE_SECONDS):
            try:
                now = describe(admin, shapes)
            except KafkaException as error:
                activity.trouble = error.args[0].str()
                logs.event("broker_unreachable", logging.WARNING, detail=activity.trouble)
                continue
            require_unchanged(shapes, now)
            if missing := sorted(shapes.keys() - now.keys()):
                activity.trouble = f"{missing[0]} does not exist"
                logs.event("topics_missing", logging.WARNING, missing=missing)
            else:
                activity.advance()
