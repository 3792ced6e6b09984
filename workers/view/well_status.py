"""What the page says about one well."""

import base64
import time
from collections import deque
from typing import Any

import numpy as np

from lswlib.data.blocks import STRIPE_THRESHOLD, ProbabilityBlock, Stripe, Unknown
from lswlib.messages.events import event_body
from lswlib.messages.models import Assignment
from workers.view.scrolling import COLUMNS, DECIBELS, ScrollingPlot, Waterfall
from workers.view.striping import Striping

MAX_STRIPES = 200


class WellStatus:
    def __init__(self, name: str, window_ns: int) -> None:
        self.name = name
        self.assignment: Assignment | None = None
        self._latest: ProbabilityBlock | Unknown | None = None
        self._heard_ms = 0
        self._model: str | None = None
        self._results = ScrollingPlot(window_ns)
        self._stripes: deque[Stripe] = deque(maxlen=MAX_STRIPES)
        self.striping = Striping()

    def add_block(self, block: ProbabilityBlock | Unknown, timestamp_ms: int) -> None:
        self.striping.add_block(block)
        self._latest, self._heard_ms = block, timestamp_ms
        self._model = block.model_id or self._model
        if isinstance(block, Unknown):
            self._results.add(block.span, None, block.reason.value)
        else:
            self._results.add(block.span, block.probability)

    def add_stripe(self, stripe: Stripe) -> None:
        if self._stripes and self._stripes[-1].closed_by is None:
            self._stripes.pop()
        self._stripes.append(stripe)

    def status(self) -> dict[str, Any]:
        state, reason = self._state()
        age = max(time.time() - self._heard_ms / 1000, 0.0) if self._latest else None
        return {
            "name": self.name,
            "state": state,
            "reason": reason,
            "age_seconds": age,
            "model_id": self._model,
            "assigned_model_id": self.assignment and self.assignment.model_id,
            **self.striping.figures(self._stripes),
        }

    def detail(self, waterfall: Waterfall) -> dict[str, Any]:
        """The status, the latest events and, once there is any data, the picture."""
        events = [event_body(self.name, stripe) for stripe in reversed(self._stripes)]
        plot = waterfall if waterfall.pieces else self._results
        picture = self._picture(plot, waterfall) if plot.pieces else None
        return self.status() | {"events": events, "picture": picture}

    def _state(self) -> tuple[str, str | None]:
        if self._latest is None:
            return "waiting", None
        if isinstance(self._latest, Unknown):
            return "unknown", self._latest.reason.value
        probability = self._latest.probability[-1]
        if np.isnan(probability):
            return "unknown", "unusable"
        return "striped" if probability >= STRIPE_THRESHOLD else "clean", None

    def _picture(self, plot: ScrollingPlot, waterfall: Waterfall) -> dict[str, Any]:
        """Places along the time axis are fractions of the picture's width."""
        span, end_ns = plot.pieces[-1].span, plot.pieces[-1].end_ns
        width_ns = plot.width_ns(end_ns)
        start_ns = end_ns - width_ns

        def across(first_ns: int, last_ns: int) -> dict[str, float]:
            left, right = ((time_ns - start_ns) / width_ns for time_ns in (first_ns, last_ns))
            return {"left": max(left, 0.0), "right": min(right, 1.0)}

        unknown: list[dict[str, Any]] = []
        previous = None
        for piece in self._results.pieces:
            if piece.reason and piece.start_ns < end_ns and piece.end_ns > start_ns:
                place = across(piece.start_ns, piece.end_ns)
                if piece.reason == previous:
                    unknown[-1]["right"] = place["right"]
                else:
                    unknown.append({"reason": piece.reason, **place})
                previous = piece.reason
            else:
                previous = None
        judged_ns = self._results.pieces[-1].end_ns if self._results.pieces else end_ns
        stripes = [
            {
                **across(stripe.start_time_ns, last_ns),
                "top": stripe.start_channel / span.channels,
                "bottom": stripe.end_channel / span.channels,
                "open": stripe.closed_by is None,
            }
            for stripe in self._stripes
            for last_ns in [stripe.end_time_ns if stripe.closed_by else judged_ns]
            if stripe.start_time_ns < end_ns and last_ns > start_ns
        ]
        probability = self._results.resample(start_ns, end_ns, (COLUMNS,)).tolist()
        shades = waterfall.picture(start_ns, end_ns).tobytes() if waterfall.pieces else b""
        return {
            "start_ms": start_ns / 1e6,
            "end_ms": end_ns / 1e6,
            "channels": span.channels,
            "sample_rate": span.sample_rate,
            "depths_m": span.channel_spacing_m and [span.depth_of(0), span.depth_of(span.channels)],
            "decibels": DECIBELS,
            "shades": base64.b64encode(shades).decode(),
            "probability": [round(value, 3) if 0 <= value <= 1 else None for value in probability],
            "stripes": stripes,
            "unknown": unknown,
        }
