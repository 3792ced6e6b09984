"""What a task makes of each kind of input record."""

import json
import time
from dataclasses import replace
from itertools import pairwise

import pytest

from benchmarks.pipeline_rig import cut, put_in_force, spread_wells
from lswlib.core import limits, packing
from lswlib.data.blocks import FeatureBlock, RawBlock, Reason, Unknown
from lswlib.fibre.stages.transform import Transform
from lswlib.messages.blocks import decode_block, encode_block, encode_raw
from workers.pipeline import processor as processor_module
from workers.pipeline.checkpoint import SavedWell
from workers.pipeline.processor import Processor
from workers.pipeline.record_batches import InputRecord

WELL, ELSEWHERE, _, NEIGHBOUR, _, _, THIRD = spread_wells(7, 3)


class Bench:
    """Partition 0 of one stage. Its state goes through its stored form after every record."""

    def __init__(self, context, stage):
        self.blocks, self.rejects, self.saved = [], [], {}
        self._context, self._stage, self._offset = context, stage, 0

    def take(self, key, value):
        processor = self.restored()
        key = key.encode() if isinstance(key, str) else key
        processor.take(InputRecord(self._offset, 0, key, value), time.monotonic(), 0.0)
        self._offset += 1
        self.commit(processor)

    def raw(self, *blocks, well=WELL):
        for block in blocks:
            self.take(well, encode_raw(well, block))

    def restored(self):
        saved = {name: SavedWell.decode(payload) for name, payload in self.saved.items()}
        return Processor(self._context, self._stage, self._stage.inputs[0], 0, saved)

    def commit(self, processor):
        outbox, states = processor.empty_outbox()
        self.saved |= {name: state and state.encode() for name, state in states.items()}
        self.saved = {name: payload for name, payload in self.saved.items() if payload}
        for report in outbox.reports:
            report()
        for output in outbox.outputs:
            if output.topic == self._stage.output:
                self.blocks.append(decode_block(output.value, output.key.decode(), FeatureBlock))
            else:
                self.rejects.append(json.loads(output.value))

    def unknown(self, reason):
        spans = [b.span for b in self.blocks if isinstance(b, Unknown) and b.reason is reason]
        return [(span.start_sample, span.end_sample) for span in spans]

    def tiles(self, end):
        spans = [block.span for block in self.blocks]
        joined = all(a.end_sample == b.start_sample for a, b in pairwise(spans))
        return joined and (spans[0].start_sample, spans[-1].end_sample) == (0, end)

    def count(self, name, **labels):
        return self._context.metrics.registry.get_sample_value(f"stripewatch_{name}_total", labels)


@pytest.fixture
def bench(context, stages, small_well):
    put_in_force(context.connection, small_well.model, [WELL, NEIGHBOUR, THIRD])
    return Bench(context, stages["transform"])


@pytest.fixture
def blocks(small_well):
    return list(cut(small_well.recording, 1000, 4000))


def altered(block, **fields):
    return packing.pack(packing.unpack(encode_raw(WELL, block), "it") | fields)


def test_bad_records_are_rejected_and_their_span_becomes_unknown(bench, blocks):
    bad = [
        (WELL, b"\xc1 not msgpack", "undecodable"),
        (WELL, None, "undecodable"),
        (None, encode_raw(WELL, blocks[1]), "wrongly_keyed"),
        (b"\xff", encode_raw(WELL, blocks[1]), "wrongly_keyed"),
        (NEIGHBOUR, encode_raw(WELL, blocks[1]), "wrongly_keyed"),
        (ELSEWHERE, encode_raw(ELSEWHERE, blocks[1]), "wrongly_keyed"),
        (WELL, bytes(limits.MAX_MESSAGE_BYTES + 1), "oversized"),
        (WELL, altered(blocks[1], samples=blocks[1].data[0]), "wrongly_shaped"),
        (WELL, altered(blocks[1], start_sample=2**52), "wrongly_shaped"),
        (WELL, altered(blocks[1], version=2), "future_version"),
    ]
    bench.raw(blocks[0])
    for key, value, _ in bad:
        bench.take(key, value)
    bench.raw(*blocks[2:])

    found = [(note["offset"], note["reason"]) for note in bench.rejects]
    assert found == [(offset, reason) for offset, (*_, reason) in enumerate(bad, 1)]
    assert "murmur2" in bench.rejects[5]["detail"]
    assert bench.unknown(Reason.GAP)[-1] == (1000, 2000)
    assert bench.tiles(4000)
    assert bench.count("rejects", stage="transform", reason="wrongly_keyed") == 4
    assert list(bench.saved) == [WELL]


