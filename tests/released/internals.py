"""The only internal names that these tests use. When code moves, only this file changes."""

from lswlib.classify.sticky import StickySmoother
from lswlib.core.packing import pack, unpack
from lswlib.data.blocks import ProbabilityBlock
from lswlib.data.span import Span
from lswlib.fibre.stages.classify import Classify
from lswlib.fibre.stages.coherence import Coherence
from lswlib.fibre.stages.segment import Segment
from lswlib.fibre.stages.transform import Transform
from lswlib.messages.blocks import encode_block, encode_raw
from lswlib.messages.events import encode_event

__all__ = [
    "Classify",
    "Coherence",
    "ProbabilityBlock",
    "Segment",
    "Span",
    "StickySmoother",
    "Transform",
    "encode_block",
    "encode_event",
    "encode_raw",
    "pack",
    "unpack",
]
