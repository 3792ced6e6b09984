"""One published topic, read in step with the replay."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from itertools import chain

from lswlib.kafka.reading import Reader, Record
from lswlib.messages.rejects import BadRecord
from workers.audit.comparable import UNTIMED, Comparable
from workers.audit.report import Checked, Problem, Report, facts

# How far a record is looked for among those that do not pair up.
WINDOW_RECORDS = 4096
WINDOW_BYTES = 64 * 2**20

Test = Callable[[Comparable], bool]


class Comparison:
    """Pairs each replayed record with the next published one of its identity.

    The workers may be behind the replay, so a record is awaited for `wait` seconds. After one wait
    in vain, the topic is taken to be complete.
    """

    def __init__(
        self,
        reader: Reader,
        topic: str,
        decode: Callable[[str, Record], Comparable | None],
        report: Report,
        checked: Checked,
        wait: float,
    ) -> None:
        self._reader, self._topic, self._decode = reader, topic, decode
        self._report, self._checked, self._wait = report, checked, wait
        self._ahead: deque[Comparable] = deque()
        self._passed: deque[Comparable] = deque()  # extra, unless they turn out to be out of order
        self._begins: Test | None = None
        self._latest_times = UNTIMED
        self._latest_offset = -1
        self._complete = False

    def begin_at(self, begins: Test) -> None:
        """Ignore the records before the first that passes a test."""
        self.drop_while(lambda item: not begins(item))
        self._begins = None if self._ahead else begins

    def drop_while(self, unwanted: Test) -> None:
        """Let go of records that were read ahead."""
        while self._ahead and unwanted(self._ahead[0]):
            self._ahead.popleft()

    def peek(self, wanted: Test, *, wait_until: Test | None = None) -> Comparable | None:
        """The first unpaired record that is `wanted`.

        With `wait_until`, it is awaited until a record comes that should have followed it.
        """
        if found := next(filter(wanted, self._ahead), None):
            return found
        waiting = wait_until and not any(map(wait_until, self._ahead))
        deadline = time.monotonic() + self._wait if waiting else None
        room = WINDOW_BYTES - sum(len(item.value) for item in self._ahead)
        while len(self._ahead) < WINDOW_RECORDS and room > 0 and (item := self._next(deadline)):
            self._ahead.append(item)
            room -= len(item.value)
            if wanted(item):
                return item
            if wait_until and wait_until(item):
                deadline = None
        return None

    def expect(self, replayed: Comparable) -> None:
        def is_twin(item: Comparable) -> bool:
            return item.identity == replayed.identity

        def is_later(item: Comparable) -> bool:
            return item.times.start_ns > replayed.times.start_ns

        twin = next(filter(is_twin, chain(self._ahead, self._passed)), None)
        twin = twin or self.peek(is_twin, wait_until=is_later)
        if self._report.period.overlaps(replayed.times):
            self._checked.add(facts(replayed))
        if twin is None:
            cause = " (retention has removed records)" if self._reader.trimmed else ""
            self._note("missing", replayed, f"the replay gives it, but the topic lacks it{cause}")
        elif differences := twin.differences(replayed) + self._take(twin):
            self._note("altered", replace(replayed, record=twin.record), "; ".join(differences))

    def finish(self, within: Test = lambda _: True) -> None:
        """Whatever was there before the audit began, and has no twin, is extra."""
        for item in self._passed:
            self._note_extra(item)
        for item in chain(self._ahead, iter(lambda: self._next(None), None)):
            if item.record and not self._reader.is_new(item.record) and within(item):
                self._note_extra(item)

    def _take(self, twin: Comparable) -> list[str]:
        """Take a record out of the window, and say if it is out of order."""
        if twin in self._passed:
            self._passed.remove(twin)
        else:
            while (item := self._ahead.popleft()) is not twin:
                self._pass(item)
        offset = twin.record.offset if twin.record else 0
        previous, self._latest_offset = self._latest_offset, offset
        return [f"it belongs after offset {previous}"] if offset < previous else []

    def _pass(self, item: Comparable) -> None:
        self._passed.append(item)
        while (
            len(self._passed) > WINDOW_RECORDS
            or sum(len(item.value) for item in self._passed) > WINDOW_BYTES
        ):
            self._note_extra(self._passed.popleft())

    def _next(self, deadline: float | None) -> Comparable | None:
        """The well's next record; one that is yet to be published, only until the deadline."""
        while not self._complete:
            if self._reader.caught_up and deadline is None:
                break
            record = self._reader.poll(0.2)
            if record and (item := self._admit(record)):
                return item
            overdue = deadline is not None and time.monotonic() > deadline
            self._complete = overdue and self._reader.caught_up
        return None

    def _admit(self, record: Record) -> Comparable | None:
        well = self._report.well
        item = self._decode(well, record)
        if item is None:
            return None
        if item.times is UNTIMED:  # place it by the record before it
            item = replace(item, times=self._latest_times)
        self._latest_times = item.times
        if not self._reader.is_home(record, well):
            self._note("extra", item, "the workers do not write this well to that partition")
            return None
        if self._begins and not self._begins(item):
            return None
        self._begins = None
        return item

    def _note_extra(self, item: Comparable) -> None:
        bad = isinstance(item.content, BadRecord)
        self._note("extra", item, str(item.content) if bad else "the replay does not give it")

    def _note(self, problem: Problem, item: Comparable, detail: str) -> None:
        if self._report.period.overlaps(item.times):
            self._report.add(problem, self._topic, item, detail)
