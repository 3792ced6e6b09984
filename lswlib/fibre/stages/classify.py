"""The third stage: coherence features to probabilities."""

import numpy as np

from lswlib.data.blocks import ProbabilityBlock
from lswlib.data.span import Span
from lswlib.fibre.methods.protocol import FlushingStep, State
from lswlib.fibre.parameters import Parameters
from lswlib.fibre.stages.stage import MiddleStage


class Classify(MiddleStage[ProbabilityBlock]):
    def _row_shape(self, model: Parameters) -> tuple[int, ...]:
        return model.detector.row_shapes[1]

    def _step(self, model: Parameters, position: int, state: State | None) -> FlushingStep:
        return model.detector.classifier(position, model.sensitivity, state)

    def _block(self, model: Parameters, span: Span, rows: np.ndarray) -> ProbabilityBlock:
        kinds, edges, horizon = (
            len(model.kinds),
            model.detector.channel_edges,
            model.detector.horizon,
        )
        return ProbabilityBlock(
            span,
            model.id,
            model.detector.hop,
            rows[:, 0].clip(0, 1),
            model.kinds,
            rows[:, 1 : 1 + kinds].clip(0, 1),
            edges,
            rows[:, 1 + kinds : kinds + len(edges)].astype(np.float16),
            horizon,
            None if horizon is None else rows[:, -1].astype(np.float16),
        )
