"""Ends a worker that has failed or stopped making progress, so that none idles silently."""

import threading
from dataclasses import dataclass

from workers.process.exits import Cause, WorkerExit

TICK_SECONDS = 0.5


@dataclass(eq=False)
class Activity:
    """Something that must keep making progress. `trouble` is the last reason why it could not."""

    name: str
    cause: Cause = Cause.STALLED
    silence: float = 0.0
    trouble: str | None = None

    def advance(self) -> None:
        self.silence, self.trouble = 0.0, None


class Watchdog:
    """Silence is counted in ticks, so a process that was frozen does not wake up stalled."""

    def __init__(self, stall_timeout: float) -> None:
        self.stopping = threading.Event()
        self.failure: BaseException | None = None
        self._stall_timeout = stall_timeout
        self._activities: set[Activity] = set()

    def watch(self, activity: Activity) -> Activity:
        self._activities.add(activity)
        return activity

    def forget(self, activity: Activity) -> None:
        self._activities.discard(activity)

    def fail(self, error: BaseException) -> None:
        """Stop the worker. Only the first error counts: the others follow from it."""
        if not self.stopping.is_set():
            self.failure = error
            self.stopping.set()

    def tick(self) -> None:
        activities = list(self._activities)
        for activity in activities:
            activity.silence += TICK_SECONDS
        if any(activity.silence > self._stall_timeout for activity in activities):
            # An outage silences everything at about the same time, and is the better explanation.
            suspects = [
                activity for activity in activities if activity.silence > self._stall_timeout / 2
            ]
            culprit = max(
                suspects, key=lambda activity: (activity.cause is Cause.BROKER, activity.silence)
            )
            trouble = f" ({culprit.trouble})" if culprit.trouble else ""
            what = f"{culprit.name} made no progress for {culprit.silence:.0f} s{trouble}"
            self.fail(WorkerExit(culprit.cause, what))
