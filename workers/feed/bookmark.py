"""Where a feeder had got to, kept in a small JSON file."""

import hashlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from lswlib.core.atomic import replacing
from lswlib.core.errors import InputError
from lswlib.core.packing import require_version
from lswlib.data.span import Span

VERSION = 1


@dataclass(frozen=True)
class FileStamp:
    """Tells one state of one file from every other."""

    path: str
    size: int
    modified_ns: int

    @classmethod
    def of(cls, path: Path) -> Self:
        status = path.stat()
        return cls(str(path.absolute()), status.st_size, status.st_mtime_ns)


@dataclass(frozen=True)
class Bookmark:
    """The last file begun, the empty span at its `start`, and the last samples `sent`."""

    file: FileStamp
    start: Span
    sent: Span | None

    def save(self, path: Path) -> None:
        with replacing(path) as draft:
            draft.write_text(json.dumps({"version": VERSION, **asdict(self)}, indent=2) + "\n")

    @classmethod
    def load(cls, path: Path) -> Self | None:
        try:
            document = json.loads(path.read_bytes())
            require_version(document, VERSION, "it")
            sent = document["sent"] and Span(**document["sent"])
            return cls(FileStamp(**document["file"]), Span(**document["start"]), sent)
        except FileNotFoundError:
            return None
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise InputError(
                f"cannot read the bookmark {path} ({error}): remove it to go by Kafka alone"
            ) from None


def bookmark_path(folder: Path, topic_id: str, well: str) -> Path:
    """A topic that is made anew has a new id, so an old bookmark never holds data back from it."""
    digest = hashlib.sha256(f"{topic_id}\n{well}".encode()).hexdigest()
    return folder / f"feed-{digest[:24]}.json"
