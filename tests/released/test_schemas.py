"""What is published now passes the release's schemas: fields may be added, but no values."""

import json
from dataclasses import replace

import numpy as np
import pytest

import lswlib
from tests.released import RELEASE, released_model, well
from tests.released.internals import encode_block, encode_event, encode_raw
from tests.released.outputs import STAGES, Stages, cut
from tests.released.schemas import block_violations, event_violations, schema, violations
from tests.support.schemas import SCHEMAS, as_json

NAMES = sorted(path.name.split(".")[0] for path in (RELEASE / "schemas").iterdir())


@pytest.fixture(scope="module", params=["stream", "window", "trained now"])
def model(request):
    if request.param == "trained now":
        return lswlib.train([well.quiet()])
    return released_model(request.param)


def test_what_the_stages_give_passes(model):
    recording = well.recording()
    data = recording.data.astype(np.float32)
    data[4300:4340] = np.nan
    blocks = list(cut(replace(recording, data=data), 1024))
    del blocks[5]
    given = Stages(model).feed(blocks).given
    assert len({stripe.closed_by for stripe in given["segment"]}) >= 3

    found = violations(as_json(encode_raw("A-12", blocks[0])), "raw-block")
    for stage in STAGES[:-1]:
        for block in given[stage]:
            found += block_violations(encode_block("A-12", block))
    for stripe in given["segment"]:
        found += event_violations(*encode_event("A-12", stripe))
    assert found == []


def test_a_model_passes_but_for_its_format_version(model):
    """A later version is how a worker of the release knows to ask for an upgrade."""
    assert violations(as_json(model.to_bytes()) | {"version": 1}, "model") == []


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"common", "model"}))
def test_todays_examples_pass(name):
    examples = list((SCHEMAS / "examples").glob(f"{name}.*json"))
    assert examples
    for path in examples:
        assert violations(json.loads(path.read_text()), name) == []


@pytest.mark.parametrize("name", NAMES)
def test_no_list_of_values_has_grown(name):
    """Other tests hold today's schemas to the values that the code can give."""
    released = dict(closed_lists(schema(f"{name}.schema.json")))
    today = dict(closed_lists(json.loads((SCHEMAS / f"{name}.schema.json").read_text())))
    assert {path: today.get(path) for path in released} == released


def test_a_new_value_would_be_noticed():
    event = json.loads((SCHEMAS / "examples" / "stripe-event.closed.json").read_text())
    assert violations(event | {"a_new_field": 1}, "stripe-event") == []
    assert violations(event | {"closed_by": "a_new_value"}, "stripe-event")


def closed_lists(node, path=""):
    for key, value in node.items() if isinstance(node, dict) else ():
        if key == "enum":
            yield path, set(value)
        else:
            yield from closed_lists(value, f"{path}/{key}")
