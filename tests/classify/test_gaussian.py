import numpy as np
import pytest
from scipy.stats import multivariate_normal

from lswlib.classify.gaussian import Gaussians
from lswlib.core.errors import InputError
from lswlib.core.packing import pack, unpack


def sample(size, rows=3000):
    rng = np.random.default_rng(size)
    classes = rng.integers(3, size=rows)
    mixing = np.eye(size) + 0.2 * rng.normal(size=(size, size))
    return rng.normal(size=(rows, size)) @ mixing + classes[:, None], classes


@pytest.mark.parametrize("size", [1, 4, 7, 20])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_log_likelihood_matches_scipy(size, dtype):
    features, classes = sample(size)
    means = np.array([features[classes == k].mean(axis=0) for k in range(3)])
    covariances = np.array([np.atleast_2d(np.cov(features[classes == k].T)) for k in range(3)])
    found = Gaussians.from_moments(means, covariances).log_likelihood(features.T.astype(dtype))
    expected = [multivariate_normal(means[k], covariances[k]).logpdf(features) for k in range(3)]
    assert found.dtype == dtype
    np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_a_column_has_the_same_bits_wherever_it_lies_and_nan_stays_in_its_own():
    features, classes = sample(7)
    gaussians = Gaussians.fit(features, classes)
    columns = features.T.astype(np.float32)
    columns[6, 300] = np.nan
    whole = gaussians.log_likelihood(columns)
    np.testing.assert_array_equal(gaussians.log_likelihood(columns[:, 291:310]), whole[:, 291:310])
    assert np.isnan(whole).sum() == np.isnan(whole[:, 300]).sum() == 3


def test_weights_select_rows():
    features, classes = sample(3)
    weighted = Gaussians.fit(features, classes, weights=np.arange(3000) < 500)
    subset = Gaussians.fit(features[:500], classes[:500])
    np.testing.assert_allclose(weighted.whiteners, subset.whiteners, rtol=1e-5)
    np.testing.assert_allclose(weighted.means[1], features[:500][classes[:500] == 1].mean(0), 1e-5)


def test_fewer_rows_than_features_stay_well_conditioned():
    features, _ = sample(20, rows=5)
    gaussians = Gaussians.fit(features, np.array([0, 0, 0, 0, 1]), 3)
    assert np.linalg.cond(gaussians.whiteners).max() < 20


def test_a_constant_feature_favours_no_class():
    features, classes = sample(2)
    padded = np.column_stack([features, np.full(3000, 5.0)])
    plain = Gaussians.fit(features, classes).log_likelihood(features.T).argmax(axis=0)
    found = Gaussians.fit(padded, classes).log_likelihood(padded.T).argmax(axis=0)
    assert (plain == found).mean() > 0.97


def test_stored_parameters_are_checked():
    gaussians = Gaussians.fit(*sample(3))
    document = unpack(pack(gaussians.to_dict()), "Gaussians")
    np.testing.assert_array_equal(Gaussians.from_dict(document).whiteners, gaussians.whiteners)
    for damage in ({"means": None}, {"log_peaks": np.zeros(2)}, {"whiteners": np.zeros((3, 3, 3))}):
        with pytest.raises(InputError):
            Gaussians.from_dict(document | damage)
