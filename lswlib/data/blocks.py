"""What flows between the four stages.

    RawBlock -> transform -> FeatureBlock -> coherence -> FeatureBlock
             -> classify -> ProbabilityBlock -> segment -> Stripe

After the transform, a well's blocks tile its stream: each sample lies in exactly one, and what
cannot be judged lies in an `Unknown`. Every run of judged samples ends with an `Unknown`, which is
how later stages learn to empty their buffers.
"""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from lswlib.data.span import Span, rfc3339

STRIPE_THRESHOLD = 0.5
CLEAN_KIND = "clean"


class Reason(StrEnum):
    """Why samples are unknown, or why a stripe closed."""

    ENDED = "ended"  # stripes only: the signal is clean again
    RANGE_CHANGED = "range_changed"  # stripes only: it goes on as a new stripe at other depths
    UNUSABLE = "unusable"  # the samples are NaN, infinite or constant
    WARM_UP = "warm_up"
    GAP = "gap"
    NO_MODEL = "no_model"
    WRONG_MODEL = "wrong_model"
    MODEL_CHANGED = "model_changed"
    RESTARTED = "restarted"
    QUIET = "quiet"
    END_OF_STREAM = "end_of_stream"


@dataclass(frozen=True, slots=True, eq=False)
class RawBlock:
    """Samples as recorded, [time, channel]. `last` says that no more follow for now."""

    span: Span
    data: np.ndarray
    last: bool = False


@dataclass(frozen=True, slots=True, eq=False)
class FeatureBlock:
    """Wavelet coefficients or coherence features: float32 or int16, laid out as the model says."""

    span: Span
    model_id: str
    values: np.ndarray


@dataclass(frozen=True, slots=True, eq=False)
class ProbabilityBlock:
    """The classifier's verdict on each *frame*: `hop` consecutive samples.

    A frame lies in a stripe exactly when its `probability` is at least `STRIPE_THRESHOLD`.
    """

    span: Span
    model_id: str
    hop: int
    probability: np.ndarray  # float32 [frame]: a stripe at some depth; NaN is unknown
    kinds: tuple[str, ...]
    kind_probability: np.ndarray  # float32 [frame, kind]: each kind, given a stripe
    channel_edges: tuple[int, ...]  # probe p is channels channel_edges[p] to channel_edges[p + 1]
    evidence: np.ndarray  # float16 [frame, probe]: log-odds that the probe is hit; NaN is unknown
    # Neither comes from version 1 models.
    horizon: int | None = None  # samples after which a lasting change becomes background
    strength_db: np.ndarray | None = None  # float16 [frame]: a stripe's power over the background


@dataclass(frozen=True, slots=True)
class Unknown:
    """Samples that were not judged."""

    span: Span
    model_id: str | None
    reason: Reason


@dataclass(frozen=True, slots=True)
class Stripe:
    """A stripe. While it is open, `closed_by` is None and the rest is what is known so far.

    `strength_db` is its power over the background, at the scale where that is greatest.
    `became_background` says that it lasted for the model's whole horizon, and is taken for the
    well's new normal from its end. Version 1 models give None for both.
    """

    start_sample: int
    end_sample: int
    start_channel: int
    end_channel: int
    start_time_ns: int
    end_time_ns: int
    start_depth_m: float | None
    end_depth_m: float | None
    kind: str
    peak_probability: float
    mean_probability: float
    model_id: str
    closed_by: Reason | None
    strength_db: float | None = None
    became_background: bool | None = None

    @property
    def start_time(self) -> str:
        return rfc3339(self.start_time_ns)

    @property
    def end_time(self) -> str:
        return rfc3339(self.end_time_ns)
