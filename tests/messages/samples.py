"""One small instance of each message: what `schemas/examples` and the frozen files hold."""

import json
from dataclasses import replace

import numpy as np

from lswlib.data.blocks import FeatureBlock, ProbabilityBlock, RawBlock, Reason, Stripe, Unknown
from lswlib.data.span import Span
from lswlib.data.summary import Summary
from lswlib.messages.blocks import encode_block, encode_raw
from lswlib.messages.events import encode_event
from lswlib.messages.models import Assignment, Author, Origin, Samples, encode_assignment
from lswlib.messages.rejects import encode_reject
from lswlib.messages.summaries import encode_summary

WELL = "A-12"
MODEL_ID = "3f9a1c0be27d4a56"
SPAN = Span(4000, 4016, 1_740_808_802 * 10**9, 2000.0, 4, 1200.0, 2.5)

RAW = RawBlock(SPAN.at(4000, 4003), np.arange(-6, 6, dtype=np.int16).reshape(3, 4))
FEATURES = FeatureBlock(SPAN, MODEL_ID, np.arange(8, dtype=np.float32).reshape(2, 1, 4) / 4)
PROBABILITIES = ProbabilityBlock(
    SPAN,
    MODEL_ID,
    8,
    np.array([0.125, 0.96875], np.float32),
    ("stripe",),
    np.ones((2, 1), np.float32),
    (0, 1, 2, 3, 4),
    np.array([[np.nan, -3, -2, -4], [-5, 6, 7, 5]], np.float16),
)
UNKNOWN = Unknown(SPAN.at(4016, 4500), None, Reason.GAP)
CLOSED = Stripe(
    start_sample=4008,
    end_sample=4200,
    start_channel=1,
    end_channel=4,
    start_time_ns=SPAN.time_of(4008),
    end_time_ns=SPAN.time_of(4200),
    start_depth_m=1202.5,
    end_depth_m=1210.0,
    kind="stripe",
    peak_probability=0.999871,
    mean_probability=0.981204,
    model_id=MODEL_ID,
    closed_by=Reason.ENDED,
)
OPENED = replace(CLOSED, end_sample=4072, end_time_ns=SPAN.time_of(4072), closed_by=None)
# What a version 2 model adds
V2_PROBABILITIES = replace(PROBABILITIES, horizon=60_000, strength_db=np.float16([0, 7.25]))
V2_CLOSED = replace(CLOSED, strength_db=7.41, became_background=False)
V2_OPENED = replace(OPENED, strength_db=7.12, became_background=False)

ASSIGNMENT = Assignment(WELL, MODEL_ID, ("81c7e05d9b3f62aa",))
_ORIGIN = Origin(
    Author.TRAINER, why="the well had no model", samples=Samples.of(SPAN.at(0, 60_000))
)
TRAINED = Assignment.following(None, WELL, MODEL_ID, _ORIGIN)

SUMMARY = Summary(
    minute_ns=SPAN.time_of(0),
    span=SPAN.at(0, 120_000),
    end_time_ns=SPAN.time_of(120_000),
    complete=True,
    cut_short_by=None,
    first=False,
    final=True,
    striped_by_depth=(0, 192, 192, 192),
    unknown={Reason.GAP: 1920, Reason.WARM_UP: 480},
    stripe_count=1,
    strongest=CLOSED,
    model_ids=(MODEL_ID,),
)


def encoded():
    """Each message's value by its name. An event's headers are written as a JSON object."""
    messages = {
        "raw-block": encode_raw(WELL, RAW),
        "feature-block": encode_block(WELL, FEATURES),
        "probability-block": encode_block(WELL, V2_PROBABILITIES),
        "unknown-span": encode_block(WELL, UNKNOWN),
        "assignment": encode_assignment(ASSIGNMENT),
        "assignment.trained": encode_assignment(TRAINED),
        "rejection": encode_reject(
            stage="transform",
            topic="das.raw",
            partition=1,
            offset=48,
            well=WELL,
            reason="undecodable",
            detail="the raw block has no sample_rate",
        ),
    }
    for name, (headers, value) in {
        "stripe-event{}.opened": encode_event(WELL, V2_OPENED),
        "stripe-event{}.closed": encode_event(WELL, V2_CLOSED),
        "summary{}": encode_summary(WELL, replace(SUMMARY, strongest=V2_CLOSED)),
    }.items():
        texts = {header: text.decode() for header, text in headers}
        messages[name.format("")] = value
        messages[name.format("-headers")] = json.dumps(texts).encode()
    return messages
