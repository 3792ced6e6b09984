"""Running a model over files, and writing what it found."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from lswlib.core.atomic import replacing
from lswlib.core.errors import InputError
from lswlib.data.blocks import ProbabilityBlock, RawBlock, Stripe, Unknown
from lswlib.fibre.model import Model
from lswlib.fibre.training.train import train
from lswlib.files.blame import shown
from lswlib.files.folders import PROBABILITIES_NAME
from lswlib.files.output import check_outputs
from lswlib.files.results import Findings, ProbabilityTrace, write_segments, write_unknown
from lswlib.files.source import FileSource
from lswlib.plots.overview import Overview
from lswlib.plots.waterfall import plot_waterfall
from workers.progress import WithProgress, counted, describe, name_of, say

OUTPUT_NAMES = ("segments.csv", "unknown.csv", PROBABILITIES_NAME, "waterfall.png")

_LISTED_STRIPES = 20


class Report:
    """Takes in a source's samples and results as they stream past, and then writes its files."""

    def __init__(self, source: FileSource, model_id: str) -> None:
        self.findings = Findings()
        self._source, self._model_id = source, model_id
        self._overview = Overview(source.span)

    def __enter__(self) -> Self:
        self._scratch = tempfile.TemporaryFile()
        self._trace = ProbabilityTrace(self._scratch)
        return self

    def __exit__(self, *exception: object) -> None:
        self._scratch.close()

    def blocks(self) -> Iterator[RawBlock]:
        """The source's blocks. Reading them here, once, is what draws the picture."""
        for block in WithProgress(self._source, "Detecting").blocks():
            self.add_samples(block)
            yield block

    def add_samples(self, block: RawBlock) -> None:
        self._overview.add_samples(block)

    def add(self, result: ProbabilityBlock | Unknown | Stripe) -> None:
        self.findings.add(result)
        if not isinstance(result, Stripe):
            self._trace.add(result)
        if isinstance(result, ProbabilityBlock):
            self._overview.add_probabilities(result)

    def write(self, folder: Path, title: str | None = None) -> None:
        segments, unknown, probabilities, picture = (folder / name for name in OUTPUT_NAMES)
        stripes, unjudged = self.findings.stripes, self.findings.unknown
        write_segments(segments, stripes, self._source)
        write_unknown(unknown, unjudged)
        self._trace.save(probabilities, self._source, self._model_id)
        with replacing(picture) as draft:
            title = title or name_of(self._source)
            plot_waterfall(draft, self._overview, stripes, unjudged, title, self._model_id)


def detect(
    source: FileSource,
    folder: Path,
    model_path: Path | None,
    sensitivity: float | None,
    training: dict[str, Any],
) -> None:
    check_outputs([folder / name for name in OUTPUT_NAMES], [*source.paths, model_path])
    model = model_for(source, model_path, sensitivity, training)
    with Report(source, model.id) as report:
        for result in model.scan(report):
            report.add(result)
        report.write(folder)
    say(_table(report.findings.stripes) + summary(report.findings, source))
    say(f"Wrote {', '.join(OUTPUT_NAMES)} in {folder}")


def model_for(
    source: FileSource, path: Path | None, sensitivity: float | None, training: dict[str, Any]
) -> Model:
    """The model in a file, or else one calibrated on the source itself."""
    say(describe(source))
    if path is None:
        say("No --model given: calibrating on the recording itself.")
        try:
            model = train([source], **training)
        except InputError as error:
            raise InputError(f"{name_of(source)}: {error}") from None
    else:
        model = Model.load(path)
        if mismatch := model.mismatch(source.span):
            raise InputError(f"{shown(path)} does not fit {name_of(source)}: {mismatch}")
    return model if sensitivity is None else model.with_sensitivity(sensitivity)


def summary(findings: Findings, source: FileSource) -> str:
    total = source.span.samples
    striped = sum(stripe.end_sample - stripe.start_sample for stripe in findings.stripes)
    unknown = sum(unknown.span.samples for unknown in findings.unknown)
    reasons = ", ".join(dict.fromkeys(u.reason.replace("_", " ") for u in findings.unknown))
    return (
        f"{counted(len(findings.stripes), 'stripe')}, over {striped / total:.1%} of the time; "
        f"{unknown / total:.1%} is unknown" + (f" ({reasons})." if reasons else ".")
    )


def _table(stripes: list[Stripe]) -> str:
    layout = "{:>3}  {:<27}  {:>17}  {:>11}  {:>5}  {:>5}  {}\n"
    header = layout.format("#", "start", "samples", "channels", "peak", "dB", "kind")
    rows = [header] if stripes else []
    for number, stripe in enumerate(stripes[:_LISTED_STRIPES], 1):
        samples = f"{stripe.start_sample}-{stripe.end_sample}"
        channels = f"{stripe.start_channel}-{stripe.end_channel}"
        peak = f"{stripe.peak_probability:.2f}"
        strength = "" if stripe.strength_db is None else f"{stripe.strength_db:.1f}"
        cells = (number, stripe.start_time, samples, channels, peak, strength, stripe.kind)
        rows.append(layout.format(*cells))
    if len(stripes) > _LISTED_STRIPES:
        rows.append(f"     and {len(stripes) - _LISTED_STRIPES:,} more\n")
    return "".join(rows)
