"""The four stages in one process, for files, audits and tests."""

from collections.abc import Sequence

from lswlib.data.blocks import FeatureBlock, ProbabilityBlock, RawBlock, Reason, Stripe, Unknown
from lswlib.fibre.parameters import Models
from lswlib.fibre.stages.classify import Classify
from lswlib.fibre.stages.coherence import Coherence
from lswlib.fibre.stages.segment import Segment
from lswlib.fibre.stages.transform import Transform

Result = ProbabilityBlock | Unknown | Stripe


class Chain:
    """Gives what the probability and stripe topics would hold for one well, interleaved."""

    def __init__(self, models: Models) -> None:
        self.transform = Transform(models)
        self._coherence = Coherence(models)
        self._classify = Classify(models)
        self._segment = Segment()

    def push(self, block: RawBlock, model_id: str | None) -> list[Result]:
        return self._follow(self.transform.push(block, model_id))

    def flush(self, reason: Reason) -> list[Result]:
        return self._follow(self.transform.flush(reason))

    def _follow(self, blocks: Sequence[FeatureBlock | Unknown]) -> list[Result]:
        return [
            result
            for coefficients in blocks
            for features in self._coherence.push(coefficients)
            for probabilities in self._classify.push(features)
            for result in (probabilities, *self._segment.push(probabilities))
        ]
