"""Summaries: CloudEvents 1.0 in Kafka's binary mode, with a JSON body."""

import uuid
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np

from lswlib.core.errors import InputError
from lswlib.data.blocks import Reason
from lswlib.data.span import Span, rfc3339
from lswlib.data.summary import Cut, Summary, depth_bin_edges
from lswlib.messages.cloudevents import Headers, cloud_event
from lswlib.messages.events import event_body, stripe_in
from lswlib.messages.fields import Fields
from lswlib.messages.rejects import BadRecord, Defect
from lswlib.messages.times import nanoseconds
from lswlib.messages.wells import well_of

VERSION = 1
_TYPE = "stripewatch.summary"
_ID_NAMESPACE = uuid.UUID("7b1f0c3e-52a4-4d69-8e0b-94c6d2a1f5e7")


def summary_body(well: str, summary: Summary) -> dict[str, Any]:
    """A summary's data, which makes sense without its headers."""
    span, cells = summary.span, summary.cells
    start_time = rfc3339(span.start_time_ns)
    bins = zip(pairwise(depth_bin_edges(span.channels)), summary.striped_by_depth, strict=True)
    return {
        "version": VERSION,
        "summary_id": str(uuid.uuid5(_ID_NAMESPACE, f"{well}\n{span.start_sample}\n{start_time}")),
        "well": well,
        "minute": rfc3339(summary.minute_ns),
        "start_time": start_time,
        "end_time": rfc3339(summary.end_time_ns),
        "start_sample": span.start_sample,
        "end_sample": span.end_sample,
        "sample_rate": span.sample_rate,
        "channels": span.channels,
        "first_depth_m": span.first_depth_m,
        "channel_spacing_m": span.channel_spacing_m,
        "complete": summary.complete,
        "cut_short_by": summary.cut_short_by,
        "first": summary.first,
        "final": summary.final,
        "clean_share": summary.clean_cells / cells,
        "striped_share": summary.striped_cells / cells,
        "unknown_share": summary.unknown_cells / cells,
        "unknown_share_by_reason": {why: count / cells for why, count in summary.unknown.items()},
        "stripe_count": summary.stripe_count,
        "strongest_stripe": summary.strongest and event_body(well, summary.strongest),
        "striped_share_by_depth": [
            {
                "start_channel": top,
                "end_channel": bottom,
                "start_depth_m": span.depth_of(top),
                "end_depth_m": span.depth_of(bottom),
                "share": striped / (span.samples * (bottom - top)),
            }
            for (top, bottom), striped in bins
        ],
        "model_ids": summary.model_ids,
    }


def encode_summary(well: str, summary: Summary) -> tuple[Headers, bytes]:
    """The headers and value of a summary's record."""
    body = summary_body(well, summary)
    return cloud_event(
        well, body, type=_TYPE, id=body["summary_id"], subject=body["minute"], time=body["end_time"]
    )


def decode_summary(value: bytes | None) -> tuple[str, Summary]:
    """The well and the summary in a record of the summary topic. Times are to the microsecond."""
    fields = Fields.from_json(value, VERSION, "the summary")
    try:
        return well_of(fields.text("well").encode()), _summary(fields, _span(fields))
    except BadRecord:
        raise
    except InputError as error:
        raise BadRecord(Defect.WRONGLY_SHAPED, f"in the summary, {error}") from None


def _span(fields: Fields) -> Span:
    return Span(
        fields.integer("start_sample"),
        fields.integer("end_sample"),
        _time(fields, "start_time"),
        fields.number("sample_rate"),
        fields.integer("channels"),
        fields.optional(fields.number, "first_depth_m"),
        fields.optional(fields.number, "channel_spacing_m"),
    )


def _summary(fields: Fields, span: Span) -> Summary:
    def cells(part: Fields, name: str, channels: int) -> int:
        part.require(0 <= (share := part.number(name)) <= 1, f"has a share of {share}")
        return round(share * span.samples * channels)

    bins, widths = fields.parts("striped_share_by_depth"), np.diff(depth_bin_edges(span.channels))
    fields.require(span.samples > 0, "has no samples")
    fields.require(len(bins) == len(widths), f"does not have {len(widths)} shares by depth")
    unknown = fields.part("unknown_share_by_reason")
    strongest = fields.optional(fields.part, "strongest_stripe")
    return Summary(
        minute_ns=_time(fields, "minute"),
        span=span,
        end_time_ns=_time(fields, "end_time"),
        complete=fields.flag("complete"),
        cut_short_by=fields.optional(lambda name: fields.choice(name, Cut), "cut_short_by"),
        first=fields.flag("first"),
        final=fields.flag("final"),
        striped_by_depth=tuple(map(cells, bins, ["share"] * len(bins), widths.tolist())),
        unknown={why: cells(unknown, why, span.channels) for why in Reason if why in unknown},
        stripe_count=fields.integer("stripe_count"),
        strongest=stripe_in(strongest) if strongest else None,
        model_ids=fields.texts("model_ids"),
    )


def _time(fields: Fields, name: str) -> int:
    try:
        return nanoseconds(datetime.fromisoformat(fields.text(name)))
    except (ValueError, OverflowError):
        raise BadRecord(Defect.UNDECODABLE, f"the summary has no valid {name}") from None
