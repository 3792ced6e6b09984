"""The picture of what training learnt: the chosen indices, and how Gaussian they are."""

import os

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lswlib.classify.report import NORMAL_SCORES, TrainingReport, printable

_INK, _FAINT, _BAR = "#1f2933", "#9aa5b1", "#2f6fad"
_MAX_BARS = 16
_MAX_CLASSES = 10  # as many as there are distinct colours
_PANELS = 4
_MAX_NAME = 48


def plot_report(report: TrainingReport, path: str | os.PathLike[str]) -> None:
    """Write a PNG: discrepancies on the left, normal quantile plots of the best on the right."""
    figure = Figure(figsize=(12, 5.6), dpi=130, layout="constrained")
    figure.suptitle(report.accuracy_line(), color=_INK, fontweight="bold")
    halves = figure.add_gridspec(1, 2, width_ratios=(6, 5))
    left, right = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    _draw_discrepancies(left.subplots(), report)
    panels = right.subplots(2, _PANELS // 2, sharex=True, sharey=True).ravel()
    for feature, axes in enumerate(panels):
        if feature < len(report.feature_names):
            _draw_quantiles(axes, report, feature)
        else:
            axes.remove()
    names = [_shown(name) for name in report.class_names[:_MAX_CLASSES]]
    panels[0].legend(panels[0].lines[1:], names, fontsize=8, frameon=False)
    right.supxlabel("Gaussian quantile: on the line, the assumption holds", fontsize=10)
    right.supylabel("Observed quantile, standardised", fontsize=10)
    figure.savefig(path, format="png")


def _draw_discrepancies(axes: Axes, report: TrainingReport) -> None:
    scores = report.discrepancies[:_MAX_BARS]
    rows = np.arange(len(scores))
    axes.bar_label(axes.barh(rows, scores, color=_BAR), fmt="%.2f", padding=3, fontsize=8)
    axes.set_yticks(rows, [_shown(name) for name in report.feature_names[:_MAX_BARS]], fontsize=9)
    axes.invert_yaxis()
    axes.margins(x=0.1)
    axes.set_xlabel("Discrepancy between classes")
    axes.set_title(f"The best {len(scores)} of {len(report.feature_names)} indices", fontsize=10)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_quantiles(axes: Axes, report: TrainingReport, feature: int) -> None:
    axes.plot(NORMAL_SCORES, NORMAL_SCORES, color=_FAINT, linewidth=1)
    for quantiles in report.quantiles[:_MAX_CLASSES, feature]:
        axes.plot(NORMAL_SCORES, quantiles, marker=".", markersize=4, linewidth=0.8)
    axes.set_title(_shown(report.feature_names[feature]), fontsize=9)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)


def _shown(name: str) -> str:
    """A user's text, short enough to fit and with no meaning as mathtext."""
    text = printable(name)
    text = text if len(text) <= _MAX_NAME else f"{text[: _MAX_NAME - 1]}…"
    return text.replace("$", r"\$")
