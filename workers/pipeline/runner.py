"""A worker's lanes: one for each partition that the group has given it."""

import asyncio
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable

from workers.pipeline import logs
from workers.pipeline.context import Context
from workers.pipeline.exits import Cause
from workers.pipeline.feed import Feed, Record
from workers.pipeline.lane import Lane
from workers.pipeline.stages import Stage
from workers.pipeline.watchdog import Pulse

MAX_QUEUED_BYTES = 16 * 2**20
HANDOVER_SECONDS = 5.0


class Runner:
    def __init__(self, context: Context, stages: list[Stage]) -> None:
        self.context, self.stages = context, stages
        self._lanes: list[Lane] | None = None  # None while the group is being formed
        self._handover = threading.Lock()
        self._joining = context.watchdog.watch(Pulse("joining the group", Cause.GROUP))
        context.metrics.watch(lambda: self._lanes or ())

    @property
    def ready(self) -> bool:
        """Whether the worker is in the group, and has restored the state of all its partitions."""
        lanes = self._lanes
        return lanes is not None and all(lane.feed for lane in lanes)

    def assign(self, places: Iterable[tuple[str, int]], attach: Callable[[Feed], None]) -> None:
        if self.context.watchdog.stopping.is_set():
            return
        stages = {topic: stage for stage in self.stages for topic in stage.inputs}
        lanes = [Lane(self.context, stages[place[0]], *place, attach) for place in sorted(places)]
        self._lanes = lanes
        self.context.watchdog.forget(self._joining)
        logs.event("assigned", partitions=Counter(lane.stage.name for lane in lanes))
        for lane in lanes:
            lane.start()

    def revoke(self) -> None:
        """Let every lane commit. One that takes too long is left for its successor to fence."""
        with self._handover:
            lanes, self._lanes = self._lanes or [], None
            self._joining.beat()
            self.context.watchdog.watch(self._joining)
            for lane in lanes:
                lane.end()
            deadline = time.monotonic() + HANDOVER_SECONDS
            for lane in lanes:
                if lane.is_alive():
                    lane.join(max(deadline - time.monotonic(), 0.0))

    async def submit(self, feed: Feed, records: list[Record]) -> None:
        """Queue records for their lane, and wait while the lanes have enough to do."""
        for record in records:
            feed.put(record)
        while self._queued_bytes() > MAX_QUEUED_BYTES:
            await asyncio.sleep(0.01)

    def _queued_bytes(self) -> int:
        return sum(feed.queued_bytes for lane in self._lanes or () if (feed := lane.feed))
