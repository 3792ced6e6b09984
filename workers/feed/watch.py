"""Which of a folder's files an interrogator has finished writing."""

import contextlib
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from lswlib.errors import InputError
from lswlib.files.formats import natural_order, open_parts, recordings_in
from lswlib.files.part import Part, ReadOptions, shown
from workers.feed.bookmark import Stamp

PATIENCE_S = 60.0  # how long a file that neither changes nor opens may hold up later ones

_BATCH = 1000

log = logging.getLogger(__name__)


@dataclass
class _Seen:
    stamp: Stamp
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
        resume_at: Stamp | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._folder, self._options, self._settle_s = folder.absolute(), options, settle_s
        self._clock = clock
        self._seen: dict[Path, _Seen] = {}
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
        for path, seen in self._seen.items():
            if seen.done:
                continue
            still_s = self._clock() - seen.since
            if still_s < self._settle_s or len(files) == _BATCH:
                break
            try:
                files.append(open_parts(path, self._options))
            except InputError as error:
                if still_s < max(PATIENCE_S, self._settle_s):
                    break
                log.warning("left out %s", error)
                files.append(None)
            seen.done = True
        return files

    def _look(self) -> None:
        if not self._folder.is_dir():
            raise InputError(f"{shown(self._folder)} is not a folder, so it cannot be followed")
        earlier, self._seen = self._seen, {}
        for path in recordings_in(self._folder):
            with contextlib.suppress(FileNotFoundError):  # renamed or cleared away meanwhile
                stamp, seen = Stamp.of(path), earlier.get(path)
                unchanged = seen and seen.stamp == stamp
                self._seen[path] = seen if seen and unchanged else _Seen(stamp, self._clock())
