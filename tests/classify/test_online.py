"""The `window` and `stream` computations against their naive twins."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lswlib.classify.continuous import StickyStream
from lswlib.classify.gaussian import Gaussians
from lswlib.classify.indices import Indices
from lswlib.classify.methods import Stream
from lswlib.classify.rule import Rule
from lswlib.classify.window import WindowStream
from tests.classify import naive

LABELS = np.arange(420) // 70 % 3
X = naive.switching_series(LABELS, seed=0)
cuts = st.lists(st.integers(0, len(X)), max_size=6).map(sorted)


def rule_for(wavelet="haar", scales=3, bandwidth=6, bias_correct=False):
    indices = Indices.every(wavelet, 3, [bandwidth] * scales, bias_correct)
    indices = indices.subset(np.array([0, 2, 3 * scales - 2]))
    gaussians = Gaussians.fit(naive.features(indices, X).T, LABELS, shrinkage=0.5)
    return Rule(indices, gaussians, np.array([0.2, 0.3, 0.5]))


def run(stream, x, at=()):
    return np.concatenate([*map(stream.push, np.split(x, at)), stream.flush()])


@pytest.mark.parametrize(
    ("settings", "window", "hop", "position", "length"),
    [
        ({}, 64, 1, 0, 200),
        ({}, 64, 7, 3, 420),
        ({}, 64, 64, 1000, 420),
        ({}, 50, 1, 0, 51),
        ({}, 64, 1, 0, 40),
        ({"wavelet": "db2"}, 64, 1, 0, 130),
        ({"wavelet": "sym4", "scales": 4}, 32, 1, 0, 70),
        ({"scales": 5, "bandwidth": 15}, 32, 1, 0, 90),
        ({"bias_correct": True, "bandwidth": 12}, 64, 1, 0, 90),
    ],
)
def test_window_equals_recomputing_every_window(settings, window, hop, position, length):
    rule = rule_for(**settings)
    expected = naive.algorithm_1(rule, X[:length], window, hop, position)
    found = run(WindowStream(rule, window, hop, position), X[:length])
    np.testing.assert_allclose(found, expected, atol=2e-5)


@given(st.sampled_from([1, 5, 64]), cuts)
def test_chunking_changes_no_bit_of_window(hop, at):
    stream = WindowStream(rule_for(), 64, hop)
    np.testing.assert_array_equal(run(stream, X, at), run(WindowStream(rule_for(), 64, hop), X))


@given(st.sampled_from([1, 5, 64]), st.integers(0, 200))
def test_a_replay_from_mid_stream_agrees_after_one_window(hop, start):
    whole = run(WindowStream(rule_for(), 64, hop), X)
    replay = run(WindowStream(rule_for(), 64, hop, start), X[start:])
    np.testing.assert_array_equal(replay[64:], whole[start + 64 :])


@pytest.mark.parametrize("wavelet", ["haar", "db2"])
@pytest.mark.parametrize("length", [12, 420])
def test_stream_features_are_those_of_the_mirrored_series(wavelet, length):
    method = Stream(wavelet, scales=5, bandwidth=2)
    indices = method.candidates(3)
    mirrored = np.pad(X[:length], ((200, 200), (0, 0)), "reflect")
    expected = naive.features(indices, mirrored)[:, 200:-200]
    np.testing.assert_allclose(method.features(indices, X[:length]), expected, atol=1e-5)


@given(cuts)
def test_chunking_changes_no_bit_of_stream(at):
    whole = run(StickyStream(rule_for(), 0.6, 0.001, 16), X)
    np.testing.assert_array_equal(run(StickyStream(rule_for(), 0.6, 0.001, 16), X, at), whole)
    assert (whole.argmax(axis=1) == LABELS).mean() > 0.9
