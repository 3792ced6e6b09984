"""Faust's Kafka transport, changed so that tasks decide where each partition is read.

Only this, `fetcher` and `aiokafka_hooks` reach into Faust's and aiokafka's internals, which is why
both are pinned. Against Faust's own consumer, this one reads only committed records, starts a
partition at the offset in the saved state, and lets every error out.
"""

import asyncio
import contextlib
import time
from collections.abc import Coroutine
from typing import Any, TypeVar

import aiokafka
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from aiokafka.errors import KafkaError
from faust.transport.drivers import aiokafka as driver
from faust.types import TP
from faust.types.tuples import ConsumerMessage
from mode import Service

from workers.pipeline import aiokafka_hooks
from workers.pipeline.checkpoint import Position
from workers.pipeline.fetcher import Fetcher
from workers.pipeline.inbox import Fetch, Inbox

_CHECK_SECONDS = 0.25
_SHARING_SECONDS = 0.2

Result = TypeVar("Result")


class Delivery(ConsumerMessage):
    """A Faust message: the records that one fetch brought for an inbox."""

    def __init__(self, inbox: Inbox, fetch: Fetch, generation: int) -> None:
        place = (inbox.topic, inbox.partition, fetch.start, time.time())
        super().__init__(*place, 0, [], b"", b"", None, generation_id=generation)
        self.inbox, self.fetch = inbox, fetch


class ConsumerThread(driver.AIOKafkaConsumerThread):
    """Owns the aiokafka consumer. Everything here runs on this thread's own event loop."""

    app: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        self._inboxes: dict[aiokafka.TopicPartition, Inbox] = {}
        self._shared: dict[aiokafka.TopicPartition, Position] = {}

    def _create_worker_consumer(self, transport: Any) -> aiokafka.AIOKafkaConsumer:
        session_ms = round(self.app.conf.broker_session_timeout * 1000)
        return aiokafka_hooks.group_member(
            self.app.connection,
            group_id=self.app.conf.id,
            partition_assignment_strategy=[RoundRobinPartitionAssignor],
            enable_auto_commit=False,
            auto_offset_reset="none",
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=500,
            rebalance_timeout_ms=session_ms + 20_000,
            max_poll_interval_ms=2**31 - 1,  # the watchdog ends a stalled worker
        )

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        self._inboxes.clear()
        self._shared.clear()
        await super().on_partitions_revoked(revoked)

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        consumer = self._ensure_consumer()
        for place in consumer.assignment():  # aiokafka's own fetcher has nothing to do
            consumer.pause(place)
            consumer.seek(place, 0)
        await super().on_partitions_assigned(assigned, generation_id)

    def attach(self, inbox: Inbox) -> None:
        place = aiokafka.TopicPartition(inbox.topic, inbox.partition)
        if place in self._ensure_consumer().assignment() and not inbox.closed:
            self._inboxes[place] = inbox

    @Service.task
    async def _keep_fetching(self) -> None:
        try:
            consumer: Any = self.consumer
            await Fetcher(self._ensure_consumer()._client, self._inboxes, consumer.deliver).run()
        except Exception as error:
            self.app.fail(error)

    @Service.task
    async def _let_errors_out(self) -> None:
        """aiokafka keeps a fatal error for the next poll, which never comes."""
        while not self.should_stop:
            await asyncio.sleep(_CHECK_SECONDS)
            try:
                self._ensure_consumer()._coordinator.check_errors()
            except Exception as error:
                self.app.fail(error)

    @Service.task
    async def _keep_sharing_offsets(self) -> None:
        while not self.should_stop:
            await asyncio.sleep(_SHARING_SECONDS)
            await self.share_offsets()

    async def share_offsets(self) -> None:
        """Copy the tasks' committed offsets to the group, for the tools that monitor lag."""
        committed = {place: inbox.committed for place, inbox in self._inboxes.items()}
        if news := dict(committed.items() - self._shared.items()):
            offsets = {place: (at.offset, at.metadata) for place, at in news.items()}
            with contextlib.suppress(KafkaError):  # a rebalance or an outage: the next try will do
                await self._ensure_consumer().commit(offsets)
                self._shared |= news


class Consumer(driver.Consumer):
    app: Any
    _thread: ConsumerThread

    def __post_init__(self) -> None:
        super().__post_init__()
        self._fetched: asyncio.Queue[tuple[Inbox, Fetch]] = asyncio.Queue()  # the fetcher bounds it

    def _new_consumer_thread(self) -> ConsumerThread:
        return ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    def attach(self, inbox: Inbox) -> None:
        """Start filling an inbox, in place of its partition's last. Any thread may call this."""
        self._thread.thread_loop.call_soon_threadsafe(self._thread.attach, inbox)

    def deliver(self, inbox: Inbox, fetch: Fetch) -> None:
        """Send a fetch to its agent. Any thread may call this."""
        self.loop.call_soon_threadsafe(self._fetched.put_nowait, (inbox, fetch))

    async def leave_group(self) -> None:
        if consumer := self._thread._consumer:
            await self._on_thread(self._thread.share_offsets())
            await self._on_thread(consumer._coordinator.close())

    async def _on_thread(self, work: Coroutine[Any, Any, Result]) -> Result:
        running = asyncio.run_coroutine_threadsafe(work, self._thread.thread_loop)
        return await asyncio.wrap_future(running)

    async def _drain_messages(self, fetcher: Any) -> None:
        try:
            while not (self.should_stop or fetcher.should_stop):
                inbox, fetch = await self._fetched.get()
                await self.app.flow_control.acquire()
                if not inbox.closed:
                    await self.callback(Delivery(inbox, fetch, self.app.consumer_generation_id))
        except Exception as error:  # Faust would only log it, and stop delivering
            self.app.fail(error)

    async def perform_seek(self) -> None:
        """The group's offsets are for monitoring tools; positions come from the saved state."""

    def verify_event_path(self, now: float, tp: TP) -> None:
        """The watchdog does this, and acts on it."""


class Transport(driver.Transport):
    Consumer = Consumer
