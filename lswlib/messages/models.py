"""The model topic: `model/<id>` holds a model's bytes, and `well/<name>` the well's assignment."""

import json
from dataclasses import dataclass
from typing import Literal

from lswlib.core.errors import InputError
from lswlib.messages.fields import Fields
from lswlib.messages.rejects import BadRecord, Defect
from lswlib.messages.wells import well_of

VERSION = 1
MAX_HISTORY = 32


@dataclass(frozen=True, slots=True)
class Assignment:
    """The model in force for a well, and those before it, the latest first."""

    well: str
    model_id: str
    history: tuple[str, ...] = ()

    def followed_by(self, model_id: str) -> "Assignment":
        if model_id == self.model_id:
            return self
        return Assignment(self.well, model_id, (self.model_id, *self.history)[:MAX_HISTORY])

    def rolled_back(self) -> "Assignment":
        if not self.history:
            raise InputError(f"well {self.well!r} has no earlier model to go back to")
        return Assignment(self.well, self.history[0], self.history[1:])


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
    return json.dumps(document).encode()


def decode_assignment(payload: bytes | None, well: str) -> Assignment:
    """The assignment in a record whose key names `well`."""
    fields = Fields.from_json(payload, VERSION, "the assignment")
    fields.require_well(well)
    history = fields.optional(fields.texts, "history") or ()
    return Assignment(well, fields.text("model_id"), history[:MAX_HISTORY])
