"""What a task has produced since its last commit."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Output(NamedTuple):
    topic: str
    key: bytes | None
    value: bytes
    headers: Any = None


@dataclass
class Outbox:
    """`changed` names the wells whose state must be saved."""

    outputs: list[Output] = field(default_factory=list)
    changed: set[str] = field(default_factory=set)
    output_bytes: int = 0
    raw_bytes: int = 0
    oldest_input: float = float("inf")  # the earliest of the input records' timestamps
    #: Metrics and logs wait for the commit, so that they never tell of what was rolled back.
    reports: list[Callable[[], None]] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.outputs or self.changed or self.reports)

    def add(self, output: Output) -> None:
        self.outputs.append(output)
        self.output_bytes += len(output.value)
