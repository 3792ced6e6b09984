"""Ends a worker that has failed or stopped making progress, so that none idles silently."""

import threading
from dataclasses import dataclass

from workers.pipeline.exits import Cause, WorkerExit

TICK_SECONDS = 0.5


@dataclass(eq=False)
class Pulse:
    """Something that must keep making progress. `trouble` is the last reason why it could not."""

    name: str
    cause: Cause = Cause.STALLED
    silence: float = 0.0
    trouble: str | None = None

    def beat(self) -> None:
        self.silence, self.trouble = 0.0, None


class Watchdog:
    """Silence is counted in ticks, so a process that was frozen does not wake up stalled."""

    def __init__(self, stall_timeout: float) -> None:
        self.stopping = threading.Event()
        self.failure: BaseException | None = None
        self._stall_timeout = stall_timeout
        self._pulses: set[Pulse] = set()

    def watch(self, pulse: Pulse) -> Pulse:
        self._pulses.add(pulse)
        return pulse

    def forget(self, pulse: Pulse) -> None:
        self._pulses.discard(pulse)

    def fail(self, error: BaseException) -> None:
        """Stop the worker. Only the first error counts: the others follow from it."""
        if not self.stopping.is_set():
            self.failure = error
            self.stopping.set()

    def tick(self) -> None:
        pulses = list(self._pulses)
        for pulse in pulses:
            pulse.silence += TICK_SECONDS
        if any(pulse.silence > self._stall_timeout for pulse in pulses):
            # An outage silences everything at about the same time, and is the better explanation.
            suspects = [pulse for pulse in pulses if pulse.silence > self._stall_timeout / 2]
            culprit = max(suspects, key=lambda pulse: (pulse.cause is Cause.BROKER, pulse.silence))
            trouble = f" ({culprit.trouble})" if culprit.trouble else ""
            what = f"{culprit.name} made no progress for {culprit.silence:.0f} s{trouble}"
            self.fail(WorkerExit(culprit.cause, what))
