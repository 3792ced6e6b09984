"""A well that changes. Its horizon is short, so that the tests are."""

import numpy as np
import pytest

import lswlib
from lswlib import Detection, Recording
from tests.fibre.support import Stages, blocks

RATE, CHANNELS, SAMPLES, CHANGE, HORIZON = 2000.0, 48, 60_000, 8000, 10_000
TIME = np.arange(SAMPLES)[:, None]
AFTER = TIME >= CHANGE
RAMP = np.clip((TIME - CHANGE) / 40_000, 0, 1)
FLOWING = np.arange(CHANNELS) // 12 == 2

# Each takes the channels' own noise and the common mode.
SLOW = {
    "shut in": lambda own, common: own * 0.2**RAMP + common,
    "opened": lambda own, common: own * 4**RAMP + common,
    "a zone flows": lambda own, common: own * (1 + 9 * FLOWING * RAMP) + common,
    "common mode drifts": lambda own, common: own + common * 2**RAMP,
    "hum creeps in": lambda own, common: own + common + 0.3 * RAMP * np.sin(0.157 * TIME),
    "the baseline creeps": lambda own, common: own + common + 8 * RAMP,
    "the baseline wanders": lambda own, common: own + common + 20 * np.cos(3e-5 * TIME),
    "gain falls": lambda own, common: (own + common) * 0.1**AFTER,
}
SUDDEN = {
    "a fan": lambda own, common: own + common + AFTER * np.sin(0.4 * TIME),
    "hum at a scale's edge": lambda own, common: own + common + AFTER * np.sin(np.pi / 4 * TIME),
    "common mode": lambda own, common: own + common * 5**AFTER,
    "gain": lambda own, common: (own + common) * 10**AFTER,
    "own noise": lambda own, common: own * 6**AFTER + common,
}


def noises(seed):
    rng = np.random.default_rng(seed)
    return rng.standard_normal((SAMPLES, CHANNELS)), rng.normal(0, 0.3, (SAMPLES, 1))


@pytest.fixture(scope="module")
def model():
    return lswlib.train([Recording(np.add(*noises(0))[:16_000], RATE)], horizon=HORIZON / RATE)


def with_stripe(data, start, end, strength=2):
    level = np.median(data[start:end].std(0))
    data[start:end] += np.random.default_rng(start).normal(0, strength * level, (end - start, 1))
    return data


def times(stripes):
    return [(stripe.start_sample, stripe.end_sample) for stripe in stripes]


@pytest.mark.parametrize("change", SLOW)
def test_a_slow_change_is_no_event_and_later_stripes_are_found(model, change):
    data = with_stripe(SLOW[change](*noises(1)), 55_000, 55_200)
    found = model.detect(Recording(data, RATE)).segments
    np.testing.assert_allclose(times(found), [(55_000, 55_200)], atol=16)
    assert found[0].became_background is False


@pytest.mark.parametrize("change", SUDDEN)
def test_a_sudden_change_is_one_event_that_becomes_background(model, change):
    data = with_stripe(SUDDEN[change](*noises(2)), 25_000, 25_200)
    lasting, later = model.detect(Recording(data, RATE)).segments
    assert (lasting.closed_by, lasting.became_background) == ("ended", True)
    assert lasting.start_sample == pytest.approx(CHANGE, abs=32)
    assert HORIZON <= lasting.end_sample - lasting.start_sample < HORIZON + 3500
    np.testing.assert_allclose(times([later]), [(25_000, 25_200)], atol=16)


def test_a_stripe_just_shorter_than_the_horizon_is_whole_and_deafens_nothing(model):
    expected = [(CHANGE, CHANGE + HORIZON - 500), (CHANGE + HORIZON, CHANGE + HORIZON + 300)]
    data = with_stripe(with_stripe(np.add(*noises(3)), *expected[0], 4), *expected[1], 1)
    found = model.detect(Recording(data[:25_000], RATE)).segments
    np.testing.assert_allclose(times(found), expected, atol=32)
    assert [stripe.became_background for stripe in found] == [False, False]


@pytest.mark.parametrize("start", [5, 7001, 9000, 14_999])
def test_memory_is_finite_whatever_was_missed(model, start):
    data = with_stripe(SUDDEN["a fan"](*noises(4)), 12_000, 16_000)
    data = np.concatenate([data * (1 + 4 * (TIME > 30_000)), data, data])
    recording, settled = Recording(data, RATE), slice(start + model.memory, None)
    assert settled.start < len(data) - 10_000
    [rest] = blocks(recording, start, len(data))
    late, whole = Detection(Stages(model).push(rest, model.id)), model.detect(recording)
    assert (
        late.probability[start:][:HORIZON].tobytes()
        != whole.probability[start:][:HORIZON].tobytes()
    )
    np.testing.assert_array_equal(late.probability[settled], whole.probability[settled])


def test_saving_and_resuming_through_a_change_gives_the_same_bits_from_a_small_state(model):
    recording = Recording(SUDDEN["gain"](*noises(5))[:24_000], RATE)
    stages, results = Stages(model), []
    for block in blocks(recording, *range(0, 24_000, 333), 24_000):
        results += stages.push(block, model.id)
        stages.restore(saved := stages.save())
        assert len(saved) < 150_000
    whole = model.detect(recording)
    assert Detection(results).segments == whole.segments != []
    np.testing.assert_array_equal(Detection(results).probability, whole.probability)


def test_the_horizon_is_never_under_a_few_thousand_samples():
    slow = Recording(np.add(*noises(0))[:300], 0.1)
    assert lswlib.train([slow]).report.settings["horizon samples"] == 4096
    assert np.isnan(lswlib.train([slow]).detect(slow).probability).sum() <= 36
