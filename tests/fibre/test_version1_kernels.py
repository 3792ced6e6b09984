import numpy as np
import pytest
from scipy.special import softmax

from lswlib.classify.gaussian import Gaussians
from lswlib.fibre.methods.layout import Layout
from lswlib.fibre.methods.stream_v1.bands import Bands, FramedNdwt
from lswlib.fibre.methods.stream_v1.features import UNIT, UNKNOWN, ZoneFeatures, as_floats
from lswlib.fibre.methods.stream_v1.kinds import KindClassifier
from lswlib.fibre.methods.stream_v1.mixture import Mixtures
from lswlib.fibre.methods.stream_v1.pulses import NEAR, RECENT, Pulses
from lswlib.fibre.methods.stream_v1.verdicts import verdicts
from lswlib.fibre.methods.version1.probes import Probes
from lswlib.wavelets.streaming import StreamingNdwt
from tests.fibre import naive_version1 as naive

BANDS = Bands("db2", 3, 4)
INDICES = np.array([(0, 0), (0, 2), (1, 1), (3, 5)])


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def quantised(values):
    return np.rint(values / UNIT).astype(np.int16)


def features_of(coefficients, layout):
    step = ZoneFeatures(layout, BANDS.band_rows, INDICES)
    return np.concatenate([step.push(coefficients), step.flush()])


@pytest.mark.parametrize("channels", [4, 5, 10, 31, 33, 1000, 20_000])
def test_probes_share_out_the_channels_and_zones_cover_them(channels):
    layout = Layout(channels)
    widths = np.diff(layout.channel_edges)
    assert (widths.sum(), layout.channel_edges[0]) == (channels, 0)
    assert 1 <= widths.min() >= widths.max() - 1
    assert layout.membership[0].all()
    assert layout.membership[layout.zones[:, 1] == 1].any(0).all()


@pytest.mark.parametrize("channels", [4, 10, 300])
@pytest.mark.parametrize("dtype", ["i2", "u2", "i4", "f4", ">f8"])
def test_probes_equal_their_twin(rng, channels, dtype):
    data = rng.normal(3000, 50, (150, channels))
    data[60:, 1] += rng.normal(0, 600, 90)
    data = data.astype(dtype)
    noise = rng.uniform(40, 90, channels)
    if data.dtype.kind == "f":
        data[20, 2], data[40, 3], data[100] = np.nan, np.inf, np.nan
        noise[0] = 0
    layout = Layout(channels)
    found = Probes(layout, noise, 0).push(data)
    np.testing.assert_allclose(found, naive.probes(data, layout, noise), atol=1e-3)


def test_frames_hold_the_coefficients_centred_on_their_samples(rng):
    x = rng.standard_normal((200, 4)).astype(np.float32)
    ndwt = StreamingNdwt("db2", 3, 4, smooth=True)
    centred = ndwt.push(x)[ndwt.delay :]
    frames = FramedNdwt(BANDS, 4, 6, None).push(x)
    first = BANDS.first_frame(6) - 6
    for frame, rows in enumerate(frames):
        expected = [centred[first + 4 * frame + sample, band] for band, sample in BANDS.rows]
        np.testing.assert_array_equal(rows, expected)


@pytest.mark.parametrize("channels", [4, 32])
def test_features_equal_their_twin(rng, channels):
    layout = Layout(channels)
    shape = (300, len(BANDS.rows))
    coefficients = rng.standard_normal((*shape, layout.probes)) + rng.normal(0, 0.7, (*shape, 1))
    coefficients[:, :, 2] *= 30  # beyond the least weight
    coefficients = coefficients.astype(np.float32)
    found = as_floats(features_of(coefficients, layout))
    for frame in (5, 100, 255, 256, 294):
        for zone in range(len(layout.zones)):
            expected = naive.zone_features(
                coefficients, layout, BANDS.band_rows, INDICES, frame, zone
            )
            np.testing.assert_allclose(found[frame, zone], expected, atol=2 * UNIT)


def test_a_zone_survives_one_silent_node_but_not_two(rng):
    coefficients = rng.standard_normal((60, len(BANDS.rows), 1)).repeat(4, 2).astype(np.float32)
    coefficients[:, :, 0] = coefficients[30:, :, 1] = 0
    features = features_of(coefficients, Layout(4))[:, 0]
    assert (as_floats(features[:25, :3]) > 4).all()
    assert (features[40:] == UNKNOWN).all()


@pytest.mark.parametrize("inputs", [1, 3])
def test_mixtures_equal_their_twin(rng, inputs):
    taps = np.column_stack([rng.integers(6, size=11), rng.integers(-2, 3, size=11)])
    mixtures = Mixtures(taps, rng.standard_normal((3, 2, 5, 12)).astype(np.float32))
    features = quantised(rng.normal(0, 3, (300, inputs, 6)))
    features[50, 0] = UNKNOWN
    found = mixtures.log_odds(features)
    assert np.isnan(found).any()
    np.testing.assert_allclose(found, naive.mixture_log_odds(mixtures, features), atol=1e-4)


def test_verdicts_equal_their_twin(rng):
    layout = Layout(16)
    log_odds = rng.normal(0, 9, (50, len(layout.zones))).astype(np.float32)
    log_odds[::3, 2:5] = np.nan
    found = as_floats(verdicts(log_odds, layout.zone_groups))
    np.testing.assert_allclose(found, naive.verdicts(log_odds, layout), atol=UNIT)


def test_pulses_equal_their_twin(rng):
    power = quantised(rng.normal(0, 0.3, (400, 2)) + np.linspace(-0.2, 0.8, 400)[:, None])
    peak = quantised(rng.uniform(1, 2, (400, 2)))
    pulses = Pulses(np.array([0.0, 0.1]), np.array([1.4, 1.6]), np.array([8.0, 9.0]))
    expected = [
        naive.pulse_log_odds(pulses, as_floats(power), as_floats(peak), frame)
        for frame in range(RECENT, 400 - NEAR)
    ]
    np.testing.assert_allclose(pulses.log_odds(np.hstack([power, peak])), expected, atol=1e-3)


def test_kinds_are_the_posterior_of_the_most_striped_zone(rng):
    gaussians = Gaussians.fit(rng.standard_normal((90, 4)), np.arange(90) % 3)
    background = rng.standard_normal((2, 4)).astype(np.float32)
    features = quantised(rng.standard_normal((20, 2, 4)))
    found = KindClassifier(background, gaussians).probabilities(
        features, np.tile([np.nan, 1], (20, 1))
    )
    likelihood = gaussians.log_likelihood((as_floats(features[:, 1]) - background[1]).T)
    np.testing.assert_allclose(found, softmax(likelihood.T, axis=1), atol=1e-5)