def test_a_repeat_is_counted_and_a_late_block_is_rejected(bench, blocks):
    bench.raw(blocks[0], blocks[0], blocks[2], blocks[1], blocks[3])
    assert [(note["reason"], note["offset"]) for note in bench.rejects] == [("late", 3)]
    assert (bench.count("repeats", well=WELL), bench.count("gaps", well=WELL)) == (1, 1)
    assert bench.count("samples", stage="transform", well=WELL) == 3000
    assert bench.tiles(4000)


def test_a_restarted_feeder_begins_a_new_run(bench, blocks):
    again = replace(blocks[0].span, start_time_ns=60 * 10**9)
    bench.raw(blocks[0], blocks[1], RawBlock(again, blocks[0].data))
    assert bench.unknown(Reason.RESTARTED)[0][1] == 2000
    assert [start for start, _ in bench.unknown(Reason.WARM_UP)] == [0, 0]
    assert not bench.rejects


def test_a_model_is_used_from_the_first_block_after_it_is_published(
    context, stages, small_well, blocks, caplog
):
    bench = Bench(context, stages["transform"])
    bench.raw(blocks[0])
    put_in_force(context.connection, small_well.model, [WELL])
    bench.raw(blocks[1], RawBlock(replace(blocks[2].span, channels=8), blocks[2].data[:, :8]))
    assert bench.unknown(Reason.NO_MODEL) == [(0, 1000)]
    assert bench.unknown(Reason.WARM_UP)[0][0] == 1000
    assert bench.unknown(Reason.WRONG_MODEL)[-1] == (2000, 3000)
    details = {record.msg: record.fields.get("detail") for record in caplog.records}
    assert "model publish" in details["no_model"]
    assert details["wrong_model"] == "the data has 8 channels, but the model is for 64"


def test_only_a_well_that_has_been_quiet_for_long_enough_is_flushed(bench, blocks):
    bench.raw(blocks[0])
    processor = bench.restored()
    processor.take(
        InputRecord(1, 0, NEIGHBOUR.encode(), encode_raw(NEIGHBOUR, blocks[1])), 0.0, 5.0
    )
    for watched, flushed in ((9.9, []), (10.0, [1000]), (14.9, [1000]), (99.0, [1000, 2000])):
        processor.flush_quiet(watched)
        bench.commit(processor)
        assert [end for _, end in bench.unknown(Reason.QUIET)] == flushed


def test_a_record_that_breaks_the_stage_costs_only_its_own_span(bench, blocks, monkeypatch):
    push = Transform.push

    def fragile(self, block, model_id):
        results = push(self, block, model_id)
        if model_id and block.span.start_sample == 1000:
            raise ZeroDivisionError("a bug")
        return results

    monkeypatch.setattr(Transform, "push", fragile)
    bench.raw(blocks[0], blocks[1], blocks[0], *blocks[2:])
    [note] = bench.rejects
    assert (note["reason"], note["detail"]) == ("unprocessable", "ZeroDivisionError: a bug")
    assert bench.tiles(4000)
    assert bench.unknown(Reason.WARM_UP)[-1][0] == 2000


def test_past_the_limit_an_idle_well_is_forgotten_and_an_active_one_is_not(
    bench, blocks, monkeypatch
):
    monkeypatch.setattr(processor_module, "MAX_WELLS", 2)
    for well in (WELL, NEIGHBOUR, THIRD):
        bench.raw(blocks[2], well=well)
    assert [(note["well"], note["reason"]) for note in bench.rejects] == [(THIRD, "too_many_wells")]
    bench.raw(blocks[3], well=NEIGHBOUR)
    bench.raw(blocks[2], well=THIRD)
    assert set(bench.saved) == {WELL, THIRD}


def test_a_later_stage_reports_lost_blocks_as_a_gap_and_rejects_forged_ones(
    context, stages, bench, blocks
):
    bench.raw(*blocks)
    first, lost, *rest = [block for block in bench.blocks if isinstance(block, FeatureBlock)]
    forged = [first, replace(rest[0], model_id="0" * 16), replace(rest[0], values=first.values[:1])]
    coherence = Bench(context, stages["coherence"])
    for block in (bench.blocks[0], first, *forged, *rest, bench.blocks[-1]):
        coherence.take(WELL, encode_block(WELL, block))
    assert [note["offset"] for note in coherence.rejects] == [2, 3, 4]
    assert coherence.unknown(Reason.GAP) == [(lost.span.start_sample, lost.span.end_sample)]
    assert coherence.tiles(4000)
