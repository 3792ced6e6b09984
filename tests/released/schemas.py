"""The release's JSON Schemas, used as a consumer who built validators from them would."""

import json
from functools import cache

from jsonschema import Draft7Validator
from referencing import Registry, Resource

from tests.released import RELEASE
from tests.support.schemas import as_json

_BLOCKS = {"features": "feature-block", "probabilities": "probability-block"}


@cache
def schema(file):
    return json.loads((RELEASE / "schemas" / file).read_text())


def violations(document, name):
    registry = Registry(retrieve=lambda file: Resource.from_contents(schema(file)))
    validator = Draft7Validator(schema(f"{name}.schema.json"), registry=registry)
    return [f"{name} {e.json_path}: {e.message}" for e in validator.iter_errors(document)]


def block_violations(value):
    block = as_json(value)
    return violations(block, _BLOCKS.get(block["type"], "unknown-span"))


def event_violations(headers, value):
    texts = {name: text.decode() for name, text in headers}
    return violations(texts, "stripe-event-headers") + violations(as_json(value), "stripe-event")
