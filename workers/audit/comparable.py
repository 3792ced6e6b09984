"""Published and replayed records in one form, so that they can be paired and compared."""

import json
import reprlib
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lswlib.core import packing
from lswlib.data.blocks import ProbabilityBlock, Stripe, Unknown
from lswlib.data.summary import Summary
from lswlib.kafka.reading import Record
from lswlib.messages.blocks import decode_block, encode_block
from lswlib.messages.events import decode_event, encode_event
from lswlib.messages.rejects import BadRecord
from lswlib.messages.summaries import decode_summary, encode_summary
from workers.audit.period import EARLIEST, Times, times_of

Block = ProbabilityBlock | Unknown
_ABSENT = object()
UNTIMED = Times(EARLIEST, EARLIEST)


@dataclass(frozen=True, slots=True, eq=False)
class Comparable:
    """`identity` pairs a published record with its replayed twin, which has no `record`."""

    identity: Hashable
    content: Block | Stripe | Summary | BadRecord
    times: Times
    value: bytes
    envelope: dict[str, Any]  # an event's key and CloudEvents headers
    record: Record | None = None

    def differences(self, replayed: "Comparable") -> list[str]:
        if isinstance(self.content, BadRecord):
            return [str(self.content)]
        if (self.value, self.envelope) == (replayed.value, replayed.envelope):
            return []
        found, expected = self._fields(), replayed._fields()
        return [
            f"{name} {difference}"
            for name in expected | found
            if (difference := _difference(found.get(name, _ABSENT), expected.get(name, _ABSENT)))
        ]

    def _fields(self) -> dict[str, Any]:
        if isinstance(self.content, Stripe | Summary):
            return json.loads(self.value) | self.envelope
        return packing.unpack(self.value, "the block")


def replayed(well: str, result: Block | Stripe | Summary) -> Comparable:
    if isinstance(result, Stripe | Summary):
        encode: Any = encode_event if isinstance(result, Stripe) else encode_summary
        headers, value = encode(well, result)
        envelope = _envelope(well.encode(), headers)
        return Comparable(envelope["ce_id"], result, times_of(result), value, envelope)
    return Comparable(_place(result), result, times_of(result), encode_block(well, result), {})


def published_block(well: str, record: Record) -> Comparable:
    value = record.value or b""
    try:
        block = decode_block(value, well, ProbabilityBlock)
    except BadRecord as error:
        return Comparable(None, error, UNTIMED, value, {}, record)
    return Comparable(_place(block), block, times_of(block), value, {}, record)


def published_event(well: str, record: Record) -> Comparable | None:
    return _cloud_event(well, record, lambda: decode_event(record.headers, record.value))


def published_summary(well: str, record: Record) -> Comparable | None:
    return _cloud_event(well, record, lambda: decode_summary(record.value))


def _cloud_event(
    well: str, record: Record, decode: Callable[[], tuple[str, Stripe | Summary]]
) -> Comparable | None:
    """None for another well's event. Readers may go by the key or by the body, so both count."""
    value, envelope = record.value or b"", _envelope(record.key, record.headers)
    event_id, keyed = envelope.get("ce_id"), record.key == well.encode()
    try:
        named, content = decode()
    except BadRecord as error:
        ours = keyed or _well_named_in(value) == well
        return Comparable(event_id, error, UNTIMED, value, envelope, record) if ours else None
    if not keyed and named != well:
        return None
    return Comparable(event_id, content, times_of(content), value, envelope, record)


def _place(block: Block) -> Hashable:
    return block.span.start_sample, block.span.start_time_ns


def _envelope(key: bytes | None, headers: Iterable[tuple[str, bytes | None]]) -> dict[str, Any]:
    ours = [(name, value) for name, value in headers if name.startswith(("ce_", "content-type"))]
    return {name: (value or b"").decode(errors="replace") for name, value in [("key", key), *ours]}


def _well_named_in(value: bytes) -> object:
    try:
        return json.loads(value)["well"]
    except (ValueError, RecursionError, LookupError, TypeError):
        return None


def _difference(found: Any, expected: Any) -> str | None:
    arrays = isinstance(found, np.ndarray), isinstance(expected, np.ndarray)
    if all(arrays) and found.shape == expected.shape:
        unequal = (found != expected) & ~(np.isnan(found) & np.isnan(expected))
        return f"differs in {unequal.sum()} of {found.size} values" if unequal.any() else None
    if not any(arrays) and _shown(found, None) == _shown(expected, None):
        return None
    return f"is {_shown(found, 80)}, not {_shown(expected, 80)}"


def _shown(value: Any, limit: int | None) -> str:
    if isinstance(value, np.ndarray):
        return f"an array of shape {list(value.shape)}"
    if value is _ABSENT:
        return "absent"
    if isinstance(value, float) and value.is_integer():
        value = int(value)  # JSON has one kind of number
    return (reprlib.repr(value) if isinstance(value, dict) else repr(value))[:limit]
