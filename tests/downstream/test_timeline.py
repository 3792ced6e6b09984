"""A final answer never changes, however the two topics' records are interleaved."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from lswlib import Detection, Mask, Recording
from lswlib.data.blocks import Stripe
from lswlib.kafka.timeline import Timeline
from tests.downstream.support import START_NS, cut, offline

SAMPLES = 9000


@pytest.fixture(scope="module")
def results(recording, models):
    data = recording.data[:SAMPLES].copy()
    data[2000:2100] = np.nan
    data[5000:6000, :16] = np.nan
    broken = Recording(data, recording.sample_rate)
    blocks = cut(broken, 0, 4000, 100) + cut(broken, 4100, SAMPLES, 100, last=True)
    return offline([(block, models[0]) for block in blocks])


def add(timeline, results):
    for result in results:
        (timeline.add_stripe if isinstance(result, Stripe) else timeline.add_block)(result)
    return timeline


@pytest.mark.parametrize("eagerness_of_events", [0.0, 0.1, 0.5, 1.0])
def test_what_is_called_final_is_the_offline_mask(results, eagerness_of_events):
    rng, expected, timeline = np.random.default_rng(0), Detection(results).mask(), Timeline(1000)
    events = [result for result in results if isinstance(result, Stripe)]
    blocks = [result for result in results if not isinstance(result, Stripe)]
    timeline.add_block(blocks.pop(0))
    reached = 0
    while blocks or events:
        queue = events if events and (not blocks or rng.random() < eagerness_of_events) else blocks
        answer = add(timeline, [queue.pop(0)]).by_sample(0, SAMPLES)
        assert reached <= answer.final_until == timeline.final_until()
        reached = answer.final_until
        assert_array_equal(answer.values[:reached], expected[:reached])
        assert not ((answer.values == Mask.CLEAN) & (expected != Mask.CLEAN)).any()
    assert reached == SAMPLES


def test_what_it_has_forgotten_is_unknown(results):
    answer = add(Timeline(4), results).by_sample(0, SAMPLES)
    expected = Detection(results).mask()
    remembered = np.flatnonzero((answer.values == Mask.CLEAN).any(axis=1))[0]
    assert answer.final
    assert remembered > SAMPLES // 2
    assert_array_equal(answer.values[remembered:], expected[remembered:])
    assert ((answer.values == expected) | (answer.values == Mask.UNKNOWN)).all()


def test_samples_from_before_and_after_a_restart_are_kept_apart(recording, models):
    later = Recording(recording.data[10_000:], recording.sample_rate)
    runs = [
        cut(recording, 0, 4000, last=True),
        cut(later, 0, 4000, start_ns=START_NS + 60 * 10**9, last=True),
    ]
    outputs = [offline([(block, models[0]) for block in blocks]) for blocks in runs]
    masks = [Detection(results).mask() for results in outputs]
    timeline = add(Timeline(1000), outputs[0])
    assert not timeline.by_span(runs[1][0].span).final

    add(timeline, outputs[1])
    assert (masks[0] != masks[1]).any()
    assert_array_equal(timeline.by_sample(0, 4000).values, masks[1])
    assert_array_equal(timeline.by_time(START_NS, START_NS + 2 * 10**9).values, masks[0])
    for blocks, mask in zip(runs, masks, strict=True):
        assert_array_equal(np.vstack([timeline.by_span(b.span).values for b in blocks]), mask)
