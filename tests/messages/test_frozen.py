"""Records that a release has written stay readable for good. Never edit `tests/frozen`."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_equal

from lswlib.data.blocks import FeatureBlock, ProbabilityBlock
from lswlib.messages.blocks import decode_block, decode_raw
from lswlib.messages.events import decode_event
from lswlib.messages.models import decode_assignment
from lswlib.messages.summaries import decode_summary
from tests.messages import samples
from tests.messages.samples import WELL
from tests.support.schemas import as_json

FROZEN = Path(__file__).parents[1] / "frozen" / "messages"


def frozen(name):
    [path] = FROZEN.glob(f"{name}.v1.*")
    return path.read_bytes()


def fields(message):
    return {name: getattr(message, name) for name in message.__slots__}


def with_the_fields_of(old, new):
    if isinstance(old, dict):
        return {name: with_the_fields_of(old[name], new[name]) for name in old}
    return new


@pytest.mark.parametrize(
    ("name", "decode", "expected"),
    [
        ("raw-block", decode_raw, samples.RAW),
        ("feature-block", lambda *record: decode_block(*record, FeatureBlock), samples.FEATURES),
        (
            "probability-block",
            lambda *record: decode_block(*record, ProbabilityBlock),
            samples.PROBABILITIES,
        ),
        ("unknown-span", lambda *record: decode_block(*record, FeatureBlock), samples.UNKNOWN),
        ("assignment", decode_assignment, samples.ASSIGNMENT),
        ("assignment.trained", decode_assignment, samples.TRAINED),
    ],
)
def test_version_1_is_read(name, decode, expected):
    assert_equal(fields(decode(frozen(name), WELL)), fields(expected))


@pytest.mark.parametrize(
    ("name", "stripe"), [("opened", samples.OPENED), ("closed", samples.CLOSED)]
)
def test_version_1_events_are_read(name, stripe):
    texts = json.loads(frozen(f"stripe-event-headers.{name}"))
    headers = [(header, text.encode()) for header, text in texts.items()]
    assert decode_event(headers, frozen(f"stripe-event.{name}")) == (WELL, stripe)


def test_version_1_summaries_are_read():
    assert decode_summary(frozen("summary")) == (WELL, samples.SUMMARY)


@pytest.mark.parametrize("name", samples.encoded())
def test_what_is_written_keeps_every_field_and_id_of_version_1(name):
    old = as_json(frozen(name))
    assert with_the_fields_of(old, as_json(samples.encoded()[name])) == old
