"""One published topic, read in step with the replay."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from itertools import chain

from lswlib.kafka.reading import Reader, Record
from lswlib.messages.rejects import BadRecord
from workers.audit.entries import UNTIMED, Entry
from workers.audit.report import Checked, Problem, Report, facts

# How far a record is looked for among those that do not pair up.
WINDOW_RECORDS = 4096
WINDOW_BYTES = 64 * 2**20

Test = Callable[[Entry], bool]


class Comparison:
    """Pairs each replayed record with the next published one of its identity.

    The workers may be behind the replay, so a record is awaited for `wait` seconds. After one wait
    in vain, the topic is taken to be complete.
    """

    def __init__(
        self,
        reader: Reader,
        topic: str,
        decode: Callable[[str, Record], Entry | None],
        report: Report,
        checked: Checked,
        wait: float,
    ) -> None:
        self._reader, self._topic, self._decode = reader, topic, decode
        self._report, self._checked, self._wait = report, checked, wait
        self._ahead: deque[Entry] = deque()
        self._passed: deque[Entry] = deque()  # extra, unless they turn out to be out of order
        self._begins: Test | None = None
        self._latest_times = UNTIMED
        self._latest_offset = -1
        self._complete = False

    def begin_at(self, begins: Test) -> None:
        """Ignore the records before the first that passes a test."""
        while self._ahead and not begins(self._ahead[0]):
            self._ahead.popleft()
        self._begins = None if self._ahead else begins

    def peek(self, wanted: Test, *, wait_until: Test | None = None) -> Entry | None:
        """The first unpaired record that is `wanted`.

        With `wait_until`, it is awaited until a record comes that should have followed it.
        """
        if found := next(filter(wanted, self._ahead), None):
            return found
        waiting = wait_until and not any(map(wait_until, self._ahead))
        deadline = time.monotonic() + self._wait if waiting else None
        room = WINDOW_BYTES - sum(len(entry.value) for entry in self._ahead)
        while len(self._ahead) < WINDOW_RECORDS and room > 0 and (entry := self._next(deadline)):
            self._ahead.append(entry)
            room -= len(entry.value)
            if wanted(entry):
                return entry
            if wait_until and wait_until(entry):
                deadline = None
        return None

    def expect(self, replayed: Entry) -> None:
        def is_twin(entry: Entry) -> bool:
            return entry.identity == replayed.identity

        def is_later(entry: Entry) -> bool:
            return entry.times.start_ns > replayed.times.start_ns

        twin = next(filter(is_twin, chain(self._ahead, self._passed)), None)
        twin = twin or self.peek(is_twin, wait_until=is_later)
        if self._report.period.overlaps(replayed.times):
            self._checked.add(facts(replayed))
        if twin is None:
            cause = " (retention has removed records)" if self._reader.trimmed else ""
            self._note("missing", replayed, f"the replay gives it, but the topic lacks it{cause}")
        elif differences := twin.differences(replayed) + self._take(twin):
            self._note("altered", replace(replayed, record=twin.record), "; ".join(differences))

    def finish(self) -> None:
        """Whatever was there before the audit began, and has no twin, is extra."""
        for entry in self._passed:
            self._note_extra(entry)
        for entry in chain(self._ahead, iter(lambda: self._next(None), None)):
            if entry.record and not self._reader.is_new(entry.record):
                self._note_extra(entry)

    def _take(self, twin: Entry) -> list[str]:
        """Take a record out of the window, and say if it is out of order."""
        if twin in self._passed:
            self._passed.remove(twin)
        else:
            while (entry := self._ahead.popleft()) is not twin:
                self._pass(entry)
        offset = twin.record.offset if twin.record else 0
        previous, self._latest_offset = self._latest_offset, offset
        return [f"it belongs after offset {previous}"] if offset < previous else []

    def _pass(self, entry: Entry) -> None:
        self._passed.append(entry)
        while (
            len(self._passed) > WINDOW_RECORDS
            or sum(len(entry.value) for entry in self._passed) > WINDOW_BYTES
        ):
            self._note_extra(self._passed.popleft())

    def _next(self, deadline: float | None) -> Entry | None:
        """The well's next record; one that is yet to be published, only until the deadline."""
        while not self._complete:
            if self._reader.caught_up and deadline is None:
                break
            record = self._reader.poll(0.2)
            if record and (entry := self._admit(record)):
                return entry
            overdue = deadline is not None and time.monotonic() > deadline
            self._complete = overdue and self._reader.caught_up
        return None

    def _admit(self, record: Record) -> Entry | None:
        well = self._report.well
        entry = self._decode(well, record)
        if entry is None:
            return None
        if entry.times is UNTIMED:  # place it by the record before it
            entry = replace(entry, times=self._latest_times)
        self._latest_times = entry.times
        if not self._reader.is_home(record, well):
            self._note("extra", entry, "the workers do not write this well to that partition")
            return None
        if self._begins and not self._begins(entry):
            return None
        self._begins = None
        return entry

    def _note_extra(self, entry: Entry) -> None:
        bad = isinstance(entry.content, BadRecord)
        self._note("extra", entry, str(entry.content) if bad else "the replay does not give it")

    def _note(self, problem: Problem, entry: Entry, detail: str) -> None:
        if self._report.period.overlaps(entry.times):
            self._report.add(problem, self._topic, entry, detail)
