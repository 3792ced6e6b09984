"""The records of a state topic: a task's position, and the saved state of each of its wells.

Keys are `<input topic>/<partition>` for the position and `<input topic>/<partition>/<well>`.
"""

from dataclasses import asdict, dataclass
from typing import Any

from lswlib.core import packing
from lswlib.messages.fields import Fields

VERSION = 1


@dataclass(frozen=True, slots=True)
class Position:
    """The next offset to read, and what must still be true for it to mean the same."""

    offset: int
    topic_id: str
    input_partitions: int
    output_partitions: int
    wells: int  # how many have saved state: a takeover reads back only until it has them all

    def encode(self) -> bytes:
        return packing.pack({"version": VERSION, **asdict(self)})

    @classmethod
    def decode(cls, payload: bytes | None) -> "Position":
        fields = Fields.from_msgpack(payload, VERSION, "the saved position")
        counts = map(fields.integer, ("input_partitions", "output_partitions", "wells"))
        return cls(fields.integer("offset"), fields.text("topic_id"), *counts)


@dataclass(frozen=True, slots=True)
class SavedWell:
    """`taken` and `given` are the samples up to which the stage has read and written."""

    running: bool
    model_id: str | None
    taken: int | None
    given: int | None
    stage: dict[str, Any]

    def encode(self) -> bytes:
        facts = {name: getattr(self, name) for name in self.__slots__}
        return packing.pack({"version": VERSION, **facts})

    @classmethod
    def decode(cls, payload: bytes) -> "SavedWell":
        document = packing.unpack(payload, "the saved state")
        fields = Fields(document, VERSION, "the saved state")
        fields.require(isinstance(document.get("stage"), dict), "has no stage")
        return cls(
            fields.flag("running"),
            fields.optional(fields.text, "model_id"),
            fields.optional(fields.integer, "taken"),
            fields.optional(fields.integer, "given"),
            document["stage"],
        )
