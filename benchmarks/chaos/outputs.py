"""Each well's probabilities, stripe events and summaries: as they must be, and as they are."""

from collections.abc import Iterable

from benchmarks import pipeline_rig as rigs
from lswlib.data.blocks import ProbabilityBlock, RawBlock, Stripe
from lswlib.fibre.model import Model
from lswlib.fibre.stages.chain import Chain
from lswlib.fibre.stages.segment import Segment
from lswlib.fibre.stages.summarise import Summarise
from lswlib.kafka.connection import Connection
from lswlib.kafka.reading import Reader
from lswlib.messages.blocks import decode_block
from lswlib.messages.summaries import encode_summary


def offline(
    well: str, blocks: Iterable[RawBlock], model: Model, judged_from: int = 0
) -> rigs.Streams:
    """What one process makes of the blocks, if the well has no model before `judged_from`."""
    chain, segment, summarise = Chain(lambda _: model), Segment(), Summarise()
    results = [
        result
        for block in blocks
        for result in chain.push(
            block, model.id if block.span.start_sample >= judged_from else None
        )
    ]
    summaries = [
        encode_summary(well, summary)[1]
        for result in results
        if not isinstance(result, Stripe)
        for summary in summarise.push(result, segment.push(result))
    ]
    return rigs.encoded(well, results) | {(well, "summaries"): summaries}


def judged_from(well: str, streams: rigs.Streams) -> int:
    """The first sample that was published under a model."""
    blocks = (decode_block(each, well, ProbabilityBlock) for each in streams[well, "probabilities"])
    return next((block.span.start_sample for block in blocks if block.model_id), 0)


def published(connection: Connection) -> rigs.Streams:
    summaries: rigs.Streams = {}
    with Reader(connection, connection.topics.summaries) as reader:
        for record in reader:
            well = (record.key or b"").decode()
            summaries.setdefault((well, "summaries"), []).append(record.value or b"")
    return rigs.published(connection) | summaries
