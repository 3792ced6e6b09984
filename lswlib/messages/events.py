"""Stripe events: CloudEvents 1.0 in Kafka's binary mode, with a JSON body."""

import re
import uuid
from collections.abc import Iterable
from typing import Any

from lswlib.core import limits
from lswlib.data.blocks import Reason, Stripe
from lswlib.messages.cloudevents import Headers, cloud_event
from lswlib.messages.fields import Fields
from lswlib.messages.wells import well_of

VERSION = 1
_TYPE_PREFIX = "stripewatch.stripe."
_ID_NAMESPACE = uuid.UUID("0c5d4a52-6f0e-4b7c-9a57-3f1d8e2b7c64")


def stripe_id(well: str, stripe: Stripe) -> str:
    """What a stripe's two events share. The time keeps it unique when a sample index restarts."""
    name = f"{well}\n{stripe.start_sample}\n{stripe.start_time_ns}\n{stripe.model_id}"
    return str(uuid.uuid5(_ID_NAMESPACE, name))


def event_body(well: str, stripe: Stripe) -> dict[str, Any]:
    """An event's data, which makes sense without its headers."""
    since_version_2 = {
        "strength_db": _optional_float(stripe.strength_db),
        "became_background": stripe.became_background,
    }
    return {
        "version": VERSION,
        "event": _event_name(stripe),
        "stripe_id": stripe_id(well, stripe),
        "well": well,
        "start_time": stripe.start_time,
        "end_time": stripe.end_time,
        "start_sample": int(stripe.start_sample),
        "end_sample": int(stripe.end_sample),
        "start_channel": int(stripe.start_channel),
        "end_channel": int(stripe.end_channel),
        "start_depth_m": _optional_float(stripe.start_depth_m),
        "end_depth_m": _optional_float(stripe.end_depth_m),
        "kind": stripe.kind,
        "peak_probability": float(stripe.peak_probability),
        "mean_probability": float(stripe.mean_probability),
        "model_id": stripe.model_id,
        "closed_by": stripe.closed_by and stripe.closed_by.value,
        # As text, because many JSON readers round integers above 2**53.
        "start_time_ns": str(stripe.start_time_ns),
        "end_time_ns": str(stripe.end_time_ns),
        **{name: value for name, value in since_version_2.items() if value is not None},
    }


def encode_event(well: str, stripe: Stripe) -> tuple[Headers, bytes]:
    """The headers and value of the record that opens or closes `stripe`."""
    body = event_body(well, stripe)
    return cloud_event(
        well,
        body,
        type=_TYPE_PREFIX + body["event"],
        id=f"{body['stripe_id']}.{body['event']}",
        subject=body["stripe_id"],
        time=stripe.end_time if stripe.closed_by else stripe.start_time,
    )


def decode_event(
    headers: Iterable[tuple[str, bytes | None]] | None, value: bytes | None
) -> tuple[str, Stripe]:
    """The well and the stripe in a record of the stripe topic."""
    fields = Fields.from_json(value, VERSION, "the stripe event")
    stripe = stripe_in(fields)
    event_type = _TYPE_PREFIX + _event_name(stripe)
    fields.require(
        dict(headers or ()).get("ce_type") == event_type.encode(),
        f"lacks the header ce_type: {event_type}",
    )
    return well_of(fields.text("well").encode()), stripe


def stripe_in(fields: Fields) -> Stripe:
    """The inverse of `event_body`."""
    stripe = Stripe(
        start_sample=fields.integer("start_sample"),
        end_sample=fields.integer("end_sample"),
        start_channel=fields.integer("start_channel"),
        end_channel=fields.integer("end_channel"),
        start_time_ns=_nanoseconds(fields, "start_time_ns"),
        end_time_ns=_nanoseconds(fields, "end_time_ns"),
        start_depth_m=fields.optional(fields.number, "start_depth_m"),
        end_depth_m=fields.optional(fields.number, "end_depth_m"),
        kind=fields.text("kind"),
        peak_probability=fields.number("peak_probability"),
        mean_probability=fields.number("mean_probability"),
        model_id=fields.text("model_id"),
        closed_by=fields.optional(lambda name: fields.choice(name, Reason), "closed_by"),
        strength_db=fields.optional(fields.number, "strength_db"),
        became_background=fields.optional(fields.flag, "became_background"),
    )
    fields.require(
        0 <= stripe.start_sample <= stripe.end_sample <= limits.MAX_SAMPLE_INDEX
        and 0 <= stripe.start_channel <= stripe.end_channel <= limits.MAX_CHANNELS,
        "has samples or channels that are not a range",
    )
    return stripe


def _event_name(stripe: Stripe) -> str:
    return "closed" if stripe.closed_by else "opened"


def _optional_float(value: float | None) -> float | None:
    return None if value is None else float(value)


def _nanoseconds(fields: Fields, name: str) -> int:
    text = fields.text(name)
    fields.require(
        re.fullmatch(r"-?[0-9]{1,19}", text) is not None and abs(int(text)) < 2**63,
        f"has a {name} that is not a 64-bit integer written as text",
    )
    return int(text)
