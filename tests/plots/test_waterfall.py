"""The overview that a waterfall is drawn from."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

import lswlib
from lswlib.plots.overview import Overview
from lswlib.plots.waterfall import plot_waterfall


def overview_of(data, step=10**6):
    span = lswlib.Recording(data, 1000).span
    overview = Overview(span)
    for start in range(0, len(data), step):
        rows = data[start : start + step]
        overview.add_samples(lswlib.RawBlock(span.at(start, start + len(rows)), rows))
    return overview


def test_a_stripe_stands_out_however_the_samples_arrive():
    rng = np.random.default_rng(0)
    data = rng.normal(size=(6000, 500)) * np.linspace(1, 30, 500) + 1e4
    data[3000:3005] += 100 * np.array([1, -1, 1, -1, 0])[:, None]
    amplitude = overview_of(data).amplitude()
    assert amplitude.mean(axis=1).argmax() == 3000 // 5
    assert np.ma.median(amplitude[:, :50]) == pytest.approx(np.ma.median(amplitude[:, -50:]), 0.2)
    np.testing.assert_allclose(overview_of(data, step=77).amplitude(), amplitude)


def test_one_broken_channel_does_not_hide_its_neighbours():
    data = np.random.default_rng(0).normal(size=(600, 900))
    data[:, 40], data[:, 400] = np.nan, np.inf
    assert overview_of(data).amplitude()[1:].count() == overview_of(data).amplitude()[1:].size


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_dead_data_and_odd_text_can_be_drawn(small_well, tmp_path, value):
    stripe = replace(small_well.model.detect(small_well.recording).segments[0], kind=r"_$\oops$")
    overview = overview_of(np.full((8000, 64), value))
    plot_waterfall(tmp_path / "w.png", overview, [stripe], [], r"$\oops$", "id")
    assert imread(tmp_path / "w.png").shape[:2] == (832, 1560)
