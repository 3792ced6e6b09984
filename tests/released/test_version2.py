"""Version 2 models, their saved state and their records stay as they were released."""

import json
import lzma

import pytest
from numpy.testing import assert_equal

from lswlib.data.blocks import ProbabilityBlock
from lswlib.messages.blocks import decode_block
from lswlib.messages.events import decode_event
from tests.messages import samples
from tests.released import version2
from tests.released.version2 import FOLDER

EXPECTED = json.loads((FOLDER / "outputs.json").read_text())


@pytest.mark.parametrize("case", version2.CASES)
def test_a_model_gives_the_same_bits_at_every_stage(case):
    found = version2.whole(case)
    for name, expected in EXPECTED[case].items():  # the earliest stage to differ fails
        assert found[name] == expected, name


def test_saved_stages_resume_with_a_stripe_open():
    found = version2.resumed(lzma.decompress((FOLDER / "stages.msgpack.xz").read_bytes()))
    assert found == EXPECTED["resumed"]
    assert found["segment"] == EXPECTED["changing"]["segment"][-len(found["segment"]) :]
    assert found["strengths"][0][1] is True


def test_records_with_a_strength_are_read():
    value = (FOLDER / "probability-block.msgpack").read_bytes()
    block = decode_block(value, samples.WELL, ProbabilityBlock)
    assert_equal((block.horizon, block.strength_db), (60_000, [0, 7.25]))
    texts = json.loads((FOLDER / "stripe-event-headers.json").read_text())
    headers = [(header, text.encode()) for header, text in texts.items()]
    event = decode_event(headers, (FOLDER / "stripe-event.json").read_bytes())
    assert event == (samples.WELL, samples.V2_CLOSED)
