"""Damaged records are refused in one line, or else are harmless to the code that takes them.

STRIPEWATCH_FUZZ_ROUNDS and STRIPEWATCH_FUZZ_SEED give a longer or another run.
"""

import contextlib
import copy
import hashlib
import json
import math
import os
import random

import msgpack
import pytest

import lswlib
from lswlib.core.errors import InputError
from lswlib.data.blocks import FeatureBlock, ProbabilityBlock, RawBlock, Reason
from lswlib.fibre.stages.chain import Chain
from lswlib.fibre.stages.classify import Classify
from lswlib.fibre.stages.coherence import Coherence
from lswlib.fibre.stages.segment import Segment
from lswlib.fibre.stages.summarise import Summarise
from lswlib.fibre.stages.transform import Transform
from lswlib.kafka.timeline import Timeline
from lswlib.messages.blocks import decode_block, decode_raw, encode_block, encode_raw
from lswlib.messages.events import decode_event, encode_event
from lswlib.messages.models import decode_assignment, decode_key, encode_assignment
from lswlib.messages.rejects import BadRecord
from lswlib.messages.summaries import decode_summary, encode_summary
from lswlib.messages.wells import well_of
from tests.messages import samples
from tests.messages.samples import WELL
from workers import tail

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # random values overflow

ROUNDS = int(os.environ.get("STRIPEWATCH_FUZZ_ROUNDS", "1500"))
SEED = int(os.environ.get("STRIPEWATCH_FUZZ_SEED", "0"))

AWKWARD = [
    *(None, True, False, 0, 1, -1, 2, 7, 255, 2**31, 2**53, 2**63 - 1, 2**64 - 1, -(2**63)),
    *(0.0, 0.5, -1.0, 1e-320, 1e308, math.inf, math.nan),
    *("", "x", "\n", "<f8", "|u1", "unknown", "9" * 19, "é" * 300),
    *([], [0], [[]], [0, 2**63 - 1], ["x"], {}, {"x": {}}),
]


def damage_bytes(payload, rng):
    data = bytearray(payload)
    for _ in range(rng.randint(1, 3)):
        # Most of a block is its arrays' values, and the structure comes first.
        at = rng.randrange(min(len(data), rng.choice([300, len(data)])) + 1)
        data[at : at + rng.choice([0, 1, 1, 1, 8, len(data)])] = rng.randbytes(rng.randint(0, 2))
    return bytes(data)


def damage_value(value, rng):
    if value and isinstance(value, dict | list) and rng.random() < 0.95:
        value = copy.copy(value)
        place = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
        if rng.random() < 0.1:
            del value[place]
        else:
            value[place] = damage_value(value[place], rng)
        return value
    if isinstance(value, bytes) and rng.random() < 0.7:
        return rng.choice([rng.randbytes(len(value)), b"\xff" * len(value), bytes(len(value))])
    if type(value) is int and abs(value) < 2**62 and rng.random() < 0.5:
        return value + rng.choice([-8, -1, 1, 8, value])
    return rng.choice(AWKWARD)


def fuzz(payload, use, refusal=BadRecord):
    rng, refused = random.Random(SEED), 0
    codec = (json.loads, lambda document: json.dumps(document).encode())
    load, dump = codec if payload.startswith(b"{") else (msgpack.unpackb, msgpack.packb)
    document = load(payload)
    for number in range(ROUNDS):
        damaged = dump(damage_value(document, rng)) if number % 3 else damage_bytes(payload, rng)
        try:
            use(damaged)
        except refusal as error:
            refused += 1
            assert str(error).isprintable()
            assert 0 < len(str(error)) < 1000
    assert 0 < refused < ROUNDS  # the damage reaches both sides of the checks


@pytest.fixture(scope="module")
def stream(small_well):
    """A block of each topic, from around the start of a stripe."""
    model, recording = small_well.model, small_well.recording
    start = max(small_well.stripes[0].start_sample - 300, 0)
    raw = RawBlock(recording.span.at(start, start + 700), recording.data[start : start + 700])
    coefficients = Transform(lambda _: model).push(raw, model.id)[-1]
    [features] = Coherence(lambda _: model).push(coefficients)
    [probabilities] = Classify(lambda _: model).push(features)
    return {"raw": raw, Coherence: coefficients, Classify: features, Segment: probabilities}


def test_raw_blocks(stream, small_well):
    def use(payload):
        chain, model = Chain(lambda _: small_well.model), small_well.model
        block = decode_raw(payload, WELL)
        chain.push(block, model.id)
        chain.flush(Reason.QUIET)

    fuzz(encode_raw(WELL, stream["raw"]), use)


@pytest.mark.parametrize("stage", [Coherence, Classify])
def test_feature_blocks(stream, small_well, stage):
    def use(payload):
        block = decode_block(payload, WELL, FeatureBlock)
        with contextlib.suppress(InputError):  # it does not fit its model
            for result in stage(lambda _: small_well.model).push(block):
                encode_block(WELL, result)

    fuzz(encode_block(WELL, stream[stage]), use)


@pytest.mark.parametrize("known", [True, False])
def test_probability_blocks_and_unknown_spans(stream, known):
    def use(payload):
        block, segment, timeline = (
            decode_block(payload, WELL, ProbabilityBlock),
            Segment(),
            Timeline(9),
        )
        timeline.add_block(block)
        for stripe in segment.push(block) + segment.push(samples.UNKNOWN):
            timeline.add_stripe(decode_event(*encode_event(WELL, stripe))[1])
        for summary in Summarise().push(block, Segment().push(block)):
            decode_summary(encode_summary(WELL, summary)[1])
        timeline.by_sample(block.span.start_sample, block.span.start_sample + 50)

    fuzz(encode_block(WELL, stream[Segment] if known else samples.UNKNOWN), use)


def test_events():
    headers, value = encode_event(WELL, samples.CLOSED)

    def use(payload):
        well, stripe = decode_event(headers, payload)
        assert tail.row(well, stripe).isprintable()
        assert decode_event(*encode_event(well, stripe)) == (well, stripe)

    fuzz(value, use)


def test_summaries():
    fuzz(samples.encoded()["summary"], lambda payload: encode_summary(*decode_summary(payload)))


@pytest.mark.parametrize("name", ["assignment", "assignment.trained"])
def test_assignments(name):
    fuzz(samples.encoded()[name], lambda p: encode_assignment(decode_assignment(p, WELL)))


def test_keys():
    rng = random.Random(SEED)
    for key in (b"A-12", b"well/A-12", b"model/3f9a1c0be27d4a56") * (ROUNDS // 3):
        for decode in (well_of, lambda key: decode_key(key)[1]):
            with contextlib.suppress(BadRecord):
                assert decode(damage_bytes(key, rng)).isprintable()


def test_model_envelopes(small_well):
    def use(payload):
        assert lswlib.Model.from_bytes(payload).id == small_well.model.id

    fuzz(small_well.model.to_bytes(), use, refusal=InputError)


def test_models_that_were_sealed_after_the_damage(stream, small_well):
    envelope = msgpack.unpackb(small_well.model.to_bytes())

    def use(content):
        sealed = envelope | {"content": content, "id": hashlib.sha256(content).hexdigest()[:16]}
        model = lswlib.Model.from_bytes(msgpack.packb(sealed))
        chain = Chain(lambda _: model)
        chain.push(stream["raw"], model.id)
        chain.flush(Reason.QUIET)

    fuzz(envelope["content"], use, refusal=InputError)
