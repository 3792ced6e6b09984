"""When a task commits: soon for latency's sake, but seldom enough that commits cost little."""

import time

from workers.pipeline.outbox import Outbox

MAX_OUTBOX_BYTES = 4 * 2**20
PACE_SECONDS = 0.35  # each commit saves about 130 kB of a well's state
MIN_SPACING_SECONDS = 0.1
MAX_HOLD_SECONDS = 0.5
CATCH_UP_SECONDS = 0.2
BACKLOG_SECONDS = 1.5
BACKLOG_RECORDS = (
    32  # a task that is fewer behind has had a hiccup, and its output is still awaited
)
_RAW_PER_STATE_BYTE = 16
_STATE_BYTES_PER_SECOND = 2**20


class CommitPolicy:
    """Only the first stage waits, and so sets the pace: a wait in each would add up to latency.

    The later stages get their input a transaction at a time, and pass it on at once.
    """

    def __init__(self, sets_the_pace: bool) -> None:
        self._sets_the_pace = sets_the_pace
        self._committed_at = float("-inf")
        self._waiting_since: float | None = None
        self._deadline: float | None = None
        self._state_bytes = 0.0

    def due(self, outbox: Outbox, idle: bool, lag: int) -> bool:
        """Whether to commit now. `idle` says that no more input is on its way."""
        now = time.monotonic()
        if self._waiting_since is None:
            self._waiting_since = now
        if not idle and lag >= BACKLOG_RECORDS:
            self._deadline = self._waiting_since + BACKLOG_SECONDS
        elif not idle:
            spacing = self._committed_at + PACE_SECONDS
            self._deadline = max(self._waiting_since + CATCH_UP_SECONDS, spacing)
        elif not self._sets_the_pace:
            self._deadline = self._committed_at + MIN_SPACING_SECONDS
        elif outbox.raw_bytes >= _RAW_PER_STATE_BYTE * self._state_bytes:
            self._deadline = self._committed_at + PACE_SECONDS
        else:  # so few samples that the state would outweigh them
            per_well = self._state_bytes / max(len(outbox.changed), 1)
            hold = max(MAX_HOLD_SECONDS, per_well / _STATE_BYTES_PER_SECOND)
            self._deadline = self._waiting_since + hold
        return now >= self._deadline or outbox.output_bytes >= MAX_OUTBOX_BYTES

    def patience(self, longest: float) -> float:
        """How long the task may wait for input before it asks again."""
        if self._deadline is None:
            return longest
        return min(max(self._deadline - time.monotonic(), 0.0), longest)

    def committed(self, state_bytes: int) -> None:
        self._committed_at = time.monotonic()
        # One snapshot among many patches must not hold the next commit back.
        self._state_bytes = min(state_bytes, 2 * self._state_bytes + 1024)
        self._waiting_since = self._deadline = None
