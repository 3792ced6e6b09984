"""Sending files to a well's raw stream, each sample once.

The stream's end is read back from the topic, so a feeder that was killed repeats nothing. The
bookmark adds what the topic cannot say: which file those samples came from, and where the stream
ended if its records have expired.
"""

import logging
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from lswlib.data.span import Span
from lswlib.files.blame import shown
from lswlib.files.joining.order import in_order
from lswlib.files.joining.placing import Placed, change_between
from lswlib.files.notes import RunningWarnings
from lswlib.files.options import ReadOptions
from lswlib.files.part import Part
from lswlib.files.source import FileSource
from lswlib.kafka.connection import Connection
from lswlib.kafka.producer import RawProducer
from workers.feed.bookmark import Bookmark, FileStamp, bookmark_path
from workers.feed.pacing import Pace, Stopwatch
from workers.feed.recent import RecentData
from workers.kafka.metadata import shape_of

log = logging.getLogger(__name__)


class Feeder:
    """`sent` is the span of the well's latest block, whoever sent it.

    That block is looked for in the whole raw topic, or in its last `look_back` seconds.
    """

    def __init__(
        self,
        connection: Connection,
        well: str,
        speed: float,
        state_dir: Path,
        look_back: float | None = None,
    ) -> None:
        self.well = well
        self._speed = speed
        self._latest: Placed | None = None
        self._warnings = RunningWarnings()
        self._producer = RawProducer(connection)
        since_ms = None if look_back is None else round((time.time() - look_back) * 1000)
        tail = RecentData(connection, well, 0, math.inf, since_ms).spans
        self._bookmark_path = bookmark_path(state_dir, _topic_id(connection), well)
        self.bookmark = Bookmark.load(self._bookmark_path)
        noted = self.bookmark.sent if self.bookmark else None
        self.sent = tail[-1] if tail else noted
        if _end(self.sent) < _end(noted):
            self.bookmark = None  # another producer has since restarted the stream

    def plan(
        self,
        files: Sequence[Sequence[Part]],
        options: ReadOptions,
        final: bool = True,
        after_loss: bool = False,
    ) -> list[Placed]:
        """What the well still lacks of `files`. Unless they are `final`, the last may yet grow.

        `after_loss` of a file, one that does not know its time is not joined to the stream.
        """
        in_time = dict.fromkeys(part.path for part in in_order(files, options))
        by_path = {file[0].path: file for file in files}
        files = [_undated_if_unset(by_path[path]) for path in in_time]
        begun = [n for n, file in enumerate(files) if self.was_begun(file[0].path, final)]
        before, plan = self.sent, []
        if self.bookmark and begun and options.start_time_ns is None:
            file, *files = files[begun[0] :]
            source = FileSource([file], options, self.bookmark.start)
            self._latest = source.placed[-1]
            plan = [placed.after(_end(self.sent)) for placed in source.placed]
            plan = [placed for placed in plan if placed.span.samples]
            before = plan[-1].span if plan else before
        if files:
            if after_loss and before and files[0][0].start_time_ns is None:
                before = before.at(before.end_sample, before.end_sample + 1)
            source = FileSource(files, options, before, self._part_ending(before, files))
            self._warnings.warn_of([*source.notes, *_on_quantity(source)])
            plan += source.placed
        self._latest = plan[-1] if plan else self._latest
        return plan

    def _part_ending(self, span: Span | None, files: Sequence[Sequence[Part]]) -> Part | None:
        """The part with which `span` ends, if `files` that overlap it can still be compared."""
        if self._latest is None or self._latest.span.end_sample != _end(span):
            return None
        path = self._latest.part.path
        return self._latest.part if path.exists() and path != files[0][0].path else None

    def send(self, plan: Sequence[Placed], final: bool = True) -> Iterator[int]:
        """Publish a plan, giving the number of samples in each block as it goes."""
        pace, stopwatch = Pace(self._speed), Stopwatch()
        if plan and self.sent and (change := change_between(self.sent, plan[0].span)):
            log.warning(shown(f"{change} at {plan[0].part.path}: the well needs a new model"))
        for path, group in groupby(plan, lambda placed: placed.part.path):
            parts = list(group)
            start = parts[0].span.at(parts[0].span.start_sample, parts[0].span.start_sample)
            resumed = self.bookmark if self.was_begun(path, final) else None
            self._note(Bookmark(FileStamp.of(path), resumed.start if resumed else start, self.sent))
            for placed in parts:
                for block in placed.blocks(last=final and placed is plan[-1]):
                    self._producer.flush()  # so that a slow broker does not fill our memory
                    for due_s, piece in pace.pieces(block):
                        time.sleep(stopwatch.until(due_s))
                        self._producer.send_block(self.well, piece)
                        self.sent = piece.span
                        yield piece.span.samples
        if plan and self.bookmark:
            self._note(replace(self.bookmark, sent=self.sent))

    def was_begun(self, path: Path, final: bool) -> bool:
        if self.bookmark is None or self.bookmark.file.path != str(path.absolute()):
            return False
        stamp = FileStamp.of(path)
        return stamp == self.bookmark.file or (not final and stamp.size > self.bookmark.file.size)

    def _note(self, bookmark: Bookmark) -> None:
        self._producer.flush()
        bookmark.save(self._bookmark_path)
        self.bookmark = bookmark


def _on_quantity(source: FileSource) -> Iterator[tuple[Path, str]]:
    if (quantity := source.quantity) in ("velocity", "phase"):
        remedy = f"give --quantity {quantity} to `trainer` or `train --well`"
        yield source.paths[0], f"it holds {quantity}, which raw blocks do not say: {remedy}"


def _undated_if_unset(file: Sequence[Part]) -> Sequence[Part]:
    """A file that starts at the stroke of 1970 comes from a clock that was never set."""
    unset = len(file) == 1 and file[0].start_time_ns == 0
    return [replace(file[0], start_time_ns=None)] if unset else file


def _end(span: Span | None) -> int:
    return span.end_sample if span else 0


def _topic_id(connection: Connection) -> str:
    topic = connection.topics.raw[0]
    return f"{topic} {shape_of(connection.admin(), topic).id}"
