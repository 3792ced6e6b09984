import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter1d

import lswlib
from lswlib.classify.version1 import MAX_COHERENCE
from lswlib.core.elementary import fisher_z
from lswlib.wavelets.autocorrelation import autocorrelation_wavelets, inner_product_matrix
from lswlib.wavelets.estimation import repair_spectrum
from lswlib.wavelets.filters import centre, discrete_wavelets, filter_pair
from lswlib.wavelets.simulate import simulate_mvlsw
from lswlib.wavelets.smoothing import moving_average
from lswlib.wavelets.streaming import StreamingNdwt
from lswlib.wavelets.transform import ndwt

WAVELETS = ["haar", "db3", "sym4", "coif1"]
X = np.random.default_rng(0).normal(size=(300, 3)) @ [[1, 0.5, 0], [0, 1, -0.7], [0, 0, 1]]


@pytest.mark.parametrize("wavelet", WAVELETS)
def test_a_holds_the_inner_products_of_the_autocorrelation_wavelets(wavelet):
    acws = autocorrelation_wavelets(wavelet, 5)
    for acw, psi in zip(acws, discrete_wavelets(wavelet, 5), strict=True):
        np.testing.assert_allclose(acw, np.correlate(psi, psi, "full"), atol=1e-12)
    padded = np.array([np.pad(acw, (len(acws[-1]) - len(acw)) // 2) for acw in acws])
    np.testing.assert_allclose(inner_product_matrix(wavelet, 5), padded @ padded.T, atol=1e-12)


@pytest.mark.parametrize("wavelet", WAVELETS)
def test_the_streaming_transform_matches_the_batch_one_away_from_the_edges(wavelet):
    transform = StreamingNdwt(wavelet, 3, 3, dtype=np.float64)
    streamed, batch = transform.push(X), ndwt(X, wavelet, 3)
    taps = len(filter_pair(wavelet)[0])
    rows = np.arange(100, 200)
    for j, psi in enumerate(discrete_wavelets(wavelet, 3)):
        shift = transform.delay + centre(psi) - (taps - 2) * 2**j
        np.testing.assert_allclose(streamed[rows + shift, j], batch[j, rows], atol=1e-12)


@given(st.integers(0, 149))
def test_the_smoother_is_a_mirrored_mean(bandwidth):
    expected = uniform_filter1d(X, 2 * bandwidth + 1, axis=0, mode="mirror")
    np.testing.assert_allclose(moving_average(X, bandwidth), expected, atol=1e-12)


def test_repair_makes_matrices_valid_and_leaves_valid_ones_alone():
    corrected = lswlib.spectrum(X, bandwidth=8)
    valid = np.linalg.eigvalsh(corrected)[..., 0] > 0
    repaired = repair_spectrum(corrected)
    assert 0.1 < valid.mean() < 0.9
    np.testing.assert_array_equal(repaired[valid], corrected[valid])
    root = np.sqrt(repaired.diagonal(axis1=-2, axis2=-1))
    assert (np.linalg.eigvalsh(repaired / root[..., None] / root[..., None, :]) > 0).all()


@given(st.permutations(range(3)), st.lists(st.integers(-30, 30), min_size=3, max_size=3))
def test_repaired_coherence_ignores_units_gains_and_channel_order(order, exponents):
    expected = lswlib.coherence(lswlib.spectrum(X))[:, :, order][:, :, :, order]
    found = lswlib.coherence(lswlib.spectrum(X[:, order] * 10.0 ** np.array(exponents)))
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_silent_and_identical_channels_have_a_finite_fisher_z():
    rho = lswlib.coherence(lswlib.spectrum(X[:, [0, 0, 1]] * [1, -2, 0], bias_correct=False))
    np.testing.assert_allclose(rho - [[1, -1, 0], [-1, 1, 0], [0, 0, 1]], 0, atol=1e-12)
    assert np.isfinite([fisher_z(value, MAX_COHERENCE) for value in rho.ravel()]).all()


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_missing_value_spoils_only_its_channel_and_its_neighbourhood(bad):
    x = X.copy()
    x[100, 0] = bad
    unknown = np.isnan(lswlib.coherence(lswlib.spectrum(x, bandwidth=4, bias_correct=False))[0])
    assert not unknown[:, 1:, 1:].any()
    assert np.flatnonzero(unknown[:, 0, 1]).tolist() == list(range(95, 105))


@pytest.mark.parametrize("wavelet", ["haar", "db2"])
def test_a_simulated_process_has_the_spectrum_that_it_was_given(wavelet):
    truth = np.zeros((6, 2**15, 2, 2))
    truth[0, : 2**14] = [[1, 0.8], [0.8, 2]]
    truth[2, 2**14 :] = [[2, -1], [-1, 1]]
    error = lswlib.spectrum(simulate_mvlsw(truth, wavelet, seed=1), wavelet, scales=6) - truth
    assert abs(error.reshape(6, 2, -1, 2, 2).mean(axis=2)).max() < 0.15


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: lswlib.spectrum(X[:, 0]), r"\[time, channel\]"),
        (lambda: lswlib.spectrum(X[:1]), "at least 2 samples"),
        (lambda: lswlib.spectrum(X + 0j), "real numbers"),
        (lambda: lswlib.spectrum(X, "bior2.2"), "not an orthogonal wavelet"),
        (lambda: lswlib.spectrum(X, bandwidth=150), "from 0 to 149"),
        (lambda: lswlib.spectrum(np.zeros((4, 20_000))), "exceed"),
        (lambda: lswlib.coherence(X), "two channel axes"),
        (lambda: lswlib.coherence([[1, 0], [0.5, 1]]), "symmetric"),
        (lambda: simulate_mvlsw(lswlib.spectrum(X)), "not positive semi-definite"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(lswlib.InputError, match=cause):
        call()
