import numpy as np

from lswlib.core.elementary import exp, log


def test_exp_matches_numpy():
    x = np.linspace(-87, 87, 5001, dtype=np.float32)
    np.testing.assert_allclose([exp(v) for v in x], np.exp(x.astype(float)), rtol=3e-7)


def test_log_matches_numpy():
    x = np.float32([*np.geomspace(1e-37, 1e38, 3001), *np.linspace(0.5, 2, 2001)])
    np.testing.assert_allclose([log(v) for v in x], np.log(x.astype(float)), rtol=3e-7)
    assert np.isnan(log(np.float32("nan")))
