"""Feeding files that are already complete."""

from collections.abc import Sequence
from pathlib import Path

from lswlib.data.span import rfc3339
from lswlib.files.joining.placing import Placed
from lswlib.files.opening import open_each
from lswlib.files.options import ReadOptions
from workers.feed.feeder import Feeder
from workers.progress import counted, progress_bar, say


def send_files(feeder: Feeder, paths: Sequence[Path], options: ReadOptions) -> None:
    files = open_each(paths, options)
    plan = feeder.plan(files, options)
    if feeder.sent and (covered := len(files) - len({placed.part.path for placed in plan})):
        until = rfc3339(feeder.sent.time_of(feeder.sent.end_sample))
        say(
            f"Left out {counted(covered, 'file')}: {feeder.well} already has its samples up to "
            f"{until}. To send old samples as new ones, add --start-time now."
        )
    if not plan:
        return
    if feeder.sent is None and plan[0].part.start_time_ns is None:
        say("The files give no start time, so times count from 1970; --start-time sets one.")
    with progress_bar("Feeding", sum(placed.span.samples for placed in plan)) as bar:
        for samples in feeder.send(plan):
            bar.update(samples)
    say(f"Sent {extent_of(plan)} of {feeder.well}")


def extent_of(plan: Sequence[Placed]) -> str:
    return f"samples {plan[0].span.start_sample} to {plan[-1].span.end_sample}"
