import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lswlib.data.blocks import ProbabilityBlock, Reason, Unknown
from lswlib.data.span import Span
from lswlib.fibre.methods.segmenting import likeliest_range
from lswlib.fibre.stages.segment import Segment

CLOCK = Span(0, 0, 10**18, 1000.0, 80, first_depth_m=100.0, channel_spacing_m=2.0)


def block(start, probabilities, probes=range(8), kind=(0.2, 0.8)):
    """Frames of 4 samples on 8 probes of 10 channels."""
    frames = len(probabilities)
    evidence = np.where(np.isin(range(8), probes), 9, -9)
    return ProbabilityBlock(
        CLOCK.at(start, start + 4 * frames),
        "m",
        4,
        np.array(probabilities, np.float32),
        ("hum", "knock"),
        np.tile(np.float32(kind), (frames, 1)),
        tuple(range(0, 81, 10)),
        np.tile(evidence.astype(np.float16), (frames, 1)),
    )


def test_a_stripe_has_its_samples_times_channels_depths_kind_and_probabilities():
    opened, closed = Segment().push(block(40, [0.1, 0.5, 1, 0.75, 0.49], probes=[2, 3, 4]))
    assert (opened.closed_by, closed.closed_by) == (None, Reason.ENDED)
    assert (closed.start_sample, closed.end_sample) == (44, 56)
    assert (closed.start_time, closed.end_time) == (
        "2001-09-09T01:46:40.044000Z",
        "2001-09-09T01:46:40.056000Z",
    )
    assert (closed.start_channel, closed.end_channel) == (20, 50)
    assert (closed.start_depth_m, closed.end_depth_m) == (140, 200)
    assert (closed.kind, closed.peak_probability, closed.mean_probability) == ("knock", 1, 0.75)


def test_a_long_stripe_opens_early_and_once():
    segment = Segment()
    [opened] = segment.push(block(0, [0.9] * 1000))
    assert (opened.end_sample, opened.closed_by) == (64, None)
    assert segment.push(block(4000, [0.9] * 1000)) == []
    [closed] = segment.push(Unknown(CLOCK.at(8000, 8010), "m", Reason.QUIET))
    assert (closed.start_sample, closed.end_sample, closed.closed_by) == (0, 8000, Reason.QUIET)


def test_a_stripe_that_moves_to_other_depths_becomes_another():
    segment = Segment()
    events = segment.push(block(0, [1] * 32, probes=range(4)))
    events += segment.push(block(128, [1] * 32 + [np.nan], probes=range(4, 8)))
    closed = [(e.start_sample, e.start_channel, e.closed_by) for e in events if e.closed_by]
    assert closed == [(0, 0, Reason.RANGE_CHANGED), (128, 40, Reason.UNUSABLE)]


@given(st.lists(st.integers(-5, 5), min_size=1, max_size=12))
def test_the_likeliest_range_has_the_most_evidence_of_any(evidence):
    first, end = likeliest_range(np.array(evidence, float))
    sums = [
        sum(evidence[a:b]) for a in range(len(evidence)) for b in range(a + 1, len(evidence) + 1)
    ]
    assert first < end and sum(evidence[first:end]) == max(sums)
