"""Faust's Kafka transport, changed so that tasks decide where each partition is read.

Only this and `aiokafka_hooks` reach into Faust's and aiokafka's internals, which is why both are
pinned. Against Faust's own consumer, this one reads only committed records, starts a partition at
the offset in the saved state, holds back by waiting and not by dropping, and lets group errors out.
"""

import asyncio
import contextlib
import ssl
import time
from collections.abc import Coroutine
from typing import Any, TypeVar

import aiokafka
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from aiokafka.errors import KafkaError, OffsetOutOfRangeError
from faust.transport.drivers import aiokafka as driver
from faust.types import TP
from faust.types.tuples import ConsumerMessage
from mode import Service

from lswlib.kafka.connection import Connection
from workers.pipeline import aiokafka_hooks
from workers.pipeline.inbox import Inbox, InputRecord

FETCH_BYTES = 8 * 2**20
_FETCH_WAIT_SECONDS = 0.25
_SHARING_SECONDS = 0.2

Result = TypeVar("Result")


class Delivery(ConsumerMessage):
    """A Faust message: the records that one fetch brought for an inbox."""

    def __init__(self, inbox: Inbox, records: list[InputRecord], generation: int) -> None:
        place = (inbox.topic, inbox.partition, records[0].offset, records[0].timestamp)
        super().__init__(*place, 0, [], b"", b"", None, generation_id=generation)
        self.inbox, self.records = inbox, records


class ConsumerThread(driver.AIOKafkaConsumerThread):
    """Owns the aiokafka consumer. Everything here runs on this thread's own event loop."""

    app: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        self._inboxes: dict[aiokafka.TopicPartition, Inbox] = {}
        self._shared: dict[aiokafka.TopicPartition, int] = {}

    def _create_worker_consumer(self, transport: Any) -> aiokafka.AIOKafkaConsumer:
        aiokafka_hooks.install()
        session_ms = round(self.app.conf.broker_session_timeout * 1000)
        return aiokafka.AIOKafkaConsumer(
            **client_settings(self.app.connection),
            group_id=self.app.conf.id,
            partition_assignment_strategy=[RoundRobinPartitionAssignor],
            isolation_level="read_committed",
            enable_auto_commit=False,
            check_crcs=False,
            auto_offset_reset="none",
            fetch_max_bytes=FETCH_BYTES,
            max_partition_fetch_bytes=FETCH_BYTES,
            fetch_max_wait_ms=round(_FETCH_WAIT_SECONDS * 1000),
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=500,
            rebalance_timeout_ms=session_ms + 20_000,
            request_timeout_ms=session_ms + 30_000,
            max_poll_interval_ms=2**31 - 1,  # the watchdog ends a stalled worker
        )

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        self._inboxes.clear()
        self._shared.clear()
        await super().on_partitions_revoked(revoked)

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        consumer = self._ensure_consumer()
        for place in consumer.assignment():  # each waits for its task's inbox
            consumer.pause(place)
            consumer.seek(place, 0)
        await super().on_partitions_assigned(assigned, generation_id)

    def attach(self, inbox: Inbox) -> None:
        consumer = self._ensure_consumer()
        place = aiokafka.TopicPartition(inbox.topic, inbox.partition)
        if place in consumer.assignment() and not inbox.closed:
            self._inboxes[place] = inbox
            consumer.seek(place, inbox.start)
            consumer.resume(place)

    @Service.task
    async def _let_errors_out(self) -> None:
        """aiokafka keeps a fatal error for the next poll, which may never come."""
        while not self.should_stop:
            await asyncio.sleep(_FETCH_WAIT_SECONDS)
            consumer = self._ensure_consumer()
            try:
                consumer._coordinator.check_errors()
                if consumer._fetcher.error_future.done():
                    consumer._fetcher.error_future.result()
            except KafkaError as error:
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
            with contextlib.suppress(KafkaError):  # a rebalance or an outage: the next try will do
                await self._ensure_consumer().commit(news)
                self._shared |= news

    async def fetch(self) -> dict[Inbox, list[InputRecord]]:
        """The next records: about `FETCH_BYTES` at most, however well they were compressed."""
        consumer = self._ensure_consumer()
        fetcher = consumer._fetcher
        fetched: dict[Inbox, list[InputRecord]] = {}
        if not fetcher._records:
            waiter = fetcher._create_fetch_waiter()
            await asyncio.wait([waiter], timeout=_FETCH_WAIT_SECONDS)
            if not waiter.cancel():
                waiter.result()
        room = FETCH_BYTES
        for place in list(fetcher._records):
            while place in fetcher._records and room > 0:
                inbox = self._inboxes.get(place)
                if inbox is None or inbox.closed or inbox.out_of_range:
                    self._discard(place)
                elif record := self._next_record(place, inbox):
                    fetched.setdefault(inbox, []).append(record)
                    room -= record.size
        self._report_progress()
        return fetched

    def _next_record(self, place: aiokafka.TopicPartition, inbox: Inbox) -> InputRecord | None:
        consumer = self._ensure_consumer()
        result = consumer._fetcher._records[place]
        now = time.monotonic()
        try:
            if hasattr(result, "check_raise"):
                result.check_raise()
            found = result.getone()
        except OffsetOutOfRangeError:
            inbox.out_of_range = True
            return None
        except UnicodeDecodeError:  # a header's name; aiokafka cannot get past it by itself
            offset = result._partition_records.next_fetch_offset
            consumer.seek(place, offset + 1)
            return InputRecord(
                inbox.next_number(), offset, time.time(), now, None, None, unreadable=True
            )
        if found is None:
            self._release(place)
            return None
        sent = found.timestamp / 1000
        return InputRecord(inbox.next_number(), found.offset, sent, now, found.key, found.value)

    def _discard(self, place: aiokafka.TopicPartition) -> None:
        consumer = self._ensure_consumer()
        if place in consumer.assignment():
            consumer.pause(place)
        self._release(place)

    def _release(self, place: aiokafka.TopicPartition) -> None:
        fetcher = self._ensure_consumer()._fetcher
        del fetcher._records[place]
        fetcher._notify(fetcher._wait_consume_future)

    def _report_progress(self) -> None:
        assignment = self._ensure_consumer()._subscription.subscription.assignment
        for place, inbox in self._inboxes.items():
            state = assignment.state_value(place)
            if state and state.lso is not None:
                inbox.report(state.position, state.lso, state.timestamp / 1000)


