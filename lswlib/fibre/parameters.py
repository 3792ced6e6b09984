"""A model's content, and its stored form."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from lswlib.classify.report import TrainingReport
from lswlib.core import limits
from lswlib.core.checks import stored_array
from lswlib.core.errors import InputError
from lswlib.core.packing import pack, require_version, unpack
from lswlib.data.span import Span
from lswlib.fibre.methods.layout import Layout
from lswlib.fibre.methods.protocol import Method
from lswlib.fibre.methods.stream.method import StreamMethod
from lswlib.fibre.methods.stream_v1.method import StreamMethod as StreamMethodV1
from lswlib.fibre.methods.window.method import WindowMethod

FORMAT = "stripewatch-model"
VERSION = 2  # the latest; a model keeps the version that it was trained with
RATE_TOLERANCE = 1e-3  # interrogators report the same nominal rate a little differently

_KNOWN: tuple[type[Method], ...] = (StreamMethod, StreamMethodV1, WindowMethod)
_METHODS = {(method.name, method.version): method for method in _KNOWN}


@dataclass(frozen=True, eq=False, repr=False)
class Parameters:
    """All that the stages need to judge one fibre."""

    sample_rate: float
    noise: np.ndarray  # [channel]: the size of a typical first difference; 0 for a dead channel
    kinds: tuple[str, ...]
    sensitivity: float
    detector: Method
    report: TrainingReport

    def __post_init__(self) -> None:
        check_sensitivity(self.sensitivity)

    @property
    def channels(self) -> int:
        return len(self.noise)

    @property
    def layout(self) -> Layout:
        return self.detector.layout

    @property
    def id(self) -> str:
        """A hash of the content."""
        return self._sealed[0]

    def mismatch(self, span: Span) -> str | None:
        """Why this model cannot judge those samples, or None if it can."""
        if span.channels != self.channels:
            return f"the data has {span.channels} channels, but the model is for {self.channels}"
        if not math.isclose(span.sample_rate, self.sample_rate, rel_tol=RATE_TOLERANCE):
            return (
                f"the data is sampled at {span.sample_rate:g} Hz, "
                f"but the model is for {self.sample_rate:g} Hz"
            )
        return None

    def to_bytes(self) -> bytes:
        """The stored form: msgpack, whose `content` is sealed by the id."""
        model_id, content = self._sealed
        version = self.detector.version
        return pack({"format": FORMAT, "version": version, "id": model_id, "content": content})

    def to_record(self) -> bytes:
        """The form on the model topic, whose schema admits only a `version` of 1."""
        envelope = unpack(self.to_bytes(), "the model")
        later = {"version": 1, "model_version": self.detector.version}
        return pack(envelope if self.detector.version == 1 else envelope | later)

    @classmethod
    def from_bytes(cls, payload: bytes) -> Self:
        """The inverse of `to_bytes` and `to_record`. Anything damaged is an `InputError`."""
        if len(payload) > limits.MAX_MODEL_BYTES:
            raise InputError(f"the model is over the limit of {limits.MAX_MODEL_BYTES} bytes")
        envelope = unpack(payload, "the model")
        if not (isinstance(envelope.get("format"), str) and envelope["format"] == FORMAT):
            raise InputError("this is not a stripewatch model")
        envelope["version"] = envelope.get("model_version", envelope.get("version"))
        require_version(envelope, VERSION, "the model")
        model_id, content = envelope.get("id"), envelope.get("content")
        if not (isinstance(model_id, str) and isinstance(content, bytes)) or model_id != _hash(
            content
        ):
            raise InputError("the model is damaged: its content does not match its id")
        model = cls._from_dict(unpack(content, "the model"), envelope["version"])
        # Keep the bytes as they came, so that the id outlives any change in how we write them.
        model.__dict__["_sealed"] = (model_id, content)
        return model

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} {self.id}: {self.detector.name}, "
            f"{self.channels} channels at {self.sample_rate:g} Hz>"
        )

    @cached_property
    def _sealed(self) -> tuple[str, bytes]:
        content = pack(
            {
                "sample_rate": self.sample_rate,
                "noise": self.noise,
                "kinds": self.kinds,
                "sensitivity": float(self.sensitivity),
                "method": self.detector.name,
                "detector": self.detector.to_dict(),
                "report": self.report.to_dict(),
            }
        )
        return _hash(content), content

    @classmethod
    def _from_dict(cls, document: dict[str, Any], version: int) -> Self:
        noise = stored_array(document, "noise", (None,)).astype(float)
        rate = _field(document, "sample_rate", float)
        if (noise < 0).any() or not limits.MIN_SAMPLE_RATE <= rate <= limits.MAX_SAMPLE_RATE:
            raise InputError("the model's noise levels or sample rate are out of range")
        kinds = check_kinds(_field(document, "kinds", list))
        method = _METHODS.get((_field(document, "method", str), version))
        if method is None:
            raise InputError(f"the model's method is not one of format version {version}")
        return cls(
            rate,
            noise,
            kinds,
            _field(document, "sensitivity", float),
            method.from_dict(_field(document, "detector", dict), len(noise), len(kinds)),
            TrainingReport.from_dict(document.get("report")),
        )


Models = Callable[[str], Parameters]


def check_sensitivity(sensitivity: float) -> None:
    if not 0 < sensitivity < 1:
        raise InputError(f"the sensitivity is {sensitivity}; it must lie between 0 and 1")


def check_kinds(kinds: list[Any]) -> tuple[str, ...]:
    if not 1 <= len(kinds) <= limits.MAX_STRIPE_KINDS:
        raise InputError(
            f"there are {len(kinds)} kinds of stripe; the limit is 1 to {limits.MAX_STRIPE_KINDS}"
        )
    if not all(isinstance(kind, str) and 0 < len(kind) <= limits.MAX_KIND_LENGTH for kind in kinds):
        raise InputError(f"a kind of stripe is text of 1 to {limits.MAX_KIND_LENGTH} characters")
    return tuple(kinds)


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _field(document: dict[str, Any], key: str, kind: type) -> Any:
    if not isinstance(document.get(key), kind):
        raise InputError(f"the model's {key} is missing or of the wrong type")
    return document[key]
