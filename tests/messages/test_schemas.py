"""`schemas/` is valid, and its examples are what the code writes."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from lswlib.core import limits, packing
from lswlib.data.blocks import Reason
from lswlib.messages.rejects import Defect
from tests.messages import samples
from tests.support import unavailable
from tests.support.schemas import SCHEMAS, as_json, schema, violations

VALIDATOR = Path(__file__).parents[1] / "support" / "asyncapi"
MESSAGES = sorted({path.name for path in SCHEMAS.glob("*.schema.json")} - {"common.schema.json"})


def example(name):
    return json.loads((SCHEMAS / "examples" / f"{name}.json").read_text())


def asyncapi_complaints(*documents):
    if not shutil.which("node") or not (VALIDATOR / "node_modules").is_dir():
        unavailable("the AsyncAPI validator needs `npm install --prefix tests/support/asyncapi`")
    command = ["node", VALIDATOR / "validate.js", *documents]
    lines = subprocess.run(command, capture_output=True, check=True).stdout.splitlines()
    return [json.loads(line) for line in lines]


@pytest.mark.parametrize("file", MESSAGES)
def test_each_message_has_a_valid_schema_and_examples_that_fit_it(file):
    Draft7Validator.check_schema(schema(file))
    examples = list((SCHEMAS / "examples").glob(file.replace("schema.json", "*json")))
    assert examples
    for path in examples:
        assert violations(example(path.stem), file) == []
    assert f"$ref: {file}" in (SCHEMAS / "asyncapi.yaml").read_text()


@pytest.mark.parametrize("name", samples.encoded())
def test_the_examples_are_what_the_encoders_write(name):
    assert as_json(samples.encoded()[name]) == example(name)


@pytest.mark.parametrize(
    "change",
    [{"closed_by": None}, {"start_time": "2025-03-01 06:00"}, {"start_sample": -1}, {"new": 1}],
)
def test_the_event_schema_refuses_what_is_wrong(change):
    assert violations(example("stripe-event.closed") | change, "stripe-event.schema.json")


def test_the_schemas_list_the_values_and_limits_of_the_code():
    def choices(file, field):
        return set(schema(f"{file}.schema.json")["properties"][field]["enum"])

    common = schema("common.schema.json")["definitions"]
    assert choices("unknown-span", "reason") | choices("stripe-event", "closed_by") == {
        None,
        *Reason,
    }
    assert choices("rejection", "reason") >= set(Defect)
    assert tuple(common["array"]["properties"]["dtype"]["enum"]) == packing.DTYPES
    assert common["channels"]["maximum"] == limits.MAX_CHANNELS
    assert common["end_sample"]["maximum"] == limits.MAX_SAMPLE_INDEX
    assert common["sample_rate"]["maximum"] == limits.MAX_SAMPLE_RATE


def test_the_asyncapi_parser_accepts_the_document_and_not_a_spoilt_copy(tmp_path):
    spoilt = shutil.copytree(SCHEMAS, tmp_path / "schemas") / "asyncapi.yaml"
    spoilt.write_text(spoilt.read_text().replace("action: send", "action: publish", 1))
    about_ours, about_spoilt = asyncapi_complaints(SCHEMAS / "asyncapi.yaml", spoilt)
    assert about_ours == []
    assert any("sendCoefficients" in complaint for complaint in about_spoilt)
