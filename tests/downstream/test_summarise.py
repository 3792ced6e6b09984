"""The summaries' plain stage, against the masks that the mask client paints."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from lswlib.core import packing
from lswlib.data.blocks import ProbabilityBlock, Reason, Unknown
from lswlib.data.mask import Mask
from lswlib.data.span import Span
from lswlib.data.summary import MINUTE_NS, Cut, depth_bin_edges
from lswlib.fibre.stages import summarise
from lswlib.fibre.stages.segment import Segment
from lswlib.fibre.stages.summarise import Summarise
from lswlib.kafka.timeline import Timeline
from lswlib.messages.summaries import decode_summary, encode_summary
from tests.downstream.support import START_NS

EDGES = (0, 5, 11, 16, 22, 27, 33, 38, 45)
CLOCK = Span(0, 0, START_NS, 10.0, 45, 100.0, 2.0)  # 600 samples a minute
HOP = 7


def judged(start, probability, evidence=None, clock=CLOCK, model_id="a"):
    probability = np.asarray(probability, np.float32)
    frames = len(probability)
    evidence = np.full((frames, 8), 9) if evidence is None else evidence
    span, kinds = clock.at(start, start + frames * HOP), np.ones((frames, 1), np.float32)
    return ProbabilityBlock(
        span, model_id, HOP, probability, ("stripe",), kinds, EDGES, evidence.astype(np.float16)
    )


def unknown(start, end, reason, clock=CLOCK):
    return Unknown(clock.at(start, end), None, reason)


def eventful_stream(rng, clock):
    """Stripes that move, cross minutes and have blind probes in and beside them, among breaks."""
    blocks, start = [], 0
    for _ in range(6):
        probability, evidence = [], []
        for _ in range(rng.integers(1, 12)):
            frames, top = rng.choice([1, 9, 40, 200]), rng.integers(7)
            probability += [rng.choice([0.0, 0.9, 1.0, np.nan], p=[0.4, 0.3, 0.2, 0.1])] * frames
            part = np.full((frames, 8), -9.0)
            part[:, top : rng.integers(top + 1, 9)] = 9
            part[rng.random(part.shape) < rng.choice([0, 0.1])] = np.nan
            evidence.append(part)
        blocks.append(
            judged(start, probability, np.concatenate(evidence), clock, rng.choice(["a", "b"]))
        )
        start = blocks[-1].span.end_sample
        reason = Reason(rng.choice(["gap", "warm_up", "quiet", "no_model"]))
        blocks.append(unknown(start, start := start + int(rng.integers(1, 900)), reason, clock))
    return [*blocks, unknown(start, start + 3, Reason.END_OF_STREAM, clock)]


def in_pieces(blocks, frames):
    for block in blocks:
        if isinstance(block, Unknown):
            yield block
            continue
        for first in range(0, len(block.probability), frames):
            part, start = slice(first, first + frames), block.span.start_sample + first * HOP
            yield judged(
                start, block.probability[part], block.evidence[part], block.span, block.model_id
            )


def run(blocks, resume=False):
    """The summaries, the closed stripes, and a mask client's timeline."""
    segment, stage, timeline = Segment(), Summarise(), Timeline(10**6)
    summaries, closed = [], []
    for block in blocks:
        stripes = segment.push(block)
        summaries += stage.push(block, stripes)
        closed += [stripe for stripe in stripes if stripe.closed_by]
        timeline.add_block(block)
        for stripe in stripes:
            timeline.add_stripe(stripe)
        if resume:
            stage = Summarise(packing.unpack(packing.pack(stage.state()), "the state"))
    return summaries, closed, timeline


def outline(summaries):
    return [(s.span.start_sample, s.span.end_sample, s.complete, s.cut_short_by) for s in summaries]


@pytest.mark.parametrize("seed", range(12))
def test_every_count_is_the_mask_clients_whatever_the_blocks(seed, monkeypatch):
    monkeypatch.setattr(summarise, "_CLOSING_FRAMES", 12)  # so that short stripes are compacted too
    rng = np.random.default_rng(seed)
    offset_ns = int(rng.integers(60_000)) * 10**6
    clock = replace(CLOCK, start_time_ns=START_NS + offset_ns, sample_rate=rng.choice([10, 12.5]))
    blocks = eventful_stream(rng, clock)
    summaries, stripes, timeline = run(blocks)

    edges = [0, *(summary.span.end_sample for summary in summaries)]
    assert [summary.span.start_sample for summary in summaries] == edges[:-1]
    assert edges[-1] == blocks[-1].span.end_sample
    for summary in summaries:
        start, end = summary.span.start_sample, summary.span.end_sample
        answer = timeline.by_sample(start, end)
        if summary.complete:
            answer = timeline.by_time(summary.minute_ns, summary.minute_ns + MINUTE_NS)
        assert (answer.start_sample, answer.end_sample, answer.final) == (start, end, True)
        counts = np.bincount(answer.values.ravel(), minlength=3).tolist()
        assert [summary.clean_cells, summary.striped_cells, summary.unknown_cells] == counts
        striped = (answer.values == Mask.STRIPED).sum(axis=0)
        by_depth = [striped[top:bottom].sum() for top, bottom in pairwise(depth_bin_edges(45))]
        assert list(summary.striped_by_depth) == by_depth

        inside = [b for b in blocks if b.span.start_sample < end and b.span.end_sample > start]
        reasons = Counter()
        for block in inside:
            if isinstance(block, Unknown):
                samples = min(block.span.end_sample, end) - max(block.span.start_sample, start)
                reasons[block.reason] += samples * 45
        reasons[Reason.UNUSABLE] = summary.unknown_cells - reasons.total()
        assert summary.unknown == +reasons
        assert set(summary.model_ids) == {block.model_id for block in inside} - {None}
        assert summary.stripe_count == sum(start <= s.start_sample < end for s in stripes)
        overlapping = [s for s in stripes if s.start_sample < end and s.end_sample > start]
        assert summary.strongest in (overlapping or [None])
        assert decode_summary(encode_summary("A", summary)[1]) == ("A", summary)

    for frames in (1, 13):
        assert run(in_pieces(blocks, frames), resume=frames > 1)[0] == summaries