class Consumer(driver.Consumer):
    app: Any
    _thread: ConsumerThread

    def _new_consumer_thread(self) -> ConsumerThread:
        return ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    def attach(self, inbox: Inbox) -> None:
        """Start filling an inbox, in place of its partition's last. Any thread may call this."""
        self._thread.thread_loop.call_soon_threadsafe(self._thread.attach, inbox)

    async def leave_group(self) -> None:
        if consumer := self._thread._consumer:
            await self._on_thread(self._thread.share_offsets())
            await self._on_thread(consumer._coordinator.close())

    async def _on_thread(self, work: Coroutine[Any, Any, Result]) -> Result:
        running = asyncio.run_coroutine_threadsafe(work, self._thread.thread_loop)
        return await asyncio.wrap_future(running)

    async def _drain_messages(self, fetcher: Any) -> None:
        while not (self.should_stop or fetcher.should_stop):
            fetched = await self._on_thread(self._thread.fetch())
            for inbox, records in fetched.items():
                await self.app.flow_control.acquire()
                if not inbox.closed:
                    await self.callback(Delivery(inbox, records, self.app.consumer_generation_id))

    async def perform_seek(self) -> None:
        """The group's offsets are for monitoring tools; positions come from the saved state."""

    def verify_event_path(self, now: float, tp: TP) -> None:
        """The watchdog does this, and acts on it."""


class Transport(driver.Transport):
    Consumer = Consumer


def client_settings(connection: Connection) -> dict[str, Any]:
    """A connection, as aiokafka takes it."""
    context = None
    if connection.tls:
        context = ssl.create_default_context(cafile=connection.tls_ca)
        if connection.tls_cert:
            context.load_cert_chain(connection.tls_cert, connection.tls_key)
    return {
        "bootstrap_servers": [address.strip() for address in connection.broker.split(",")],
        "client_id": "stripewatch",
        "security_protocol": connection.security_protocol,
        "ssl_context": context,
        "sasl_mechanism": connection.sasl_mechanism,
        "sasl_plain_username": connection.sasl_username,
        "sasl_plain_password": connection.sasl_password,
    }
