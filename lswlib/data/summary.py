"""How good one minute of a well's data was."""

from dataclasses import dataclass
from enum import StrEnum

from lswlib.data.blocks import Reason, Stripe
from lswlib.data.span import Span

MINUTE_NS = 60 * 10**9
DEPTH_BINS = 32


class Cut(StrEnum):
    """Why a summary ends before its minute does."""

    END_OF_STREAM = "end_of_stream"
    QUIET = "quiet"
    RESTARTED = "restarted"
    FIBRE_CHANGED = "fibre_changed"  # its channels, depths or sample rate
    CLOCK_JUMPED = "clock_jumped"


@dataclass(frozen=True, slots=True)
class Summary:
    """The mask of `span`, counted in *cells*: one sample of one channel each."""

    minute_ns: int
    span: Span
    end_time_ns: int
    complete: bool  # the span is the whole minute
    cut_short_by: Cut | None
    first: bool  # the samples before it have no summary
    final: bool  # if not, a stripe that would not close is counted at every depth
    striped_by_depth: tuple[int, ...]  # between the `depth_bin_edges`
    unknown: dict[Reason, int]
    stripe_count: int  # of those that begin in the span
    strongest: Stripe | None  # of those that overlap it
    model_ids: tuple[str, ...]

    @property
    def cells(self) -> int:
        return self.span.samples * self.span.channels

    @property
    def striped_cells(self) -> int:
        return sum(self.striped_by_depth)

    @property
    def unknown_cells(self) -> int:
        return sum(self.unknown.values())

    @property
    def clean_cells(self) -> int:
        return self.cells - self.striped_cells - self.unknown_cells


def depth_bin_edges(channels: int) -> list[int]:
    """The channels that divide a fibre into equal parts."""
    bins = min(channels, DEPTH_BINS)
    return [edge * channels // bins for edge in range(bins + 1)]
