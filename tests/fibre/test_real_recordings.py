"""Real wells. Their stripes are model-labelled from plots."""

from dataclasses import replace

import numpy as np
import pytest

import lswlib


def detect(shared, name, training):
    quantity = "velocity" if name.startswith("terra15") else None
    recording = lswlib.read(shared / "recordings" / f"{name}.npz", quantity=quantity)
    background = replace(recording, data=recording.data[training])
    return lswlib.train([background]).detect(recording).mask() == lswlib.Mask.STRIPED


@pytest.mark.parametrize(
    ("name", "training", "stripe"),
    [
        ("prodml20_burst", np.s_[:1200], np.s_[1405:1480, 160:400]),
        ("prodml20_burst", np.s_[:], np.s_[1405:1480, 160:400]),
        ("idas005_stripes", np.s_[330:], np.s_[287:290, 130:]),
        ("idas005_stripes", np.s_[:], np.s_[287:290, 130:]),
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
        ("terra15_shot", np.s_[:400], np.s_[460:1300]),
    ],
)
def test_real_earthquakes_are_not_stripes(shared, name, training, event):
    assert detect(shared, name, training)[event].mean() < 0.03


def test_a_few_hundred_samples_at_a_tenth_of_a_hertz_are_judged(shared):
    striped = detect(shared, "optasense_well", np.s_[:]).any(1)
    stripes = ((2, 4), (17, 21), (96, 97), (125, 126), (146, 147), (212, 215), (252, 253))
    assert sum(striped[start:end].any() for start, end in stripes) >= 3
    assert striped.mean() < 0.25


def test_minutes_of_traffic_are_no_stripes(shared):
    first, later = (
        lswlib.read(shared / "recordings" / f"street_{name}.npz") for name in ("first", "later")
    )
    assert len(lswlib.train([first]).detect(replace(later, data=later.data[100:])).segments) <= 6
