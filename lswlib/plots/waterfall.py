"""The picture of a run: amplitude by time and depth with stripes boxed, over their probability."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from lswlib.data.blocks import STRIPE_THRESHOLD, Stripe, Unknown
from lswlib.data.span import Span, rfc3339
from lswlib.plots.overview import Overview

_INK, _FAINT, _UNKNOWN = "#1f2933", "#616e7c", "#9aa5b1"
_KIND_COLOURS = ("#e8450e", "#b01fc4", "#0c9a4e", "#d99a00", "#d1145a", "#7a4a1d")
_MAX_NUMBERED = 30
_TIME_UNITS = (("h", 3600), ("min", 60), ("s", 1))


def plot_waterfall(
    path: Path,
    overview: Overview,
    stripes: Sequence[Stripe],
    unknown: Sequence[Unknown],
    title: str,
    model_id: str,
) -> None:
    """Write the picture. Stripes are numbered as the rows of segments.csv."""
    span = overview.span
    seconds = span.samples / span.sample_rate
    unit, unit_s = next((u for u in _TIME_UNITS if seconds >= 5 * u[1]), _TIME_UNITS[-1])

    def x_of(sample: float) -> float:
        return (sample - span.start_sample) / span.sample_rate / unit_s

    figure = Figure(figsize=(12, 6.4), dpi=130)
    image = figure.add_axes((0.07, 0.275, 0.8, 0.585))
    trace = figure.add_axes((0.07, 0.085, 0.8, 0.15), sharex=image)
    scale = figure.add_axes((0.935, 0.275, 0.012, 0.585))
    _draw_amplitude(image, scale, overview, x_of)
    _draw_probability(trace, overview, x_of)
    legend = _mark_stripes(image, stripes, span, x_of) + _mark_unknown(trace, image, unknown, x_of)

    image.set_xlim(0, x_of(span.end_sample))
    image.tick_params(labelbottom=False)
    origin = rfc3339(span.start_time_ns).replace("T", " ").rstrip("0Z").rstrip(".") + " UTC"
    trace.set_xlabel(f"Time from {origin} ({unit})" if span.start_time_ns else f"Time ({unit})")
    for axes in (image, trace, scale):
        axes.tick_params(colors=_FAINT, labelsize=9)
        axes.spines[:].set_color(_UNKNOWN)

    count = f"{len(stripes) or 'no'} stripe{'' if len(stripes) == 1 else 's'}"
    heading = f"{title if len(title) < 70 else title[:68] + '…'}: {count}"
    facts = (
        f"{span.channels:,} channels  ·  {span.sample_rate:,.6g} Hz  ·  "
        f"{seconds / unit_s:.4g} {unit}  ·  model {model_id[:12]}"
    )
    figure.text(0.07, 0.95, heading, size=14, weight="bold", color=_INK, parse_math=False)
    figure.text(0.07, 0.912, facts, size=9.5, color=_FAINT)
    key = figure.legend(
        handles=legend, loc="lower right", bbox_to_anchor=(0.875, 0.893), ncols=4, frameon=False
    )
    for text in key.get_texts():
        text.set(parse_math=False, size=9.5, color=_INK)
    figure.savefig(path, format="png", facecolor="white")


def _draw_amplitude(axes: Axes, scale: Axes, overview: Overview, x_of: Callable) -> None:
    span, amplitude = overview.span, overview.amplitude()
    columns, rows = amplitude.shape
    low, high = np.quantile(amplitude.compressed(), [0.05, 0.995]) if amplitude.count() else (0, 1)
    end = span.start_sample + columns * overview.samples_per_column
    picture = axes.imshow(
        amplitude.T,
        cmap=colormaps["Blues"].with_extremes(bad="#e4e7eb"),
        vmin=low,
        vmax=float(np.clip(high, 2.5, 8)),
        aspect="auto",
        interpolation="antialiased",
        extent=(0, x_of(end), _y_of(span, rows * overview.channels_per_row), _y_of(span, 0)),
    )
    axes.set_ylim(_y_of(span, span.channels), _y_of(span, 0))
    axes.set_ylabel("Depth along the fibre (m)" if span.channel_spacing_m else "Channel")
    if span.channel_spacing_m:
        channels = axes.twinx()
        channels.set_ylim(span.channels, 0)
        channels.spines[:].set_visible(False)
        channels.set_ylabel("Channel", color=_FAINT, size=9, labelpad=1)
        channels.tick_params(colors=_FAINT, labelsize=8)
    axes.figure.colorbar(picture, scale, extend="max").set_label(
        "Amplitude over the usual at that depth", color=_FAINT, size=9
    )


def _draw_probability(axes: Axes, overview: Overview, x_of: Callable) -> None:
    columns = np.arange(len(overview.probability) + 1)
    edges = x_of(overview.span.start_sample + columns * overview.samples_per_column)
    heights = np.append(overview.probability, overview.probability[-1])
    axes.fill_between(edges, heights, step="post", color=_KIND_COLOURS[0], alpha=0.25, linewidth=0)
    axes.step(edges, heights, where="post", color=_KIND_COLOURS[0], linewidth=1)
    axes.axhline(STRIPE_THRESHOLD, color=_UNKNOWN, linewidth=0.7, linestyle=(0, (4, 4)))
    axes.set(ylim=(-0.04, 1.06), yticks=(0, STRIPE_THRESHOLD, 1), ylabel="P(stripe)")
    axes.spines[["top", "right"]].set_visible(False)


def _mark_stripes(axes: Axes, stripes: Sequence[Stripe], span: Span, x_of: Callable) -> list[Patch]:
    kinds = sorted({stripe.kind for stripe in stripes})
    colours = {kind: _KIND_COLOURS[n % len(_KIND_COLOURS)] for n, kind in enumerate(kinds)}
    margin = x_of(span.end_sample) / 500  # so that a box never hides a thin stripe
    boxes = []
    for number, stripe in enumerate(stripes, 1):
        left, right = x_of(stripe.start_sample) - margin, x_of(stripe.end_sample) + margin
        top, bottom = _y_of(span, stripe.start_channel), _y_of(span, stripe.end_channel)
        colour = colours[stripe.kind]
        boxes.append(Rectangle((left, top), right - left, bottom - top, fill=False, color=colour))
        if len(stripes) <= _MAX_NUMBERED:
            axes.text(
                (left + right) / 2,
                1.012,
                str(number),
                transform=axes.get_xaxis_transform(),
                horizontalalignment="center",
                color=colour,
                size=9,
                weight="bold",
            )
    outlines = PatchCollection(boxes, match_original=True, zorder=3, clip_on=False)
    outlines.set_linewidth(1.5 if len(stripes) <= _MAX_NUMBERED else 0.6)
    axes.add_collection(outlines, autolim=False)
    return [
        Patch(fill=False, color=c, linewidth=1.5, label=f" {k[:24]}") for k, c in colours.items()
    ]


def _mark_unknown(
    trace: Axes, image: Axes, spans: Sequence[Unknown], x_of: Callable
) -> list[Patch]:
    ranges = [
        (x_of(span.start_sample), x_of(span.end_sample) - x_of(span.start_sample))
        for span in (unknown.span for unknown in spans)
    ]
    for axes in (trace, image):
        axes.broken_barh(
            ranges, (0, 1), transform=axes.get_xaxis_transform(), color=_UNKNOWN, alpha=0.45, lw=0
        )
    return [Patch(color=_UNKNOWN, alpha=0.45, linewidth=0, label=" unknown")] if spans else []


def _y_of(span: Span, channel: int) -> float:
    depth = span.depth_of(channel) if span.channel_spacing_m else None
    return channel if depth is None else depth
