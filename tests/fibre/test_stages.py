from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lswlib import Detection, InputError, Mask, RawBlock, Stripe
from lswlib.data.blocks import Reason
from lswlib.fibre.stages.coherence import Coherence
from lswlib.fibre.stages.continuity import Placement
from lswlib.fibre.stages.transform import Transform
from tests.fibre.support import Stages, blocks

SAMPLES = 8000


@pytest.fixture(scope="module")
def flawed(small_well):
    """The small well with a dropout, a loud channel and a pulse, and its results in one pass."""
    data = small_well.recording.data.copy()
    data[4000:4030] = np.nan
    data[5000:, 9] *= 1000
    data[7700:7703] += 8
    recording = replace(small_well.recording, data=data)
    return recording, list(small_well.model.scan(recording))


def run(stages, raw, model_id):
    return [result for block in raw for result in stages.push(block, model_id)]


def unknown_spans(results):
    return [(u.span.start_sample, u.span.end_sample, u.reason) for u in Detection(results).unknown]


def assert_tiles(results, start, end):
    spans = [result.span for result in results if not isinstance(result, Stripe)]
    assert (spans[0].start_sample, spans[-1].end_sample) == (start, end)
    assert all(a.end_sample == b.start_sample for a, b in pairwise(spans))


@given(
    cuts=st.dictionaries(st.integers(1, SAMPLES - 1), st.booleans(), max_size=30),
    crumbs=st.integers(1, SAMPLES - 20),
)
def test_any_split_with_any_restores_gives_the_same_results(small_well, flawed, cuts, crumbs):
    (recording, whole), model = flawed, small_well.model
    restores = cuts | dict.fromkeys(range(crumbs, crumbs + 12), True)
    stages, results = Stages(model), []
    for block in blocks(recording, 0, *sorted(restores), SAMPLES):
        if restores.get(block.span.start_sample):
            stages.restore(stages.save())
        results += stages.push(block, model.id)

    assert_tiles(results, 0, SAMPLES)
    events = [result for result in results if isinstance(result, Stripe)]
    assert events and events == [result for result in whole if isinstance(result, Stripe)]
    np.testing.assert_array_equal(Detection(results).probability, Detection(whole).probability)
    np.testing.assert_array_equal(Detection(results).mask(), Detection(whole).mask())


@given(start=st.integers(1, 6000))
def test_a_run_forgets_where_it_began(small_well, flawed, start):
    (recording, whole), model = flawed, small_well.model
    late = Detection(run(Stages(model), blocks(recording, start, SAMPLES), model.id))
    settled = slice(start + model.memory, None)
    np.testing.assert_array_equal(late.probability[settled], Detection(whole).probability[settled])


def test_a_dropout_is_unknown_and_no_stripe(flawed):
    detection = Detection(flawed[1])
    assert (detection.mask(4000, 4030) == Mask.UNKNOWN).all()
    assert [u.reason for u in detection.unknown] == ["warm_up", "unusable", "end_of_stream"]
    assert not [s for s in detection.segments if s.start_sample < 4200 and s.end_sample > 3800]


def test_a_gap_closes_the_open_stripe_and_is_never_filled_in(small_well):
    recording, model, stripe = small_well.recording, small_well.model, small_well.stripes[0]
    stop, resume = stripe.end_sample - 10, stripe.end_sample + 500
    before, missing, after = blocks(recording, 0, stop, resume, SAMPLES)
    stages = Stages(model)
    results = run(stages, [before, replace(after, last=False)], model.id)

    assert Detection(results).segments[0].closed_by == Reason.GAP
    assert (Detection(results).mask(stop, resume) == Mask.UNKNOWN).all()
    assert stages.stages[0].placement(missing.span) is Placement.LATE
    assert stages.push(missing, model.id) == []


def test_repeated_and_overlapping_blocks_change_nothing(small_well):
    recording, model = small_well.recording, small_well.model
    first, second = blocks(recording, 0, 3000, 5000)
    raw = [first, second, first, second, *blocks(recording, 4500, SAMPLES)]
    results = run(Stages(model), raw, model.id)
    assert_tiles(results, 0, SAMPLES)
    assert Detection(results).segments == model.detect(recording).segments


def test_a_feeder_that_restarts_its_index_begins_a_new_run(small_well):
    recording, model = small_well.recording, small_well.model
    [first] = blocks(recording, 0, 3000)
    again = RawBlock(replace(first.span, start_time_ns=60 * 10**9), first.data)
    stages = Stages(model)
    stages.push(first, model.id)
    reasons = [getattr(result, "reason", None) for result in stages.push(again, model.id)]
    assert [reason for reason in reasons if reason] == [Reason.RESTARTED, Reason.WARM_UP]


def test_every_sample_is_accounted_for_as_the_model_comes_and_changes(small_well):
    recording, old = small_well.recording, small_well.model
    new, wrong = old.with_sensitivity(0.6), replace(old, sample_rate=500.0)
    stages = Stages(old, new, wrong)
    raw = blocks(recording, 0, 500, 3001, 5000, 6000, SAMPLES)
    in_force = (None, old.id, new.id, wrong.id, old.id)
    results = [r for pair in zip(raw, in_force, strict=True) for r in stages.push(*pair)]

    assert_tiles(results, 0, SAMPLES)
    ends = {reason: end for _, end, reason in unknown_spans(results)}
    assert (ends["no_model"], ends["wrong_model"]) == (500, 6000)
    assert (3001, Reason.MODEL_CHANGED) in [span[1:] for span in unknown_spans(results)]


def test_a_block_that_skips_part_of_a_run_is_refused_and_changes_nothing(small_well):
    model = small_well.model
    transform, coherence = Transform(lambda _: model), Coherence(lambda _: model)
    first, second, third = (
        transform.push(block, model.id)[-1]
        for block in blocks(small_well.recording, 0, 400, 800, 1200)
    )
    [given_first] = coherence.push(first)
    with pytest.raises(InputError, match="does not continue"):
        coherence.push(third)
    assert coherence.push(second)[0].span.start_sample == given_first.span.end_sample


def test_state_from_a_later_release_is_refused(small_well):
    state = Transform(lambda _: small_well.model).state() | {"version": 2}
    with pytest.raises(InputError, match="upgrade stripewatch"):
        Transform(lambda _: small_well.model, state)
