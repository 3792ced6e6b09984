"""Well names: free text, which is also the key of every record about the well."""

import reprlib

from lswlib.core.errors import InputError
from lswlib.messages.rejects import BadRecord, Defect

MAX_WELL_CHARACTERS = 128


def check_well(name: str) -> str:
    """Return `name` if it can name a well."""
    if not (
        isinstance(name, str)
        and 0 < len(name) <= MAX_WELL_CHARACTERS
        and name.isprintable()
        and name == name.strip()
    ):
        raise InputError(
            f"{reprlib.repr(name)} cannot name a well: a name is 1 to {MAX_WELL_CHARACTERS} "
            "printable characters, with no space at either end"
        )
    return name


def well_of(key: bytes | None) -> str:
    """The well that a record's key names."""
    if key is None:
        raise BadRecord(Defect.WRONGLY_KEYED, "the record has no key; it must be the well's name")
    try:
        return check_well(key.decode())
    except UnicodeDecodeError:
        raise BadRecord(Defect.WRONGLY_KEYED, "the record's key is not UTF-8 text") from None
    except InputError as error:
        raise BadRecord(Defect.WRONGLY_KEYED, f"the record's key {error}") from None
