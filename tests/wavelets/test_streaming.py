import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lswlib.core.packing import pack, unpack
from lswlib.wavelets.filters import centre, discrete_wavelets
from lswlib.wavelets.streaming import StreamingNdwt

WAVELETS = ["haar", "db2", "sym4", "coif1"]
X = np.random.default_rng(0).normal(size=(3000, 3))


@pytest.mark.parametrize("wavelet", WAVELETS)
@pytest.mark.parametrize("smooth", [False, True])
def test_bands_are_correlations_with_wavelets_centred_on_one_sample(wavelet, smooth):
    transform = StreamingNdwt(wavelet, 4, 3, smooth=smooth, dtype=np.float64)
    bands = transform.push(X)
    for j, psi in enumerate(discrete_wavelets(wavelet, 4)):
        expected = np.correlate(X[:, 1], psi)[:2000]
        np.testing.assert_allclose(
            bands[centre(psi) + transform.delay :, j, 1][:2000], expected, atol=1e-12
        )


@pytest.mark.parametrize("wavelet", WAVELETS)
def test_an_impulse_keeps_its_energy_and_is_centred_in_every_band(wavelet):
    transform = StreamingNdwt(wavelet, 4, 1, smooth=True, dtype=np.float64)
    energy = transform.push(np.eye(400, 1))[:, :, 0] ** 2
    np.testing.assert_allclose(energy.sum(axis=0), 1)
    np.testing.assert_allclose(np.arange(400) @ energy, transform.delay, atol=0.51)
    assert np.flatnonzero(energy.any(axis=1))[-1] == transform.support - 1


@given(st.sampled_from(WAVELETS), st.booleans(), st.lists(st.integers(0, 3000), max_size=6))
def test_chunking_and_resuming_change_no_bit(wavelet, smooth, cuts):
    whole = StreamingNdwt(wavelet, 5, 3, smooth=smooth).push(X)
    state, pieces = None, []
    for piece in np.split(X, sorted(cuts)):
        transform = StreamingNdwt(wavelet, 5, 3, smooth=smooth, state=state)
        pieces += [
            transform.push(piece[:7]),
            transform.push_by_channel(piece[7:]).transpose(2, 0, 1),
        ]
        state = unpack(pack(transform.state()), "state")
    np.testing.assert_array_equal(np.concatenate(pieces), whole)


def test_nan_flows_out_again():
    x = X.copy()
    x[100, 0] = np.nan
    transform = StreamingNdwt("haar", 3, 3)
    unknown = np.isnan(transform.push(x))
    assert not unknown[:, :, 1:].any()
    assert np.flatnonzero(unknown.any(axis=(1, 2))).tolist() == list(range(100, 108))
