"""Saying what is wrong with a file, in one safe line that names it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from lswlib.core.errors import InputError, StripewatchError


class Damaged(InputError):
    """The file is cut short or corrupt. Among others, it is a gap."""


class NotARecording(InputError):
    """The file holds something else. Among others, it is left out."""


class Several(InputError):
    """The file holds several recordings, and nothing says which to read."""

    def __init__(self, text: str, datasets: Sequence[str] = ()) -> None:
        super().__init__(text)
        self.datasets = datasets


def shown(text: object) -> str:
    """A user's text, safe to print on one line of a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong in reading a file into one line that names it."""
    try:
        yield
    except InputError as error:
        error.args = (shown(f"{path}: {error}"),)
        raise
    except StripewatchError as error:
        raise InputError(shown(f"{path}: {error}")) from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(shown(f"{path}: {error.strerror or error}")) from None
    except ImportError as error:
        raise InputError(
            f"{shown(path)}: this format needs {error.name}, from the 'formats' extra: "
            "in stripewatch's source folder, run pip install '.[formats]'"
        ) from None
    except Exception as error:  # on a damaged file, parsers raise errors of every type
        cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        raise Damaged(shown(f"{path}: it is truncated or damaged ({cause})")) from error
