"""Summaries in the segment agent, which has to run without them until their topic exists."""

import contextlib
import logging
import threading
from collections.abc import Callable
from typing import Any

from confluent_kafka.admin import AdminClient

from lswlib.core.errors import BrokerError
from lswlib.data.blocks import ProbabilityBlock, Reason, Stripe, Unknown
from lswlib.data.summary import Summary
from lswlib.fibre.stages.segment import Segment
from lswlib.fibre.stages.summarise import Summarise
from lswlib.kafka.lookups import Denied, patiently
from workers.kafka.metadata import describe
from workers.process import logs

_LOOKUP_SECONDS = 2.0


class SummaryTopic:
    """Whether the topic is there to be written. The first release did not make it."""

    def __init__(self, admin: AdminClient, name: str) -> None:
        self._admin, self._name = admin, name
        self.exists = False

    def look_up(self) -> None:
        with contextlib.suppress(Denied):
            found = patiently(f"look up {self._name}", lambda: describe(self._admin, [self._name]))
            self.exists = bool(found)

    def await_creation(self, stopping: threading.Event) -> None:
        if self.exists:
            return
        remedy = (
            "once every worker is upgraded, run `stripewatch topics create` and let the workers "
            "write to that topic; they need no restart"
        )
        logs.event("summaries_off", logging.WARNING, missing=self._name, remedy=remedy)
        while not stopping.wait(_LOOKUP_SECONDS):
            with contextlib.suppress(BrokerError):  # the worker reports an outage already
                self.look_up()
            if self.exists:
                logs.event("summaries_on", topic=self._name)
                return


class SegmentAndSummarise:
    """One well's stripes and, from the block at which they are first `wanted`, its summaries.

    The state is `Segment`'s with one more key, so it resumes from the first release's too.
    """

    def __init__(self, wanted: Callable[[], bool], state: dict[str, Any] | None = None) -> None:
        self._wanted = wanted
        self._segment = Segment(state)
        saved = state and state.get("summaries")
        self._summarise = Summarise(saved) if saved else None

    @property
    def unjudged(self) -> bool:
        return bool(self._summarise and self._summarise.unjudged)

    def push(self, block: ProbabilityBlock | Unknown) -> list[Stripe | Summary]:
        if self._summarise is None and self._wanted():
            self._summarise = Summarise()
        stripes = self._segment.push(block)
        return [*stripes, *(self._summarise.push(block, stripes) if self._summarise else ())]

    def flush(self, reason: Reason) -> list[Summary]:
        return self._summarise.flush() if self._summarise else []

    def state(self) -> dict[str, Any]:
        saved = {"summaries": self._summarise.state()} if self._summarise else {}
        return self._segment.state() | saved
