import numpy as np
import pytest

from lswlib.core import lanes
from lswlib.core.jit import kernel


@kernel
def every_operation(x, out):
    a, b = lanes.load(x, (0, 1)), lanes.load(x[1], 1)
    results = (
        (a + b) * (a - 2) / b,
        lanes.where((a < b) & (a > -1), a, 0.5),
        lanes.where(a == b, 1, 0),
        lanes.larger(a, b),
        lanes.smaller(a, b),
        lanes.root(a),
        lanes.repeated(lanes.total(b)),
        lanes.rough_exp((lanes.rough_log(b * b) + lanes.rough_log(4 * b * b)) / 2),
    )
    for row, result in enumerate(results):
        lanes.store(out, (row, 0), result)


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("seed", range(5))
def test_lanes_give_the_bits_of_plain_float32(seed):
    x = np.random.default_rng(seed).standard_normal((2, 9), np.float32)
    x[0, 3], x[0, 4] = np.nan, x[1, 4]
    out, (a, b) = np.empty((8, 8), np.float32), x[:, 1:]
    every_operation(x, out)
    quarters = b[:4] + b[4:]
    halves = quarters[:2] + quarters[2:]
    expected = [
        (a + b) * (a - 2) / b,
        np.where((a < b) & (a > -1), a, 0.5),
        a == b,
        np.fmax(a, b),
        np.fmin(a, b),
        np.sqrt(a),
        np.full(8, halves[0] + halves[1]),
    ]
    np.testing.assert_array_equal(out[:-1], expected)
    np.testing.assert_allclose(out[-1], 2 * b * b, rtol=1e-4)
