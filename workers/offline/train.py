"""Training a model on files, or on what a well has lately sent."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lswlib.core.atomic import replacing
from lswlib.core.errors import InputError
from lswlib.data.blocks import RawBlock
from lswlib.data.recording import Source
from lswlib.fibre.model import Model
from lswlib.fibre.training.train import train
from lswlib.files.blame import shown
from lswlib.files.joining.placing import change_between
from lswlib.files.labels import read_labels
from lswlib.files.options import ReadOptions
from lswlib.files.output import check_outputs
from lswlib.files.source import open_recordings
from lswlib.kafka.connection import Connection
from lswlib.plots.report import plot_report
from workers.feed.recent import RecentData
from workers.progress import counted, describe, name_of, say


@dataclass(frozen=True)
class _Measuring:
    """Raw blocks, with the user's word for what they measure."""

    source: Source
    quantity: str | None

    def blocks(self) -> Iterator[RawBlock]:
        return self.source.blocks()


def train_on_files(
    files: Sequence[Path],
    label_files: Sequence[Path],
    options: ReadOptions,
    output: Path,
    settings: Mapping[str, Any],
) -> None:
    sources = open_recordings(files, options)
    inputs = [path for source in sources for path in source.paths]
    check_outputs([output, _figure_of(output)], [*inputs, *label_files])
    first = sources[0]
    for source in sources[1:]:
        if change := change_between(first.span, source.span, depths=False):
            raise InputError(f"{change} between {name_of(first)} and {name_of(source)}")
    labels = read_labels(label_files, [source.placed for source in sources], options)

    more = f", and {counted(len(sources) - 1, 'more recording')}" if sources[1:] else ""
    given = counted(sum(map(len, labels)), "label") if any(labels) else "no labels"
    say(f"Training with {given} on {describe(first)}{more}")
    _save(train(sources, labels, **settings), output)


def train_on_well(
    connection: Connection,
    well: str,
    seconds: float,
    quantity: str | None,
    output: Path,
    settings: Mapping[str, Any],
) -> None:
    check_outputs([output, _figure_of(output)], [])
    recent = RecentData(connection, well, seconds)
    if not recent.spans:
        raise InputError(f"the raw topic has no recent data from the well {shown(well)}")
    latest = recent.spans[-1]
    length = sum(span.samples for span in recent.spans) / latest.sample_rate
    say(f"Training on the last {length:.6g} s of {well}: {counted(latest.channels, 'channel')}")
    _save(train([_Measuring(recent, quantity)], **settings), output)


def _save(model: Model, output: Path) -> None:
    model.save(output)
    say(model.report.table())
    with replacing(_figure_of(output)) as draft:
        plot_report(model.report, draft)
    say(f"Wrote the model {model.id} to {output}, and a figure to {_figure_of(output)}")


def _figure_of(output: Path) -> Path:
    return output.with_name(f"{output.name}.png")
