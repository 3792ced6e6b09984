"""Fetching for a worker's inboxes, over the connections of Faust's consumer.

aiokafka's own fetcher holds back all partitions or none, and only logs most errors.
"""

import asyncio
import random
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any

from aiokafka import TopicPartition, errors
from aiokafka.protocol.fetch import FetchRequest

from lswlib.kafka.lookups import Denied
from workers.pipeline import record_batches
from workers.pipeline.inbox import Fetch, Inbox, Interrupted

FETCH_BYTES = 8 * 2**20
MAX_QUEUED_BYTES = 16 * 2**20  # for each topic, so that a backlog in one stage holds up no other
_PARTITION_BYTES = 4 * 2**20
_WAIT_SECONDS = 0.25
_HELD_BACK_SECONDS = 0.02
_BACKOFF_SECONDS = 0.1
_READ_COMMITTED = 1


class Fetcher:
    """Keeps one request in flight to each leader. It runs on the event loop of its `client`."""

    def __init__(
        self,
        client: Any,
        inboxes: dict[TopicPartition, Inbox],
        deliver: Callable[[Inbox, Fetch], None],
    ) -> None:
        self._client, self._inboxes, self._deliver = client, inboxes, deliver

    async def run(self) -> None:
        requests: dict[int, asyncio.Task[None]] = {}
        while True:
            led = self._by_leader()
            for leader in led.keys() - requests.keys():
                requests[leader] = asyncio.create_task(self._fetch(leader, led[leader]))
            if requests:
                first = asyncio.FIRST_COMPLETED
                await asyncio.wait(requests.values(), timeout=_BACKOFF_SECONDS, return_when=first)
            else:
                await asyncio.sleep(_BACKOFF_SECONDS)
            for leader in [leader for leader, request in requests.items() if request.done()]:
                requests.pop(leader).result()

    def _by_leader(self) -> dict[int, list[Inbox]]:
        led = defaultdict(list)
        for place, inbox in self._inboxes.items():
            leader = self._client.cluster.leader_for_partition(place)
            if leader is None or leader < 0:
                inbox.trouble = "the partition has no leader"
            elif not inbox.closed:
                led[leader].append(inbox)
        return led

    def _with_room(self, inboxes: list[Inbox]) -> list[Inbox]:
        queued: Counter[str] = Counter()
        for inbox in self._inboxes.values():
            queued[inbox.topic] += 0 if inbox.closed else inbox.queued_bytes
        return [
            inbox
            for inbox in inboxes
            if inbox.queued_bytes < _PARTITION_BYTES and queued[inbox.topic] < MAX_QUEUED_BYTES
        ]

    async def _fetch(self, leader: int, inboxes: list[Inbox]) -> None:
        asking = self._with_room(inboxes)
        if not asking:
            return await asyncio.sleep(_HELD_BACK_SECONDS)
        random.shuffle(asking)  # Kafka fills the response in this order
        topics = defaultdict(list)
        for inbox in asking:
            topics[inbox.topic].append((inbox.partition, inbox.progress.position, _PARTITION_BYTES))
        wait = _WAIT_SECONDS if len(asking) == len(inboxes) else _HELD_BACK_SECONDS
        request = FetchRequest(
            round(wait * 1000), 1, FETCH_BYTES, _READ_COMMITTED, [*topics.items()]
        )
        positions = {
            (inbox.topic, inbox.partition): (inbox, inbox.progress.position) for inbox in asking
        }
        try:
            response = await self._client.send(leader, request)
            if code := getattr(response, "error_code", 0):
                raise errors.for_code(code)
        except errors.KafkaError as error:
            for inbox in asking:
                inbox.trouble = f"a fetch from broker {leader} failed with {error!r}"
        else:
            for topic, partitions in response.topics:
                for partition, *answer in partitions:
                    inbox, position = positions[topic, partition]
                    if position == inbox.progress.position:  # or a new leader has answered first
                        self._take(inbox, response.API_VERSION, *answer)
        if any(inbox.trouble for inbox in asking):
            self._client.force_metadata_update()
            await asyncio.sleep(_BACKOFF_SECONDS)
        return None

    def _take(
        self, inbox: Inbox, version: int, code: int, high_watermark: int, stable: int, *rest: Any
    ) -> None:
        start, now = inbox.progress.position, time.monotonic()
        if code:
            return self._note_error(inbox, errors.for_code(code))
        if min(high_watermark, stable) < 0:
            return self._note_error(inbox, errors.OffsetNotAvailable)
        try:
            batches = list(record_batches.split(rest[-1] or b""))
        except record_batches.DamagedBatch as error:
            return inbox.close(error)
        end = max([start, *map(record_batches.next_offset, batches[-1:])])
        inbox.report(end, stable, high_watermark, now, sum(map(len, batches)))
        if batches:
            aborted = rest[0 if version < 5 else 1] or []  # version 5 put the log's start first
            self._deliver(inbox, Fetch(start, end, batches, aborted, now, inbox.progress.watched))
        return None

    def _note_error(self, inbox: Inbox, error: type[errors.BrokerResponseError]) -> None:
        if error is errors.OffsetOutOfRangeError:
            inbox.close(Interrupted(f"offset {inbox.progress.position} is not in the partition"))
        elif error is errors.TopicAuthorizationFailedError:
            inbox.close(Denied(f"Kafka refused a fetch from {inbox.topic} ({error.message})"))
        else:  # most pass with a change of leader; the watchdog names one that does not
            inbox.trouble = f"a fetch failed with {error.message}"
