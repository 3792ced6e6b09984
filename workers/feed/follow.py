"""Feeding a folder's files as an interrogator writes them."""

import logging
import time
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

from lswlib.core.errors import InputError
from lswlib.files.blame import shown
from lswlib.files.folders import natural_order
from lswlib.files.notes import RunningWarnings, on_files
from lswlib.files.options import ReadOptions
from lswlib.files.part import Part
from workers.feed.feeder import Feeder
from workers.feed.send import extent_of
from workers.feed.watch import FolderWatch
from workers.progress import say

_LOOK_EVERY_S = 0.25

log = logging.getLogger(__name__)


class FolderFeeder:
    def __init__(self, feeder: Feeder, folder: Path, options: ReadOptions, settle_s: float) -> None:
        self._feeder, self._folder, self._options = feeder, folder, options
        resume_at = feeder.bookmark.file if feeder.bookmark else None
        self._watch = FolderWatch(folder, options, settle_s, resume_at)
        self._lost = False
        self._warnings = RunningWarnings()

    def run(self) -> NoReturn:
        say(f"Following {self._folder} for {self._feeder.well} (Ctrl-C stops it)")
        while True:
            began = time.monotonic()
            if not self.step():
                # Listing a very large folder must not take a whole core.
                time.sleep(max(_LOOK_EVERY_S, 4 * (time.monotonic() - began)))

    def step(self) -> bool:
        """Send the files that are finished by now, and say whether there were any."""
        files = self._watch.finished()
        if all(file and file[0].start_time_ns for file in files):
            files.sort(key=lambda file: file[0].span.start_time_ns if file else 0)
        for file in files:
            if file and file[0].start_time_ns and self._options.start_time_ns is not None:
                raise InputError("with --follow, --start-time is only for files that give no time")
            try:
                self._lost = file is None or not self._send(file)
            except (InputError, FileNotFoundError) as error:  # it changed while it was read
                log.warning("left out the rest of a file: %s", shown(error))
                self._lost = True
        return bool(files)

    def _send(self, file: list[Part]) -> bool:
        feeder, path = self._feeder, file[0].path
        if not file[0].start_time_ns and self._is_overtaken(path):
            log.warning("left out %s: it has no start time, and a later file is sent", shown(path))
            return not self._lost
        options = replace(self._options, start_time_ns=None) if feeder.bookmark else self._options
        self._warnings.warn_of(on_files([file]))
        resumed = feeder.was_begun(path, final=False)
        plan = feeder.plan([file], options, final=False, after_loss=self._lost)
        for _ in feeder.send(plan, final=False):
            pass
        if plan:
            say(f"Sent {path.name}: {extent_of(plan)}")
        elif not resumed:
            log.warning("left out %s: the well's stream is already past its time", shown(path))
        return True

    def _is_overtaken(self, path: Path) -> bool:
        if self._feeder.bookmark is None:
            return False
        latest = Path(self._feeder.bookmark.file.path)
        ours = latest.is_relative_to(self._folder.absolute())
        return ours and natural_order(path) < natural_order(latest)
