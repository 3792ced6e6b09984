"""Every kind of stripe, its strength, and the settings that say where and what to look for."""

from dataclasses import replace

import numpy as np
import pytest

import lswlib
from lswlib import InputError, Mask, Recording

RATE, CHANNELS, START = 2000.0, 128, 12_000
CHANNEL = np.arange(CHANNELS)


def white(samples, rng):
    return rng.standard_normal((samples, 1))


def sine(hertz):
    return lambda samples, _: 4 * np.sin(2 * np.pi * hertz / RATE * np.arange(samples))[:, None]


# Its length, its channels, and what it adds.
KINDS = {
    "either sign": (200, (0, 128), lambda n, rng: 3 * white(n, rng) * rng.choice([-1, 1], 128)),
    "loud, either sign": (
        200,
        (0, 128),
        lambda n, rng: 30 * white(n, rng) * rng.choice([-1, 1], 128),
    ),
    "any gain": (200, (0, 128), lambda n, rng: 3 * white(n, rng) * rng.standard_normal(128)),
    "opposite halves": (200, (0, 128), lambda n, rng: 3 * white(n, rng) * np.sign(CHANNEL - 70.5)),
    "hiss": (200, (0, 128), lambda n, rng: 4 * rng.standard_normal((n, 128))),
    "a tenth": (200, (50, 63), lambda n, rng: 4 * white(n, rng) * (abs(CHANNEL - 56) < 7)),
    "two at once": (
        200,
        (10, 120),
        lambda n, rng: 3 * white(n, rng) * (abs(abs(CHANNEL - 64.5) - 42) < 13),
    ),
    "5 Hz": (4000, (0, 128), sine(5)),
    "1 Hz": (8000, (0, 128), sine(1)),
}


def background(seed, samples=24_000):
    rng = np.random.default_rng(seed)
    return rng.standard_normal((samples, CHANNELS)) + rng.normal(0, 0.2, (samples, 1))


def recorded(data, **more):
    return Recording(data, RATE, first_depth_m=-50.0, channel_spacing_m=2.0, **more)


def with_stripe(data, amplitude, channels=np.s_[:]):
    data[3000:3600, channels] += amplitude * white(600, np.random.default_rng(9))
    return data


@pytest.fixture(scope="module")
def model():
    return lswlib.train([recorded(background(0))])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", [1, 2])
def test_each_kind_is_one_event(model, kind, seed):
    (length, channels, draw), data = KINDS[kind], background(seed)
    data[START : START + length] += draw(length, np.random.default_rng(seed + 10))
    [stripe] = model.detect(recorded(data)).segments
    ends = (stripe.start_sample, stripe.end_sample)
    assert ends == pytest.approx((START, START + length), abs=length / 8)
    assert (stripe.start_channel, stripe.end_channel) == pytest.approx(channels, abs=6)


def test_hiss_is_found_though_much_of_the_fibre_is_too_loud_to_show_it():
    levels = np.where(CHANNEL < 56, 30, 1)
    model, data = lswlib.train([recorded(background(0) * levels)]), background(1, 6000) * levels
    data[3000:3200] += np.random.default_rng(2).normal(0, 5, (200, CHANNELS))
    [stripe] = model.detect(recorded(data)).segments
    assert (stripe.start_sample, stripe.end_sample) == pytest.approx((3000, 3200), abs=16)


def test_flow_that_starts_at_once_in_a_zone_is_no_hiss(model):
    data = background(1, 8000)
    data[3000:, 40:100] += np.random.default_rng(2).normal(0, 8, (5000, 60))
    assert model.detect(recorded(data)).segments == []


@pytest.mark.parametrize("amplitude", [0.7, 2, 10])
def test_strength_is_the_power_over_a_channels_background(model, amplitude):
    [stripe] = model.detect(recorded(with_stripe(background(1, 5000), amplitude))).segments
    expected = 10 * np.log10(1 + amplitude**2 / 1.04)
    assert expected - 0.5 < stripe.strength_db < expected + 2.5  # the greatest of noisy scales


def test_nothing_under_the_floor_is_reported():
    model = lswlib.train([recorded(background(0))], min_strength_db=6)
    faint, loud = (recorded(with_stripe(background(1, 5000), amplitude)) for amplitude in (1, 4))
    assert model.detect(faint).segments == []
    assert [stripe.strength_db > 6 for stripe in model.detect(loud).segments] == [True]


@pytest.mark.parametrize("use", [{"use_channels": (30, None)}, {"use_depths": (10.0, 1e4)}])
def test_the_lead_in_is_left_out_and_channels_keep_their_numbers(use):
    model = lswlib.Model.from_bytes(lswlib.train([recorded(background(0))], **use).to_bytes())
    data = with_stripe(background(1, 5000), 3)
    data[1500:2000, :30] += 20 * white(500, np.random.default_rng(3))
    detection = model.detect(recorded(data))
    [stripe] = detection.segments
    assert (stripe.start_channel, stripe.end_channel, stripe.start_depth_m) == (30, 128, 10.0)
    assert (detection.mask(1500, 2000) == np.where(CHANNEL < 30, Mask.UNKNOWN, Mask.CLEAN)).all()


def test_velocity_is_differenced_so_that_a_shot_at_one_depth_is_no_stripe():
    strain_rate = background(1, 5000)
    strain_rate[3000:3300, 10] += 300 * white(300, np.random.default_rng(2))[:, 0]
    quiet, shot = (recorded(data.cumsum(1)) for data in (background(0), strain_rate))
    assert lswlib.train([quiet]).detect(shot).segments
    assert lswlib.train([replace(quiet, quantity="velocity")]).detect(shot).segments == []


def test_wrapped_phase_gives_what_it_gives_unwrapped():
    drift = np.linspace(0, 400, 5000)[:, None]
    quiet, striped = (data / 10 + drift for data in (background(0, 5000), background(1, 5000)))
    with_stripe(striped, 0.3)
    quiet, wrapped = (recorded(data % (2 * np.pi), quantity="phase") for data in (quiet, striped))
    [stripe] = lswlib.train([quiet]).detect(wrapped).segments
    assert (stripe.start_sample, stripe.end_sample) == pytest.approx((3000, 3600), abs=16)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"horizon": 0}, "horizon is 0 s"),
        ({"horizon": float("nan")}, "horizon is nan"),
        ({"min_strength_db": -1}, "from 0 to 60"),
        ({"use_channels": (126, 128)}, "leaves 2 of the 128"),
        ({"use_channels": (0, 200)}, "end of the channels"),
        ({"use_channels": 5}, "a pair"),
        ({"use_depths": (900, 1000)}, "depths are -50 to 204 m"),
        ({"use_channels": (0, 9), "use_depths": (0, 9)}, "not both"),
        ({"method": "window", "horizon": 3}, "'stream' method only"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        lswlib.train([recorded(background(0, 500))], **settings)
