"""Defaults that both the command line's help and the code behind it need."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

STAGES = ("transform", "coherence", "classify", "segment")
PARTITIONS = 6
RETENTION_HOURS = 24.0
OUTPUT_RETENTION_HOURS = 30 * 24.0
HTTP_HOST = "127.0.0.1"
HTTP_PORT = 6066


@dataclass(frozen=True)
class WorkerSettings:
    """What `stripewatch worker` can be told, apart from the connection. Times are in seconds."""

    stages: tuple[str, ...] = STAGES
    quiet_after: float = 10.0
    session_timeout: float = 10.0
    stall_timeout: float = 180.0
    skip_lost_input: bool = False
    accept_partitions: bool = False
    http_host: str = HTTP_HOST
    http_port: int | None = None


@dataclass(frozen=True)
class TrainerSettings:
    """What `stripewatch trainer` can be told, apart from the connection."""

    seconds: float = 40.0
    sensitivity: float | None = None
    training: Mapping[str, Any] = field(default_factory=dict)  # for `lswlib.train`
    quantity: str | None = None  # raw blocks do not say
    stall_timeout: float = 600.0
    http_host: str = HTTP_HOST
    http_port: int | None = None
