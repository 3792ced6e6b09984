"""Each defect of a record is named, and nothing is lost on the way through."""

import json
from dataclasses import replace
from datetime import datetime, timedelta, timezone

import msgpack
import numpy as np
import pytest

from lswlib.core import limits, packing
from lswlib.core.errors import InputError
from lswlib.data.blocks import ProbabilityBlock
from lswlib.messages import models
from lswlib.messages.blocks import decode_block, decode_raw, encode_raw
from lswlib.messages.events import decode_event, encode_event, stripe_id
from lswlib.messages.rejects import BadRecord, Defect
from lswlib.messages.times import nanoseconds
from lswlib.messages.wells import well_of
from tests.messages import samples
from tests.messages.samples import CLOSED, OPENED, RAW, WELL


def edited(name, **changes):
    return msgpack.packb(msgpack.unpackb(samples.encoded()[name]) | changes)


def array(dtype, shape, size):
    return {"dtype": dtype, "shape": shape, "data": bytes(size)}


@pytest.mark.parametrize("dtype", [*packing.DTYPES, ">f4", ">i2"])
def test_samples_keep_their_values_in_any_type_and_memory_order(dtype):
    data = np.asfortranarray(np.arange(12).reshape(3, 4).astype(dtype))
    block = decode_raw(encode_raw(WELL, replace(RAW, data=data, last=True)), WELL)
    assert (block.span, block.last, block.data.tolist()) == (RAW.span, True, data.tolist())


@pytest.mark.parametrize(
    ("changes", "defect", "cause"),
    [
        ({"version": 2}, Defect.FUTURE_VERSION, "upgrade stripewatch"),
        ({"version": None}, Defect.UNDECODABLE, "no format version"),
        ({"well": "A-13"}, Defect.WRONGLY_KEYED, "is for well 'A-13'"),
        ({"start_sample": 1.5}, Defect.UNDECODABLE, "start_sample that is not a 64-bit integer"),
        ({"start_sample": -1}, Defect.WRONGLY_SHAPED, "are not a range"),
        ({"sample_rate": float("nan")}, Defect.UNDECODABLE, "not a finite number"),
        ({"sample_rate": 0}, Defect.WRONGLY_SHAPED, "the sample rate is 0"),
        ({"samples": [[1, 2]]}, Defect.UNDECODABLE, "not an array"),
        ({"samples": array("<f4", [4], 16)}, Defect.WRONGLY_SHAPED, r"\[time, channel\]"),
        ({"samples": array("<f4", [0, 4], 0)}, Defect.WRONGLY_SHAPED, "not empty"),
        ({"samples": array("<f4", [2**40, 4], 16)}, Defect.WRONGLY_SHAPED, "with 16 bytes"),
        ({"samples": array("|O", [1, 2], 16)}, Defect.WRONGLY_SHAPED, "dtype is none of"),
        ({"samples": array("|i1", [1, 100_001], 100_001)}, Defect.OVERSIZED, "100001 channels"),
        ({"padding": bytes(limits.MAX_MESSAGE_BYTES)}, Defect.OVERSIZED, "the limit is"),
    ],
)
def test_a_bad_raw_block_is_refused_with_its_reason(changes, defect, cause):
    with pytest.raises(BadRecord, match=cause) as refusal:
        decode_raw(edited("raw-block", **changes), WELL)
    assert refusal.value.reason is defect


@pytest.mark.parametrize("payload", [None, b"", b"\xc1", b"\x01", b"\x91" * 5000, b"{}"])
def test_what_is_not_a_msgpack_map_is_undecodable(payload):
    with pytest.raises(BadRecord) as refusal:
        decode_raw(payload, WELL)
    assert refusal.value.reason is Defect.UNDECODABLE


@pytest.mark.parametrize(
    "changes",
    [
        {"hop": 0},
        {"hop": 4},
        {"type": "features"},
        {"kinds": []},
        {"channel_edges": [0, 2, 1, 3, 4]},
        {"probability": array("<f8", [2], 16)},
    ],
)
def test_a_probability_block_must_fit_together(changes):
    with pytest.raises(BadRecord) as refusal:
        decode_block(edited("probability-block", **changes), WELL, ProbabilityBlock)
    assert refusal.value.reason is Defect.WRONGLY_SHAPED


def test_fields_from_a_later_release_are_ignored():
    assert decode_raw(edited("raw-block", gauge_length_m=10.0), WELL).span == RAW.span


@pytest.mark.parametrize("key", [None, b"", b" A", b"A\n", b"\xff", b"A" * 129])
def test_a_key_must_name_a_well(key):
    with pytest.raises(BadRecord) as refusal:
        well_of(key)
    assert refusal.value.reason is Defect.WRONGLY_KEYED


def test_a_stripes_events_share_an_id_that_no_other_stripe_has():
    others = [
        stripe_id("A-13", CLOSED),
        stripe_id(WELL, replace(CLOSED, start_sample=4016)),
        stripe_id(WELL, replace(CLOSED, start_time_ns=0)),
        stripe_id(WELL, replace(CLOSED, model_id="0" * 16)),
    ]
    assert stripe_id(WELL, OPENED) == stripe_id(WELL, CLOSED)
    assert len({stripe_id(WELL, CLOSED), *others}) == 5


def test_any_well_name_survives_an_event_and_leaves_its_headers_ascii():
    well = 'Brønn 7/3 "A" <b>%'
    headers, value = encode_event(well, CLOSED)
    assert decode_event(headers, value) == (well, CLOSED)
    assert json.loads(value)["well"] == well
    assert all(text.isascii() and b" " not in text for _, text in headers)


def test_an_event_whose_header_contradicts_its_body_is_refused():
    with pytest.raises(BadRecord, match="ce_type"):
        decode_event(encode_event(WELL, OPENED)[0], encode_event(WELL, CLOSED)[1])


def test_assignments_roll_back_through_a_bounded_history():
    assignment = models.Assignment(WELL, "0")
    origin = models.Origin()
    for number in sorted([*range(1, 50)] * 2):
        assignment = models.Assignment.following(assignment, WELL, str(number), origin)
    assert len(assignment.history) == models.MAX_HISTORY
    assert assignment.rolled_back(origin).rolled_back(origin).model_id == "47"
    with pytest.raises(InputError, match="no earlier model"):
        models.Assignment(WELL, "0").rolled_back(origin)


def test_times_are_utc_unless_they_have_a_zone():
    oslo = timezone(timedelta(hours=1))
    moments = [
        datetime(2025, 3, 1, 6),
        datetime(2025, 3, 1, 7, tzinfo=oslo),
        np.datetime64("2025-03-01T06"),
    ]
    assert {nanoseconds(moment) for moment in moments} == {1_740_808_800 * 10**9}


@pytest.mark.parametrize("moment", [1.5, "2025", np.datetime64("NaT", "s"), datetime(3000, 1, 1)])
def test_what_is_not_a_time_is_refused(moment):
    with pytest.raises(InputError):
        nanoseconds(moment)
