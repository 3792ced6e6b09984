"""Each shortcut in repair, beside the slow and obvious way."""

import numpy as np
import pytest

from lswlib.repairing import waveforms
from lswlib.repairing.components import strongest_patterns
from lswlib.repairing.subtraction import kept_share
from lswlib.repairing.waveforms import Projection, predicted


def projection(rng, rows, channels):
    rest = rng.standard_normal((rows, channels)) * rng.uniform(0.5, 4, (rows, 1))
    along = rest[:, :2] + rng.standard_normal((rows, 2))
    return Projection(along, rest, (rest**2).mean(axis=1, keepdims=True))


@pytest.mark.parametrize("channels", [5, 60])
def test_the_predictions_are_those_of_a_ridge_regression_that_leaves_each_row_out(channels):
    rng = np.random.default_rng(0)
    known, wanted = projection(rng, 30, channels), projection(rng, 7, channels)

    def fit(rows):
        x, y = (each[rows] / np.sqrt(known.rest_power[rows]) for each in (known.rest, known.along))
        return np.linalg.solve(x.T @ x + waveforms._RIDGE * 30 * np.eye(channels), x.T @ y)

    for_wanted, for_known = predicted(known, wanted)
    np.testing.assert_allclose(for_wanted, wanted.rest @ fit(slice(None)))
    np.testing.assert_allclose(
        for_known, [known.rest[n] @ fit(np.arange(30) != n) for n in range(30)]
    )


@pytest.mark.parametrize("shape", [(200, 20), (20, 200)])
def test_the_strongest_patterns_are_singular_vectors(shape):
    values = np.random.default_rng(0).standard_normal(shape)
    patterns, next_power = strongest_patterns(values, 3)
    _, sizes, vectors = np.linalg.svd(values)
    np.testing.assert_allclose(np.abs(vectors[:3] @ patterns), np.eye(3), atol=1e-9)
    assert next_power == pytest.approx(sizes[3] ** 2 / len(values))


@pytest.mark.parametrize(("read", "noise"), [(1, 0), (0.5, 0), (0.5, 0.3), (0.8, 0.6)])
def test_the_kept_share_restores_the_energy(read, noise):
    own, stripe, other = np.random.default_rng(0).standard_normal((3, 200_000))
    leak = read * own + noise * other
    waveform = 3 * stripe + leak
    kept = kept_share(*(np.mean(x, keepdims=True) for x in (waveform**2, leak**2, leak * own)))
    assert np.var(own + 3 * stripe - (1 - kept) * waveform) == pytest.approx(1, rel=0.02)
