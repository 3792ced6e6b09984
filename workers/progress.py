"""What long commands tell the person who waits."""

from collections.abc import Iterator
from dataclasses import dataclass

import click
from tqdm import tqdm

from lswlib.data.blocks import RawBlock
from lswlib.data.recording import Quantity
from lswlib.files.blame import shown
from lswlib.files.source import FileSource


def say(text: str) -> None:
    click.echo("\n".join(map(shown, text.split("\n"))))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def describe(source: FileSource) -> str:
    span = source.span
    gaps = len(source.runs) - 1
    return (
        f"{name_of(source)}: {counted(span.channels, 'channel')}, "
        f"{source.samples / span.sample_rate:.6g} s at {span.sample_rate:.6g} Hz"
        + (f", {counted(gaps, 'gap')}" if gaps else "")
    )


def name_of(source: FileSource) -> str:
    first, *others = source.paths
    return shown(first.name + (f" and {counted(len(others), 'more file')}" if others else ""))


def progress_bar(doing: str, samples: int) -> tqdm:
    """It shows only if there is a terminal."""
    return tqdm(
        desc=doing, total=samples, unit=" samples", unit_scale=True, leave=False, disable=None
    )


@dataclass(frozen=True)
class WithProgress:
    """A source whose reading moves a progress bar."""

    source: FileSource
    doing: str

    @property
    def quantity(self) -> Quantity | None:
        return self.source.quantity

    def blocks(self) -> Iterator[RawBlock]:
        with progress_bar(self.doing, self.source.samples) as bar:
            for block in self.source.blocks():
                yield block
                bar.update(block.span.samples)
