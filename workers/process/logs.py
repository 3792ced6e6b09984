"""Structured logs: one event a line, as JSON or as `name=value` text."""

import json
import logging
import sys
from datetime import UTC, datetime
from typing import Any

_log = logging.getLogger("stripewatch")
_WINDOW_SECONDS = 10.0
_LINES_PER_WINDOW = 20


def event(name: str, level: int = logging.INFO, trace: Any = None, **fields: object) -> None:
    _log.log(level, name, exc_info=trace, extra={"fields": fields})


def configure(style: str | None, level: str, secret: str | None) -> None:
    """Send all logging to standard error. Libraries speak only of errors, unless debugging."""
    style = style or ("text" if sys.stderr.isatty() else "json")
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(style, secret))
    handler.addFilter(_Repeats())
    logging.basicConfig(handlers=[handler], level="INFO" if level == "debug" else "ERROR")
    _log.setLevel(level.upper())
    logging.captureWarnings(True)


class _Formatter(logging.Formatter):
    def __init__(self, style: str, secret: str | None) -> None:
        super().__init__()
        self._json, self._secret = style == "json", secret

    def format(self, record: logging.LogRecord) -> str:
        name, fields = record.getMessage(), getattr(record, "fields", None)
        if fields is None:
            name, fields = "message", {"logger": record.name, "text": self._redacted(name)}
        if record.exc_info:
            fields = fields | {"traceback": self._redacted(self.formatException(record.exc_info))}
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level = record.levelname.lower()
        if self._json:
            return json.dumps({"time": time, "level": level, "event": name} | fields)
        pairs = (f"{key}={json.dumps(value)}" for key, value in fields.items())
        return " ".join([time, f"{level:7}", name, *pairs])

    def _redacted(self, text: str) -> str:
        return text.replace(self._secret, "***") if self._secret else text


class _Repeats(logging.Filter):
    """Bounds the log: a bad producer or a library's retries can cause thousands of lines a second.

    A line that follows some that were held back says how many.
    """

    def __init__(self) -> None:
        super().__init__()
        self._windows: dict[object, tuple[float, int]] = {}  # each kind's start, and lines since

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING:
            return True
        ours = hasattr(record, "fields")
        kind = record.msg if ours else (record.pathname, record.lineno)
        allowed = _LINES_PER_WINDOW if ours else 1
        start, lines = self._windows.get(kind, (0.0, 0))
        if record.created - start >= _WINDOW_SECONDS:
            if ours and lines > allowed:
                vars(record)["fields"]["held_back"] = lines - allowed
            start, lines = record.created, 0
        self._windows[kind] = (start, lines + 1)
        return lines < allowed
