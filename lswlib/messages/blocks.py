"""The msgpack messages: raw samples, features, probabilities and unknown spans."""

from itertools import pairwise
from typing import Any, TypeVar, cast

import numpy as np

from lswlib.core import limits, packing
from lswlib.core.errors import InputError
from lswlib.data.blocks import FeatureBlock, ProbabilityBlock, RawBlock, Reason, Unknown
from lswlib.data.span import Span, rfc3339
from lswlib.messages.fields import Fields
from lswlib.messages.rejects import BadRecord, Defect

VERSION = 1
_TYPES = {FeatureBlock: "features", ProbabilityBlock: "probabilities", Unknown: "unknown"}

Block = TypeVar("Block", FeatureBlock, ProbabilityBlock)


def encode_raw(well: str, block: RawBlock) -> bytes:
    document = {"version": VERSION, "well": well, **_axes(block.span), "last": block.last}
    return packing.pack(document | {"samples": block.data})


def decode_raw(payload: bytes | None, well: str) -> RawBlock:
    """The block in a record whose key names `well`. Its samples are read-only."""
    fields = Fields.from_msgpack(payload, VERSION, "the raw block")
    fields.require_well(well)
    data = fields.array("samples")
    fields.require(
        data.ndim == 2 and data.size > 0,
        f"has samples of shape {list(data.shape)}; they must be [time, channel] and not empty",
    )
    samples, channels = data.shape
    span = _span(fields, fields.integer("start_sample") + samples, channels)
    return RawBlock(span, data, bool(fields.optional(fields.flag, "last")))


def encode_block(well: str, block: FeatureBlock | ProbabilityBlock | Unknown) -> bytes:
    span = block.span
    document = {
        "version": VERSION,
        "type": _TYPES[type(block)],
        "well": well,
        "model_id": block.model_id,
        **_axes(span),
        "start_time": rfc3339(span.start_time_ns),
        "end_sample": span.end_sample,
        "channels": span.channels,
    }
    match block:
        case Unknown():
            document["reason"] = block.reason.value
        case FeatureBlock():
            document["values"] = block.values
        case ProbabilityBlock():
            document |= {
                "hop": block.hop,
                "probability": block.probability,
                "kinds": block.kinds,
                "kind_probability": block.kind_probability,
                "channel_edges": block.channel_edges,
                "evidence": block.evidence,
            }
            if block.horizon is not None:
                document |= {"horizon": block.horizon, "strength_db": block.strength_db}
    return packing.pack(document)


def decode_block(payload: bytes | None, well: str, expected: type[Block]) -> Block | Unknown:
    """The block in a record whose key names `well`, from a topic of `expected` blocks."""
    fields = Fields.from_msgpack(payload, VERSION, "the block")
    fields.require_well(well)
    span = _span(fields, fields.integer("end_sample"), fields.integer("channels"))
    found = fields.text("type")
    if found == _TYPES[Unknown]:
        model_id = fields.optional(fields.text, "model_id")
        return Unknown(span, model_id, fields.choice("reason", Reason))
    fields.require(found == _TYPES[expected], f"is not of type {_TYPES[expected]} or unknown")
    decode = _features if expected is FeatureBlock else _probabilities
    return cast(Block, decode(fields, span))


def _axes(span: Span) -> dict[str, Any]:
    depth_axis = {"first_depth_m": span.first_depth_m, "channel_spacing_m": span.channel_spacing_m}
    return {
        "start_sample": span.start_sample,
        "start_time_ns": span.start_time_ns,
        "sample_rate": float(span.sample_rate),
        **{name: None if metres is None else float(metres) for name, metres in depth_axis.items()},
    }


def _span(fields: Fields, end_sample: int, channels: int) -> Span:
    start_sample, start_time_ns = fields.integer("start_sample"), fields.integer("start_time_ns")
    sample_rate = fields.number("sample_rate")
    first_depth_m = fields.optional(fields.number, "first_depth_m")
    spacing_m = fields.optional(fields.number, "channel_spacing_m")
    try:
        return Span(
            start_sample, end_sample, start_time_ns, sample_rate, channels, first_depth_m, spacing_m
        )
    except InputError as error:
        defect = Defect.OVERSIZED if channels > limits.MAX_CHANNELS else Defect.WRONGLY_SHAPED
        raise BadRecord(defect, str(error)) from None


def _features(fields: Fields, span: Span) -> FeatureBlock:
    values = fields.array("values")
    fields.require(
        values.dtype in (np.float32, np.int16), "has values that are not float32 or int16"
    )
    return FeatureBlock(span, fields.text("model_id"), values)


def _probabilities(fields: Fields, span: Span) -> ProbabilityBlock:
    hop, kinds, edges = (
        fields.integer("hop"),
        fields.texts("kinds"),
        fields.integers("channel_edges"),
    )
    fields.require(1 <= hop <= limits.MAX_SAMPLE_INDEX, f"has a hop of {hop} samples")
    fields.require(span.samples > 0, "has no samples")
    fields.require(
        1 <= len(kinds) <= limits.MAX_STRIPE_KINDS,
        f"has {len(kinds)} kinds; the limit is 1 to {limits.MAX_STRIPE_KINDS}",
    )
    fields.require(
        edges[:1] + edges[-1:] == (0, span.channels) and all(a < b for a, b in pairwise(edges)),
        f"has channel_edges that do not rise from 0 to {span.channels}",
    )
    frames, horizon = -(-span.samples // hop), fields.optional(fields.integer, "horizon")

    def array(name: str, dtype: str, *shape: int) -> np.ndarray:
        values = fields.array(name)
        fields.require(
            values.dtype == dtype and values.shape == shape,
            f"needs {name} as {dtype} {list(shape)}, not {values.dtype} {list(values.shape)}",
        )
        return values

    return ProbabilityBlock(
        span,
        fields.text("model_id"),
        hop,
        array("probability", "float32", frames),
        kinds,
        array("kind_probability", "float32", frames, len(kinds)),
        edges,
        array("evidence", "float16", frames, len(edges) - 1),
        horizon,
        None if horizon is None else array("strength_db", "float16", frames),
    )
