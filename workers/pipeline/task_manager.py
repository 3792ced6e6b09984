"""A worker's tasks: one for each partition that the group has given it."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable

from workers.pipeline.context import Context
from workers.pipeline.inbox import Inbox
from workers.pipeline.stages import Stage
from workers.pipeline.task import Task
from workers.process import logs
from workers.process.exits import Cause
from workers.process.watchdog import Activity

HANDOVER_SECONDS = 5.0


class TaskManager:
    def __init__(self, context: Context, stages: list[Stage]) -> None:
        self.context, self.stages = context, stages
        self._tasks: list[Task] | None = None  # None while the group is being formed
        self._handover = threading.Lock()
        self._joining = context.watchdog.watch(Activity("joining the group", Cause.GROUP))
        context.metrics.watch(lambda: self._tasks or ())

    @property
    def ready(self) -> bool:
        """Whether the worker is in the group, and has restored the state of all its partitions."""
        tasks = self._tasks
        return tasks is not None and all(task.inbox for task in tasks)

    def assign(self, places: Iterable[tuple[str, int]], attach: Callable[[Inbox], None]) -> None:
        if self.context.watchdog.stopping.is_set():
            return
        stages = {topic: stage for stage in self.stages for topic in stage.inputs}
        tasks = [Task(self.context, stages[place[0]], *place, attach) for place in sorted(places)]
        self._tasks = tasks
        self.context.watchdog.forget(self._joining)
        logs.event("assigned", partitions=Counter(task.stage.name for task in tasks))
        for task in tasks:
            task.start()

    def revoke(self) -> None:
        """Let every task commit. One that takes too long is left for its successor to fence."""
        with self._handover:
            tasks, self._tasks = self._tasks or [], None
            self._joining.advance()
            self.context.watchdog.watch(self._joining)
            for task in tasks:
                task.end()
            deadline = time.monotonic() + HANDOVER_SECONDS
            for task in tasks:
                if task.is_alive():
                    task.join(max(deadline - time.monotonic(), 0.0))
