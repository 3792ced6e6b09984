"""Following topics in the background."""

import logging
import threading
from collections.abc import Callable

from lswlib.kafka.reading import Reader, Record
from lswlib.messages.rejects import BadRecord

logger = logging.getLogger(__name__)


class Follower:
    """A thread that hands each record to `handle`, and closes its reader when it ends.

    `handle` runs with `changed` held, and those who wait on `changed` are woken after it. A record
    that cannot be decoded is logged and skipped. Any other error ends the thread and is kept.
    """

    def __init__(
        self, reader: Reader, handle: Callable[[Record], None], changed: threading.Condition
    ) -> None:
        self.reader = reader
        self.caught_up = False
        self.error: Exception | None = None
        self._handle = handle
        self._changed = changed
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="stripewatch-follower", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        with self.reader:
            try:
                while not self._stopping.is_set():
                    self._step()
            except Exception as error:
                with self._changed:
                    self.error = error
                    self._changed.notify_all()

    def _step(self) -> None:
        record = self.reader.poll(0.1)
        with self._changed:
            if record:
                try:
                    self._handle(record)
                except BadRecord as error:
                    logger.warning("skipped %s: %s", record.place, error)
            self.caught_up = self.reader.caught_up
            self._changed.notify_all()