def test_a_minute_is_given_as_soon_as_it_and_its_stripes_have_ended():
    assert outline(run([judged(5, [0] * 85)])[0]) == [(5, 600, False, None)]
    assert run([judged(5, [0] * 84)])[0] == []
    assert run([judged(0, [0] * 80 + [1] * 100)])[0] == []
    first, second = run([judged(0, [0] * 80 + [1] * 100 + [0])])[0]
    assert (first.striped_cells, first.stripe_count, first.first) == (40 * 45, 1, True)
    assert (second.striped_cells, second.stripe_count, second.first) == (600 * 45, 0, False)
    assert first.strongest == second.strongest


def test_the_strongest_stripe_is_the_loudest_not_the_largest():
    block = judged(0, [1] * 30 + [0] + [1] * 2 + [0] * 60)
    stripes = Segment().push(block)
    assert Summarise().push(block, stripes)[0].strongest == stripes[1]
    rated = [
        replace(stripe, strength_db=db) for stripe, db in zip(stripes, (3, 3, 0, 8), strict=True)
    ]
    assert Summarise().push(block, rated)[0].strongest == rated[3]


@pytest.mark.parametrize(
    ("after", "cut"),
    [
        (CLOCK.at(0, 50), Cut.RESTARTED),
        (replace(CLOCK.at(700, 750), channels=9), Cut.FIBRE_CHANGED),
        (replace(CLOCK.at(700, 750), sample_rate=20.0), Cut.FIBRE_CHANGED),
        (replace(CLOCK.at(700, 750), start_time_ns=START_NS), Cut.CLOCK_JUMPED),
        (replace(CLOCK.at(700, 750), start_time_ns=START_NS + 10**15), Cut.CLOCK_JUMPED),
    ],
)
def test_a_minute_that_is_cut_short_says_why(after, cut):
    blocks = [unknown(0, 700, Reason.NO_MODEL), Unknown(after, None, Reason.NO_MODEL)]
    assert outline(run(blocks)[0]) == [(0, 600, True, None), (600, 700, False, cut)]


def test_a_well_that_comes_back_within_the_minute_has_the_rest_of_it_summarised():
    summaries = run([unknown(0, 100, Reason.QUIET), unknown(100, 1200, Reason.GAP)])[0]
    assert outline(summaries) == [
        (0, 100, False, Cut.QUIET),
        (100, 600, False, None),
        (600, 1200, True, None),
    ]
    assert len({dict(encode_summary("A", summary)[0])["ce_id"] for summary in summaries}) == 3


def test_jitter_at_the_edge_of_a_minute_gives_no_second_summary():
    for jitter_ns in (-(10**8) * 3, 10**8 * 3):
        for edge in (599, 600, 601):
            later = replace(CLOCK, start_time_ns=START_NS + jitter_ns)
            blocks = [unknown(0, edge, Reason.GAP), unknown(edge, 1300, Reason.GAP, later)]
            minutes = [(summary.minute_ns, summary.complete) for summary in run(blocks)[0]]
            assert minutes == [(START_NS, True), (START_NS + MINUTE_NS, True)]


def test_only_an_unjudged_well_needs_a_flush():
    stage = Summarise()
    stage.push(unknown(0, 100, Reason.NO_MODEL), [])
    assert stage.unjudged
    assert outline(stage.flush()) == [(0, 100, False, Cut.QUIET)]
    stage.push(unknown(100, 110, Reason.WARM_UP), [])
    assert not stage.unjudged


def test_a_gap_of_years_gives_a_day_of_summaries():
    summaries = run([unknown(0, 600 * 10**7 + 5, Reason.GAP), judged(600 * 10**7 + 5, [0] * 85)])[0]
    assert len(summaries) == 1441
    assert outline(summaries[-1:]) == [(600 * 10**7, 600 * 10**7 + 600, True, None)]


def test_a_minute_with_no_sample_has_no_summary():
    slow = replace(CLOCK, sample_rate=0.005)
    summaries = run([unknown(0, 5, Reason.END_OF_STREAM, slow)])[0]
    assert [summary.span.samples for summary in summaries] == [1] * 5
    assert len({summary.minute_ns for summary in summaries}) == 5


def test_a_stripe_that_will_not_close_holds_summaries_back_for_a_bounded_time():
    evidence = np.tile([9.0] * 4 + [-9.0] * 4, (3001, 1))
    evidence[::2, 7] = np.nan
    blocks = [judged(0, [1] * 3000 + [0], evidence)]
    summaries = run(blocks)[0]
    assert [summary.final for summary in summaries] == [False] * 24 + [True] * 11
    assert {summary.striped_cells / summary.cells for summary in summaries} == {1, 22 / 45}
    pieces = list(in_pieces(blocks, 50))
    assert run(pieces, resume=True)[0] == summaries
    assert run(pieces[:-1])[0] == summaries[:14]
