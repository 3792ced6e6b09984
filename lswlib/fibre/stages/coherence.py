"""The second stage: wavelet coefficients to coherence features."""

import numpy as np

from lswlib.data.blocks import FeatureBlock
from lswlib.data.span import Span
from lswlib.fibre.methods.protocol import FlushingStep, State
from lswlib.fibre.parameters import Parameters
from lswlib.fibre.stages.stage import MiddleStage


class Coherence(MiddleStage[FeatureBlock]):
    def _row_shape(self, model: Parameters) -> tuple[int, ...]:
        return model.detector.row_shapes[0]

    def _step(self, model: Parameters, position: int, state: State | None) -> FlushingStep:
        return model.detector.coherence(position, state)

    def _block(self, model: Parameters, span: Span, rows: np.ndarray) -> FeatureBlock:
        return FeatureBlock(span, model.id, rows)
