"""The Faust application: one agent for each stage, which hands its records to the tasks."""

import asyncio
from typing import Any

import faust
import faust.app
from aiokafka.errors import KafkaConnectionError, KafkaError

from workers.pipeline.stages import Stage
from workers.pipeline.task_manager import TaskManager
from workers.pipeline.transport import Transport
from workers.process.exits import Cause, WorkerExit


class App(faust.App):
    """Faust with no tables, sends, web server or files: tasks keep state and write to Kafka."""

    class BootStrategy(faust.app.BootStrategy):
        enable_kafka_producer = False

    def __init__(self, manager: TaskManager) -> None:
        super().__init__(
            manager.context.group,
            broker_session_timeout=manager.context.settings.session_timeout,
            store="memory://",
            stream_buffer_maxsize=4,
            stream_recovery_delay=0,
            stream_wait_empty=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,
        )
        self.connection = manager.context.connection
        self._manager = manager
        self.on_partitions_revoked.connect(self._revoked)  # type: ignore[arg-type]
        self.on_partitions_assigned.connect(self._assigned)  # type: ignore[arg-type]
        for stage in manager.stages:
            self._add_agent(stage)

    def _add_agent(self, stage: Stage) -> None:
        async def agent(stream: Any) -> None:
            async for event in stream.events():
                event.message.inbox.put(event.message.fetch)

        raw = {"key_serializer": "raw", "value_serializer": "raw"}
        topic = self.topic(*stage.inputs, acks=False, **raw)  # type: ignore[arg-type]
        self.agent(topic, name=stage.name)(agent)

    async def _revoked(self, app: Any, revoked: Any, **signal: Any) -> None:
        await asyncio.to_thread(self._manager.revoke)

    async def _assigned(self, app: Any, assigned: Any, **signal: Any) -> None:
        self._manager.assign(assigned, self.consumer.attach)  # type: ignore[attr-defined]

    async def _on_agent_error(self, agent: Any, error: BaseException) -> None:
        self.fail(error)

    def fail(self, error: BaseException) -> None:
        self._manager.context.watchdog.fail(explain(error))

    async def leave_group(self) -> None:
        """Tell the group, so that it need not wait for this worker's session to time out."""
        await self.consumer.leave_group()  # type: ignore[attr-defined]

    async def crash(self, reason: BaseException) -> None:
        self.fail(reason)
        await super().crash(reason)

    def _new_transport(self) -> Transport:
        return Transport(self.conf.broker_consumer, self)

    def _create_directories(self) -> None:
        pass


def explain(error: BaseException) -> BaseException:
    """What aiokafka raised, as a reason to exit."""
    if isinstance(error, KafkaError):
        if isinstance(error.__cause__, KafkaError):
            error = error.__cause__
        from_broker = isinstance(error, KafkaConnectionError)
        cause = Cause.BROKER if from_broker else Cause.GROUP
        return WorkerExit(cause, f"the consumer failed with {error}")
    return error
