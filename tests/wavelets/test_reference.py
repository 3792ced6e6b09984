"""Agreement with R's wavethresh and mvLSW, the packages that the paper used."""

import numpy as np
import pytest

import lswlib
from lswlib.wavelets.autocorrelation import inner_product_matrix
from lswlib.wavelets.filters import filter_pair
from lswlib.wavelets.transform import ndwt

WAVELETS = ["haar", "exphase2", "exphase4", "leasymm4"]


def assert_matches(ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-7)


@pytest.fixture(params=["P3_T256_haar", "P3_T256_exphase2", "P4_T1024_haar", "P4_T1024_exphase2"])
def case(request, shared):
    reference = dict(np.load(shared / "reference" / f"mvews_{request.param}.npz"))

    def estimate(bandwidth, bias_correct):
        wavelet = request.param.split("_")[-1]
        return lswlib.spectrum(reference["x"], wavelet, bandwidth, bias_correct)[:, reference["t"]]

    return reference, estimate


@pytest.mark.parametrize("wavelet", WAVELETS)
def test_filters_and_details(shared, wavelet):
    reference = np.load(shared / "reference" / "ndwt.npz")
    assert_matches(filter_pair(wavelet)[0], reference[f"h_{wavelet}"])
    assert_matches(ndwt(reference["x"], wavelet), reference[f"d_{wavelet}"])


def test_inner_products(shared):
    reference = np.load(shared / "reference" / "inner_product.npz")
    assert len(reference) == 7
    for key, matrix in reference.items():
        assert_matches(inner_product_matrix(key.split("_")[1], len(matrix)), matrix)


def test_spectra(case):
    reference, estimate = case
    assert_matches(estimate(0, False), reference["raw"])
    for m in reference["bandwidths"]:
        assert_matches(estimate(m, False), reference[f"M{m}_smooth"])
        assert_matches(estimate(m, True), reference[f"M{m}_corrected"])


@pytest.mark.parametrize(("partial", "key"), [(False, "coh"), (True, "pcoh")])
def test_coherence(case, partial, key):
    reference, estimate = case
    for m in reference["bandwidths"]:
        smoothed = lswlib.coherence(estimate(m, False), partial=partial)
        assert_matches(smoothed, reference[f"M{m}_smooth_{key}"])
        corrected = lswlib.coherence(estimate(m, True), partial=partial)
        valid = reference[f"M{m}_repair"] == 0
        assert_matches(corrected[valid], reference[f"M{m}_regularised_{key}"][valid])
