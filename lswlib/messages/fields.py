"""Checked access to the fields of a message that anyone may have written."""

import copy
import json
import reprlib
from collections.abc import Callable
from enum import StrEnum
from typing import Any, Self, TypeVar

import numpy as np

from lswlib.core import limits, packing
from lswlib.core.errors import InputError
from lswlib.messages.rejects import BadRecord, Defect

MAX_JSON_BYTES = 2**16
_MAX_INTEGER = 2**63 - 1

Value = TypeVar("Value")
Choice = TypeVar("Choice", bound=StrEnum)


class Fields:
    """A decoded message of a known version. `what` names it in errors."""

    def __init__(self, document: dict[str, Any], version: int, what: str) -> None:
        self._document = document
        self._what = what
        try:
            packing.require_version(document, version, what)
        except InputError as error:
            found = document.get("version")
            newer = type(found) is int and found > version
            defect = Defect.FUTURE_VERSION if newer else Defect.UNDECODABLE
            raise BadRecord(defect, str(error)) from None

    @classmethod
    def from_msgpack(cls, payload: bytes | None, version: int, what: str) -> Self:
        payload = _within(limits.MAX_MESSAGE_BYTES, payload, what)
        try:
            document = packing.unpack(payload, what)
        except InputError as error:
            bad_array = isinstance(error, packing.ArrayError)
            defect = Defect.WRONGLY_SHAPED if bad_array else Defect.UNDECODABLE
            raise BadRecord(defect, str(error)) from None
        return cls(document, version, what)

    @classmethod
    def from_json(cls, payload: bytes | None, version: int, what: str) -> Self:
        payload = _within(MAX_JSON_BYTES, payload, what)
        try:
            document = json.loads(payload)
        except (ValueError, RecursionError):
            raise BadRecord(Defect.UNDECODABLE, f"{what} is not valid JSON") from None
        if not isinstance(document, dict):
            raise BadRecord(Defect.UNDECODABLE, f"{what} is not a JSON object")
        return cls(document, version, what)

    def integer(self, name: str) -> int:
        return self._get(name, "a 64-bit integer", _is_integer)

    def number(self, name: str) -> float:
        return float(self._get(name, "a finite number", _is_number))

    def flag(self, name: str) -> bool:
        return self._get(name, "true or false", lambda value: type(value) is bool)

    def text(self, name: str) -> str:
        return self._get(name, "text", _is_text)

    def choice(self, name: str, choices: type[Choice]) -> Choice:
        expected = f"one of {', '.join(choices)}"
        return choices(self._get(name, expected, lambda v: _is_text(v) and v in list(choices)))

    def integers(self, name: str) -> tuple[int, ...]:
        return tuple(self._get(name, "a list of integers", _is_list_of(_is_integer)))

    def texts(self, name: str) -> tuple[str, ...]:
        return tuple(self._get(name, "a list of text", _is_list_of(_is_text)))

    def array(self, name: str) -> np.ndarray:
        expected = "an array (a map of exactly dtype, shape and data)"
        return self._get(name, expected, lambda value: isinstance(value, np.ndarray))

    def part(self, name: str) -> Self:
        """The fields of a map inside this message."""
        return self._inner(self._get(name, "a map", _is_map))

    def parts(self, name: str) -> list[Self]:
        return list(map(self._inner, self._get(name, "a list of maps", _is_list_of(_is_map))))

    def __contains__(self, name: str) -> bool:
        return name in self._document

    def optional(self, read: Callable[[str], Value], name: str) -> Value | None:
        """`read(name)`, or None if the field is absent or null."""
        return None if self._document.get(name) is None else read(name)

    def require(self, condition: bool, complaint: str) -> None:
        """Refuse a message whose fields do not fit together."""
        if not condition:
            raise BadRecord(Defect.WRONGLY_SHAPED, f"{self._what} {complaint}")

    def require_well(self, keyed: str) -> None:
        if (named := self.text("well")) != keyed:
            raise BadRecord(
                Defect.WRONGLY_KEYED,
                f"{self._what} is for well {reprlib.repr(named)}, but its key is {keyed!r}",
            )

    def _inner(self, document: dict[str, Any]) -> Self:
        inner = copy.copy(self)
        inner._document = document
        return inner

    def _get(self, name: str, expected: str, accepts: Callable[[Any], bool]) -> Any:
        if name not in self._document:
            raise BadRecord(Defect.UNDECODABLE, f"{self._what} has no {name}")
        if not accepts(value := self._document[name]):
            raise BadRecord(Defect.UNDECODABLE, f"{self._what} has a {name} that is not {expected}")
        return value


def _within(limit: int, payload: bytes | None, what: str) -> bytes:
    if not payload:
        raise BadRecord(Defect.UNDECODABLE, f"{what} is empty")
    if len(payload) > limit:
        raise BadRecord(Defect.OVERSIZED, f"{what} has {len(payload)} bytes; the limit is {limit}")
    return payload


def _is_integer(value: Any) -> bool:
    return type(value) is int and abs(value) <= _MAX_INTEGER


def _is_number(value: Any) -> bool:
    return _is_integer(value) or (type(value) is float and abs(value) < float("inf"))


def _is_text(value: Any) -> bool:
    # JSON can spell half a surrogate pair, which nothing downstream could encode again.
    return type(value) is str and value.encode(errors="ignore").decode() == value


def _is_map(value: Any) -> bool:
    return type(value) is dict


def _is_list_of(accepts: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: type(value) is list and all(map(accepts, value))
