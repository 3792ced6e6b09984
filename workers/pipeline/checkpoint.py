"""The records of a state topic: a task's position, and the saved state of each of its wells."""

import re
from dataclasses import asdict, dataclass, field
from typing import Any

from lswlib.core import packing
from lswlib.messages.fields import Fields

VERSION = 1
_COMMIT = "commit "


@dataclass(frozen=True, slots=True)
class Position:
    """The next offset to read, and what must still be true for it to mean the same."""

    offset: int
    topic_id: str
    input_partitions: int
    output_partitions: int
    wells: int  # how many have saved state: a takeover reads back only until it has them all
    commits: int = 0  # so far; 0 from a release that did not count them
    newest_ms: int | None = None  # the latest timestamp of any record that has been read
    patches: int = field(default=0, compare=False)  # in the changelog, which counts them itself

    def encode(self) -> bytes:
        return packing.pack({"version": VERSION, **asdict(self)})

    @property
    def metadata(self) -> str:
        """Goes with the group's copy of the offset, where it shows if the state is rolled back."""
        return f"{_COMMIT}{self.commits}\0"  # confluent-kafka reads on until it meets a NUL

    @classmethod
    def decode(cls, payload: bytes | None) -> "Position":
        fields = Fields.from_msgpack(payload, VERSION, "the saved position")
        return cls(
            fields.integer("offset"),
            fields.text("topic_id"),
            fields.integer("input_partitions"),
            fields.integer("output_partitions"),
            fields.integer("wells"),
            fields.optional(fields.integer, "commits") or 0,
            fields.optional(fields.integer, "newest_ms"),
            fields.optional(fields.integer, "patches") or 0,
        )


def commits_in(metadata: str) -> int:
    """The count in a `Position.metadata`, or 0 if something else set the group's offset."""
    found = re.fullmatch(_COMMIT + "([0-9]{1,19})\0?", metadata)
    return int(found[1]) if found else 0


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
