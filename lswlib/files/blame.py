"""Saying what is wrong with a file, in one safe line that names it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lswlib.core.errors import InputError, StripewatchError


def shown(text: object) -> str:
    """A user's text, safe to print on one line of a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong in reading a file into one line that names it."""
    try:
        yield
    except StripewatchError as error:
        raise InputError(shown(f"{path}: {error}")) from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(shown(f"{path}: {error.strerror}")) from None
    except Exception as error:  # on a damaged file, parsers raise errors of every type
        cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        raise InputError(shown(f"{path}: it is truncated or damaged ({cause})")) from error
