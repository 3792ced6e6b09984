"""Why a well gets no model for now."""

from enum import StrEnum

from lswlib.core.errors import StripewatchError


class Obstacle(StrEnum):
    TOO_SHORT = "too_short"
    CONSTANT = "constant"
    MOSTLY_STRIPED = "mostly_striped"
    UNTRAINABLE = "untrainable"  # `lswlib.train` refuses the samples
    FAILED_CHECK = "failed_check"
    PINNED = "pinned"
    INTERNAL = "internal"


class Postponed(StripewatchError):
    def __init__(self, obstacle: Obstacle, detail: str) -> None:
        super().__init__(detail)
        self.obstacle = obstacle
