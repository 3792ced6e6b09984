"""What another model would have found in the same samples."""

from bisect import bisect_left
from collections.abc import Iterable
from typing import Any

from lswlib.core.errors import InputError
from lswlib.data.blocks import RawBlock, Reason, Stripe
from lswlib.fibre.model import Model
from lswlib.fibre.stages.chain import Chain, Result
from lswlib.messages.events import event_body
from workers.audit.period import Period, times_of

MAX_STRIPES = 100_000
_SHOWN = 20


class WhatIf:
    def __init__(self, model: Model, well: str, period: Period) -> None:
        self.model, self._well, self._period = model, well, period
        self._chain = Chain(lambda _: model)
        self._found: list[Stripe] = []
        self._actual: list[Stripe] = []
        self._fitted = False
        self._mismatch: str | None = None

    def push(self, block: RawBlock) -> None:
        self._mismatch = self.model.mismatch(block.span)
        self._fitted |= not self._mismatch
        self._keep(self._found, self._chain.push(block, self.model.id))

    def flush(self, reason: Reason) -> None:
        self._keep(self._found, self._chain.flush(reason))

    def note_actual(self, stripe: Stripe) -> None:
        self._keep(self._actual, [stripe])

    def require_fit(self) -> None:
        if self._mismatch and not self._fitted:
            raise InputError(f"model {self.model.id} does not fit this well: {self._mismatch}")

    def to_dict(self) -> dict[str, Any]:
        lists = {"stripes": self._found, "gained": self._gained(), "lost": self._lost()}
        bodies = {name: [event_body(self._well, s) for s in lists[name]] for name in lists}
        return {"model_id": self.model.id, **bodies}

    def lines(self) -> list[str]:
        gained, lost = self._gained(), self._lost()
        changes = [("gained", stripe) for stripe in gained] + [("lost", stripe) for stripe in lost]
        changes.sort(key=lambda change: change[1].start_time_ns)
        return [
            f"Model {self.model.id} would have found {len(self._found)} stripes instead of "
            f"{len(self._actual)}: {len(gained)} gained, {len(lost)} lost.",
            *(
                f"  {change} {stripe.start_time}, samples {stripe.start_sample} to "
                f"{stripe.end_sample}, channels {stripe.start_channel} to {stripe.end_channel}"
                for change, stripe in changes[:_SHOWN]
            ),
        ]

    def _gained(self) -> list[Stripe]:
        return _apart(self._found, self._actual)

    def _lost(self) -> list[Stripe]:
        return _apart(self._actual, self._found)

    def _keep(self, stripes: list[Stripe], results: Iterable[Result]) -> None:
        stripes += [
            result
            for result in results
            if isinstance(result, Stripe)
            and result.closed_by
            and self._period.overlaps(times_of(result))
        ]
        if len(stripes) > MAX_STRIPES:
            raise InputError(f"there are over {MAX_STRIPES} stripes to compare: narrow the period")


def _apart(stripes: list[Stripe], others: list[Stripe]) -> list[Stripe]:
    """The stripes that overlap none of the others in time."""
    others = sorted(others, key=lambda other: other.start_time_ns)
    return [
        stripe
        for stripe in stripes
        for earlier in [bisect_left(others, stripe.end_time_ns, key=lambda s: s.start_time_ns)]
        if not earlier or others[earlier - 1].end_time_ns <= stripe.start_time_ns
    ]
