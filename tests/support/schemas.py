"""The contracts in `schemas/`, as an outsider would use them."""

import base64
import json
import re
from functools import cache
from pathlib import Path

import msgpack
from jsonschema import Draft7Validator, FormatChecker
from referencing import Registry, Resource

SCHEMAS = Path(__file__).parents[2] / "schemas"

_formats = FormatChecker(["uuid"])
_RFC_3339_UTC = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z")
_formats.checks("date-time")(lambda text: _RFC_3339_UTC.fullmatch(text))


@cache
def schema(file):
    return json.loads((SCHEMAS / file).read_text())


def violations(document, file):
    """What is wrong with a document. A field that its schema does not describe counts too."""
    registry = Registry(retrieve=lambda name: Resource.from_contents(schema(name)))
    closed = schema(file) | {"additionalProperties": False}
    validator = Draft7Validator(closed, registry=registry, format_checker=_formats)
    return [error.message for error in validator.iter_errors(document)]


def as_json(value):
    """A JSON or msgpack message as plain JSON values, with binary as base64."""
    if value.startswith(b"{"):
        return json.loads(value)
    text = json.dumps(msgpack.unpackb(value), default=lambda data: base64.b64encode(data).decode())
    return json.loads(text)
