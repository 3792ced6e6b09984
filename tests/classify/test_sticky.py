import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lswlib.classify.sticky import StickySmoother, sticky_transition
from lswlib.core.packing import pack, unpack

PRIORS = np.array([0.6, 0.3, 0.1])
TRANSITION = sticky_transition(PRIORS, 0.02)


def likelihoods(series, rows=300):
    values = np.random.default_rng(1).normal(size=(rows, 3, series)).astype(np.float32)
    values[40:44, 1, 0] = np.nan
    return values


def smooth(smoother, values):
    return np.concatenate([smoother.push(values), smoother.flush()])


def forward_backward(log_likelihood):
    unknown = np.isnan(log_likelihood).any(axis=1, keepdims=True)
    evidence = np.where(unknown, 1, np.exp(log_likelihood.astype(float)))
    forward, backward = [PRIORS * evidence[0]], [np.ones(3)]
    for early, late in zip(evidence[1:], evidence[:0:-1], strict=True):
        forward.append(forward[-1] @ TRANSITION * early)
        backward.append(TRANSITION @ (late * backward[-1]))
    joint = np.array(forward) * backward[::-1]
    return np.where(unknown, np.nan, joint / joint.sum(axis=1, keepdims=True))


@pytest.mark.parametrize(("lag", "series", "position"), [(0, 2, 0), (1, 1, 3), (16, 5, 37)])
def test_matches_forward_backward_over_each_stride(lag, series, position):
    values = likelihoods(series)
    smoother = StickySmoother(TRANSITION, lag, series, position=position)
    posterior = smooth(smoother, values)
    assert posterior.shape == values.shape
    for t in range(len(values)):
        start = t - (t + position) % smoother.stride
        low, high = max(start - lag, 0), start + smoother.stride + lag
        for i in {0, series - 1}:
            expected = forward_backward(values[low:high, :, i])[t - low]
            np.testing.assert_allclose(posterior[t, :, i], expected, atol=1e-5)


@given(st.integers(0, 20), st.sampled_from([1, 26, 200]), st.lists(st.integers(0, 300), max_size=6))
def test_chunking_and_resuming_change_no_bit(lag, series, cuts):
    values = likelihoods(series)
    smoother, pieces = StickySmoother(TRANSITION, lag, series, position=5), []
    for piece in np.split(values, sorted(cuts)):
        pieces.append(smoother.push(piece))
        state = unpack(pack(smoother.state()), "state")
        smoother = StickySmoother(TRANSITION, lag, series, state=state)
    whole = smooth(StickySmoother(TRANSITION, lag, series, position=5), values)
    np.testing.assert_array_equal(np.concatenate([*pieces, smoother.flush()]), whole)


@given(st.integers(0, 20), st.integers(0, 200))
def test_a_replay_agrees_after_its_memory(lag, start):
    values = likelihoods(2)
    replay = StickySmoother(TRANSITION, lag, 2, position=start)
    whole = smooth(StickySmoother(TRANSITION, lag, 2), values)
    np.testing.assert_array_equal(
        smooth(replay, values[start:])[replay.memory :], whole[start + replay.memory :]
    )


def test_overwhelming_evidence_stays_finite():
    values = np.zeros((64, 2, 1))
    values[:32, 0], values[32:, 1] = -1e30, -np.inf
    posterior = smooth(StickySmoother(np.eye(2), 8, 1), values)[:, 0, 0]
    np.testing.assert_allclose(posterior, np.arange(64) >= 32, atol=1e-6)
