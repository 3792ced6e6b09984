"""Running the four stages by hand."""

from itertools import pairwise

from lswlib import RawBlock
from lswlib.core.packing import pack, unpack
from lswlib.fibre.stages.classify import Classify
from lswlib.fibre.stages.coherence import Coherence
from lswlib.fibre.stages.segment import Segment
from lswlib.fibre.stages.transform import Transform


class Stages:
    """Like `Chain`, but able to save its stages and start from what was saved."""

    def __init__(self, *models, saved=None):
        self.models = {model.id: model for model in models}
        self.restore(saved)

    def restore(self, saved):
        first, second, third, last = unpack(saved, "state")["stages"] if saved else [None] * 4
        find = self.models.__getitem__
        self.stages = (
            Transform(find, first),
            Coherence(find, second),
            Classify(find, third),
            Segment(last),
        )

    def save(self):
        return pack({"stages": [stage.state() for stage in self.stages]})

    def push(self, block, model_id):
        transform, coherence, classify, segment = self.stages
        return [
            result
            for coefficients in transform.push(block, model_id)
            for features in coherence.push(coefficients)
            for probabilities in classify.push(features)
            for result in (probabilities, *segment.push(probabilities))
        ]


def blocks(recording, *edges):
    """The blocks between edges. One that reaches the recording's end is marked as the last."""
    span = recording.span
    return [
        RawBlock(span.at(start, end), recording.data[start:end], last=end == span.samples)
        for start, end in pairwise(edges)
    ]
