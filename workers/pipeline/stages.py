"""The four stages as the pipeline sees them: their topics, codecs and per-well objects."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from lswlib.data.blocks import FeatureBlock, ProbabilityBlock
from lswlib.fibre.model import Model
from lswlib.fibre.stages.classify import Classify
from lswlib.fibre.stages.coherence import Coherence
from lswlib.fibre.stages.transform import Transform
from lswlib.kafka.connection import Topics
from lswlib.messages.blocks import decode_block, decode_raw
from workers.pipeline.summaries import SegmentAndSummarise


@dataclass(frozen=True)
class Stage:
    name: str
    inputs: tuple[str, ...]
    output: str
    decode: Callable[[Any, str], Any]  # a record's value and its well
    create: Callable[[dict[str, Any] | None], Any]  # one well's object, from its saved state

    @property
    def takes_samples(self) -> bool:
        return self.name == "transform"

    @property
    def gives_events(self) -> bool:
        return self.name == "segment"


def all_stages(
    topics: Topics, models: Callable[[str], Model], summarising: Callable[[], bool] = lambda: True
) -> list[Stage]:
    features = partial(decode_block, expected=FeatureBlock)
    probabilities = partial(decode_block, expected=ProbabilityBlock)
    return [
        Stage("transform", topics.raw, topics.coefficients, decode_raw, partial(Transform, models)),
        Stage(
            "coherence",
            (topics.coefficients,),
            topics.coherence,
            features,
            partial(Coherence, models),
        ),
        Stage(
            "classify",
            (topics.coherence,),
            topics.probabilities,
            features,
            partial(Classify, models),
        ),
        Stage(
            "segment",
            (topics.probabilities,),
            topics.stripes,
            probabilities,
            partial(SegmentAndSummarise, summarising),
        ),
    ]
