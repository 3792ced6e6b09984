"""What is a stripe and what is not, on wells that the model has not seen."""

from dataclasses import replace

import numpy as np
import pytest

import lswlib
from lswlib import InputError, Mask, Recording

START, END = 1000, 1200
TIME = np.arange(END - START)
NOISE = np.random.default_rng(0).standard_normal(len(TIME))
SHAPES = {
    "broadband": NOISE,
    "tonal": np.sin(0.9 * TIME),
    "low": np.sin(0.13 * TIME),
    "ringing": np.sin(0.5 * TIME) * np.exp(-TIME / 120),
    "clipped": np.sign(np.sin(0.2 * TIME)),
    "gradual": NOISE * np.sin(np.pi * TIME / len(TIME)),
}


@pytest.fixture
def quiet():
    """A new stretch of the small well, with its inflows and tube waves but no stripes."""
    return lswlib.simulate_well(1.5, 64, seed=5, stripes=False)[0]


def assert_found(segments, labels, samples=32, channels=6):
    assert len(segments) == len(labels), segments
    for found, label in zip(segments, labels, strict=True):
        assert abs(found.start_sample - label.start_sample) <= samples
        assert abs(found.end_sample - label.end_sample) <= samples
        assert abs(found.start_channel - label.start_channel) <= channels
        assert abs(found.end_channel - label.end_channel) <= channels


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("depths", [(0, 64), (0, 28), (14, 38)])
def test_a_stripe_of_any_shape_is_one_event_at_its_depths(small_well, quiet, shape, depths):
    quiet.data[START:END, slice(*depths)] += (2 * SHAPES[shape] / SHAPES[shape].std())[:, None]
    assert_found(small_well.model.detect(quiet).segments, [lswlib.Label(START, END, "", *depths)])


def test_a_change_in_coherence_alone_is_a_stripe(small_well, quiet):
    level = quiet.data[:500].std(0)
    quiet.data[START:END] = 0.6 * quiet.data[START:END] + 0.8 * NOISE[:, None] * level
    assert_found(small_well.model.detect(quiet).segments, [lswlib.Label(START, END, "", 0, 64)])


@pytest.mark.parametrize("length", [1, 3, 8])
def test_a_stripe_of_a_few_samples_is_found(small_well, quiet, length):
    quiet.data[701 : 701 + length] += 5 * (-1.0) ** np.arange(length)[:, None]
    assert_found(
        small_well.model.detect(quiet).segments, [lswlib.Label(701, 701 + length, "", 0, 64)], 12
    )


def test_a_stripe_of_minutes_is_one_event_if_the_horizon_is_longer():
    model = lswlib.train([lswlib.simulate_well(2, 64, seed=1, stripes=False)[0]], horizon=180)
    recording, _ = lswlib.simulate_well(125, 64, seed=6, stripes=False)
    recording.data[4000:244_000] += np.random.default_rng(1).normal(0, 1.5, (240_000, 1))
    assert_found(model.detect(recording).segments, [lswlib.Label(4000, 244_000, "", 0, 64)])


def test_inflow_tube_waves_and_steady_common_mode_are_no_stripes(small_well):
    recording, _ = lswlib.simulate_well(60, 64, seed=7, stripes=False)
    assert small_well.model.detect(recording).segments == []


@pytest.mark.parametrize("delay", [0.5, 2, -1])
def test_an_earthquake_is_no_stripe(small_well, quiet, delay):
    time = np.arange(3000)[:, None] - 700 - delay * np.arange(64)
    quiet.data[:] += 30 * np.sin(0.45 * time) * np.exp(-abs(time) / 80) * (time > 0)
    assert small_well.model.detect(quiet).segments == []


@pytest.mark.parametrize("factor", [np.nan, np.inf, 0, 1e6])
def test_one_broken_channel_spoils_nothing(small_well, factor):
    data = small_well.recording.data.copy()
    data[1234:, 20] *= factor
    detection = small_well.model.detect(replace(small_well.recording, data=data))
    assert_found(detection.segments, small_well.stripes)
    assert (detection.mask(200, 7800) != Mask.UNKNOWN).all()


def test_broken_channels_spoil_no_training():
    recording, stripes = lswlib.simulate_well(4, 40, seed=3)
    recording.data[:, [3, 12, 21, 30]] *= [np.nan, np.inf, 0, 1e6]
    assert_found(lswlib.train([recording]).detect(recording).segments, stripes)


def test_units_and_integer_overflow_make_no_difference():
    recording, stripes = lswlib.simulate_well(4, 8, seed=4)
    counts = (recording.data / abs(recording.data).max() * 32767).astype(np.int16)
    assert np.ptp(np.diff(counts.astype(int), axis=0)) > 2**16  # differences overflow int16
    found = []
    for data in (counts, counts * 3e-15):
        scaled = Recording(data, 2000.0)
        found.append(lswlib.train([scaled]).detect(scaled))
    assert_found(found[0].segments, stripes)
    np.testing.assert_array_equal(found[0].mask(), found[1].mask())


@pytest.mark.parametrize("channels", [4, 20_000])
def test_the_narrowest_and_widest_fibres_work(channels):
    data = np.random.default_rng(8).standard_normal((1600, channels), np.float32)
    model = lswlib.train([Recording(data[:800], 2000.0)])
    data[START:END] += 2 * NOISE[:, None]
    segments = model.detect(Recording(data, 2000.0)).segments
    assert_found(segments, [lswlib.Label(START, END, "", 0, channels)], channels=0)


def test_a_silent_fibre_is_unknown_and_not_clean(small_well, quiet):
    quiet.data[START:] = 0
    detection = small_well.model.detect(quiet)
    assert (detection.mask(START + 50) == Mask.UNKNOWN).all()
    assert detection.segments == []


def test_sensitivity_trades_misses_for_false_alarms(small_well, quiet):
    quiet.data[:] += (np.resize(NOISE, 3000) * np.linspace(0, 0.6, 3000))[:, None]
    flagged = [
        (small_well.model.with_sensitivity(sensitivity).detect(quiet).probability >= 0.5).sum()
        for sensitivity in (0.1, 0.5, 0.9)
    ]
    assert 0 < flagged[0] < flagged[1] < flagged[2]


@pytest.mark.parametrize("samples", [0, 1, 35])
def test_too_few_samples_to_judge_are_unknown(small_well, quiet, samples):
    detection = small_well.model.detect(replace(quiet, data=quiet.data[:samples]))
    assert detection.segments == []
    assert np.isnan(detection.probability).sum() == samples


def test_data_of_another_fibre_is_refused_with_both_values(small_well, quiet):
    with pytest.raises(InputError, match=r"63 channels.*64"):
        small_well.model.detect(replace(quiet, data=quiet.data[:, 1:]))
    with pytest.raises(InputError, match=r"1000 Hz.*2000 Hz"):
        small_well.model.detect(replace(quiet, sample_rate=1000))
