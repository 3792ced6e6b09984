"""Real wells. Their stripes are model-labelled from plots."""

import numpy as np
import pytest

import lswlib


def detect(shared, name, training):
    recording = lswlib.read(shared / "recordings" / f"{name}.npz")
    background = lswlib.Recording(recording.data[training], recording.sample_rate)
    return lswlib.train([background]).detect(recording).mask() == lswlib.Mask.STRIPED


@pytest.mark.parametrize(
    ("name", "training", "stripe"),
    [
        ("prodml20_burst", np.s_[:1200], np.s_[1405:1480, 160:400]),
        ("idas005_stripes", np.s_[330:], np.s_[287:290, 130:]),
    ],
)
def test_real_stripes_are_found(shared, name, training, stripe):
    striped = detect(shared, name, training)
    assert striped[stripe].mean() > 0.25
    assert striped.any(1).mean() < 0.1


@pytest.mark.parametrize(
    ("name", "training", "event"),
    [
        ("brady_earthquake", np.s_[:800], np.s_[850:]),
        ("safod_m2p46", np.s_[:360], np.s_[380:]),
        ("terra15_mine_event", np.s_[:], np.s_[170:, 150:]),
    ],
)
def test_real_earthquakes_are_not_stripes(shared, name, training, event):
    assert detect(shared, name, training)[event].mean() < 0.03
