import numpy as np
import pytest

from lswlib.core.errors import InputError
from lswlib.simulator.well import simulate_well


@pytest.mark.parametrize(("seconds", "channels"), [(10, 4), (6, 100), (0.6, 20_000)])
def test_labels_are_exactly_where_stripes_were_added(seconds, channels):
    striped, labels = simulate_well(seconds, channels, seed=3)
    background, no_labels = simulate_well(seconds, channels, seed=3, stripes=False)

    labelled = np.zeros(striped.data.shape, bool)
    for label in labels:
        rows = slice(label.start_sample, label.end_sample)
        labelled[rows, label.start_channel : label.end_channel] = True
    added = striped.data - background.data

    assert labels and not no_labels
    assert striped.data.shape == (seconds * 2000, channels)
    assert labels[0].start_sample >= 600
    assert not added[~labelled].any()
    assert added[labelled].std() > 2


def test_a_seed_repeats_and_another_gives_the_same_well_on_another_day():
    first, again, other = (simulate_well(5, 64, seed=s, stripes=False)[0].data for s in (1, 1, 2))

    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)
    np.testing.assert_allclose(first.std(axis=0), other.std(axis=0), rtol=0.1)


@pytest.mark.parametrize(
    "arguments",
    [{"channels": 3}, {"seconds": 0}, {"seconds": float("nan")}, {"seconds": 1e9}, {"seed": -1}],
)
def test_impossible_wells_are_refused(arguments):
    with pytest.raises(InputError):
        simulate_well(**arguments)
