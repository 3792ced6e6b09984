"""Which of a folder's files an interrogator has finished writing."""

import contextlib
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from lswlib.core.errors import InputError
from lswlib.files.blame import shown
from lswlib.files.folders import natural_order, recordings_in
from lswlib.files.opening import open_parts
from lswlib.files.options import ReadOptions
from lswlib.files.part import Part
from workers.feed.bookmark import FileStamp

PATIENCE_S = 60.0  # how long a file that neither changes nor opens may hold up later ones

_BATCH = 1000

log = logging.getLogger(__name__)


@dataclass
class _Seen:
    stamp: FileStamp
    inode: int
    since: float
    done: bool = False


class FolderWatch:
    """A file is finished once it has not changed for `settle_s` seconds, and opens.

    One that changes later is offered again. Files up to `resume_at` were sent by an earlier run.
    """

    def __init__(
        self,
        folder: Path,
        options: ReadOptions,
        settle_s: float,
        resume_at: FileStamp | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._folder, self._options, self._settle_s = folder.absolute(), options, settle_s
        self._clock = clock
        self._seen: dict[Path, _Seen] = {}
        self._working_names: set[Path] = set()
        self._complained_of: Path | None = None
        self._look()
        if resume_at and Path(resume_at.path).is_relative_to(self._folder):
            last = natural_order(Path(resume_at.path))
            for path, seen in self._seen.items():
                older = seen.stamp.modified_ns <= resume_at.modified_ns
                seen.done = older and natural_order(path) < last

    def finished(self) -> list[list[Part] | None]:
        """The files that are newly finished, by name, with None for each that is given up on."""
        self._look()
        files: list[list[Part] | None] = []
        waiting = [(path, seen) for path, seen in self._seen.items() if not seen.done]
        for path, seen in waiting[:_BATCH]:
            try:
                if self._clock() - seen.since >= self._settle_s:
                    files.append(open_parts(path, self._options))
                    seen.done = True
            except InputError as error:
                if self._is_overdue(seen):
                    log.warning("left out %s", error)
                    files.append(None)
                    seen.done = True
            if not seen.done and path not in self._working_names:
                if self._complained_of != path and self._is_overdue(waiting[-1][1]):
                    log.warning("later files are waiting for %s to be finished", shown(path))
                    self._complained_of = path
                break
        return files

    def _is_overdue(self, seen: _Seen) -> bool:
        return self._clock() - seen.since >= self._settle_s + PATIENCE_S

    def _look(self) -> None:
        if not self._folder.is_dir():
            raise InputError(f"{shown(self._folder)} is not a folder, so it cannot be followed")
        earlier, self._seen = self._seen, {}
        former_names = {seen.inode: path for path, seen in earlier.items()}
        renamed = set()
        for path in recordings_in(self._folder):
            with contextlib.suppress(FileNotFoundError):  # renamed or cleared away meanwhile
                seen, stamp = earlier.get(path), FileStamp.of(path)
                if seen is None or seen.stamp != stamp:
                    seen = _Seen(stamp, path.stat().st_ino, self._clock())
                    if former_names.get(seen.inode, path) != path:
                        renamed.add(former_names[seen.inode])
                self._seen[path] = seen
        # Some interrogators write under one name, and rename each file when it is complete. That
        # name is never finished, so nothing may wait for it.
        self._working_names |= renamed & self._seen.keys()
