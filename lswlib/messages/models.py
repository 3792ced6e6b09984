"""The model topic: `model/<id>` holds a model's bytes, and `well/<name>` the well's assignment."""

import json
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Literal, Self

from lswlib.core.errors import InputError
from lswlib.data.span import Span, rfc3339
from lswlib.messages.fields import Fields
from lswlib.messages.rejects import BadRecord, Defect
from lswlib.messages.wells import well_of

VERSION = 1
MAX_HISTORY = 32
MAX_WHY_CHARACTERS = 500


class Author(StrEnum):
    PERSON = "person"
    TRAINER = "trainer"


@dataclass(frozen=True, slots=True)
class Samples:
    """What a model was trained on. The times are RFC 3339."""

    start_sample: int
    end_sample: int
    start_time: str
    end_time: str

    @classmethod
    def of(cls, span: Span) -> Self:
        ends = span.start_sample, span.end_sample
        return cls(*ends, *(rfc3339(span.time_of(sample)) for sample in ends))


@dataclass(frozen=True, slots=True)
class Origin:
    """Who made an assignment and why. The first release's assignments do not say."""

    by: Author = Author.PERSON
    user: str | None = None
    why: str | None = None
    samples: Samples | None = None


_UNSTATED = Origin()


@dataclass(frozen=True, slots=True)
class Assignment:
    """The model in force for a well, and those before it, the latest first.

    The trainer leaves a `pinned` one alone. A `restated` one only repeats what is in force.
    """

    well: str
    model_id: str
    history: tuple[str, ...] = ()
    origin: Origin = _UNSTATED
    pinned: bool = True
    restated: bool = False

    @classmethod
    def following(cls, current: Self | None, well: str, model_id: str, origin: Origin) -> Self:
        earlier = (current.model_id, *current.history) if current else ()
        history = earlier[1:] if earlier[:1] == (model_id,) else earlier[:MAX_HISTORY]
        return cls(well, model_id, history, origin, pinned=origin.by is Author.PERSON)

    def rolled_back(self, origin: Origin) -> "Assignment":
        if not self.history:
            raise InputError(f"well {self.well!r} has no earlier model to go back to")
        return Assignment(self.well, self.history[0], self.history[1:], origin)

    def supersedes(self, current: "Assignment | None") -> bool:
        """Whether this record, coming after `current` on the topic, takes its place.

        Kafka has no conditional write. So the trainer's record names the model that it replaces,
        and counts for nothing if a person or another trainer wrote first.
        """
        if current is None or (self.origin.by is Author.PERSON and not self.restated):
            return True
        return not (self.restated or current.pinned) and self.history[:1] == (current.model_id,)


def model_key(model_id: str) -> bytes:
    return f"model/{model_id}".encode()


def assignment_key(well: str) -> bytes:
    return f"well/{well}".encode()


def decode_key(key: bytes | None) -> tuple[Literal["model", "well"], str]:
    """("model", its id) or ("well", its name)."""
    family, _, name = (key or b"").partition(b"/")
    if family == b"well":
        return "well", well_of(name)
    if family == b"model" and name.isalnum():
        return "model", name.decode()
    raise BadRecord(Defect.WRONGLY_KEYED, "the record's key is neither model/<id> nor well/<name>")


def encode_assignment(assignment: Assignment) -> bytes:
    document = {
        "version": VERSION,
        "well": assignment.well,
        "model_id": assignment.model_id,
        "history": assignment.history,
    }
    if (origin := assignment.origin) != _UNSTATED or not assignment.pinned:
        document |= asdict(origin) | {"pinned": assignment.pinned}
    if assignment.restated:
        document["restated"] = True
    return json.dumps(document).encode()


def decode_assignment(payload: bytes | None, well: str) -> Assignment:
    """The assignment in a record whose key names `well`."""
    fields = Fields.from_json(payload, VERSION, "the assignment")
    fields.require_well(well)
    history = fields.optional(fields.texts, "history") or ()
    samples = fields.optional(fields.part, "samples")
    origin = Origin(
        fields.optional(lambda name: fields.choice(name, Author), "by") or Author.PERSON,
        fields.optional(fields.text, "user"),
        fields.optional(fields.text, "why"),
        _samples(samples) if samples else None,
    )
    pinned, restated = (fields.optional(fields.flag, name) for name in ("pinned", "restated"))
    return Assignment(
        well,
        fields.text("model_id"),
        history[:MAX_HISTORY],
        origin,
        pinned is not False,
        bool(restated),
    )


def _samples(fields: Fields) -> Samples:
    start, end = fields.integer("start_sample"), fields.integer("end_sample")
    return Samples(start, end, fields.text("start_time"), fields.text("end_time"))
