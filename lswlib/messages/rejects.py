"""Why a record cannot be used, and the note on the rejected topic that says so."""

import json
from enum import StrEnum

from lswlib.core.errors import InputError

VERSION = 1
MAX_DETAIL_CHARACTERS = 500


class Defect(StrEnum):
    """What a decoder can find wrong with a record."""

    UNDECODABLE = "undecodable"
    WRONGLY_KEYED = "wrongly_keyed"
    OVERSIZED = "oversized"
    WRONGLY_SHAPED = "wrongly_shaped"
    FUTURE_VERSION = "future_version"


class BadRecord(InputError):
    """A record that cannot be decoded. `reason` is what `encode_reject` should be given."""

    def __init__(self, reason: Defect, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


def encode_reject(
    *,
    stage: str,
    topic: str,
    partition: int,
    offset: int,
    well: str | None,
    reason: str,
    detail: str,
) -> bytes:
    """The note points at the record and does not copy it, so it stays small."""
    note = {
        "version": VERSION,
        "stage": stage,
        "topic": topic,
        "partition": partition,
        "offset": offset,
        "well": well,
        "reason": reason,
        "detail": detail[:MAX_DETAIL_CHARACTERS],
    }
    return json.dumps(note).encode()
