"""Version 2's kernels against their slow twins."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lswlib.fibre.methods.stream import hypotheses
from lswlib.fibre.methods.stream.coherence import Cohering
from lswlib.fibre.methods.stream.fibre import Fibre
from lswlib.fibre.methods.stream.indices import Indices
from lswlib.fibre.methods.stream.local import HISTORY
from lswlib.fibre.methods.stream.narrow import narrow, widen
from lswlib.fibre.methods.stream.numbers import DELAY, HOP, LOOK, SCORE_UNIT, SLOTS, STRIDE, Tuning
from lswlib.fibre.methods.stream.probes import Probes
from lswlib.fibre.methods.stream.rules import plan, tolerance
from lswlib.fibre.methods.stream.tiles import add_cells, quantile
from lswlib.fibre.methods.stream.transform import Filters, Wavelets, scale_in
from lswlib.fibre.training.stream.running import at_scale, places
from tests.fibre import naive

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # the twins divide by zero
seeds = st.integers(0, 2**32)


@pytest.mark.parametrize(("first", "end"), [(0, 4), (0, 13), (5, 150), (20, 700)])
@pytest.mark.parametrize("dtype", [np.int16, np.float32, np.float64])
def test_probes(first, end, dtype):
    rng = np.random.default_rng(end)
    data = rng.normal(0, 50, (200, end + 3)).astype(dtype)
    data[60:, first + 2] *= 40
    data[:, first + 1] = data[100:120] = 0
    if dtype is not np.int16:
        data[30, first], data[150, :], data[170, end - 1] = np.nan, np.nan, np.inf
    fibre, noise = Fibre(end + 3, first, end, 70.0), rng.uniform(30, 200, end + 3)
    found = Probes(fibre, noise, 3.0, 0, None).push(data)
    np.testing.assert_allclose(found, naive.frames(data, fibre, noise, 3.0), 1e-4, 1e-4)


def test_each_coefficient_is_one_of_the_undecimated_transform_near_its_frame():
    wavelets, frames = ["db2"] * 3 + ["haar"] * 3, 400
    steps = np.random.default_rng(0).standard_normal((frames, HOP), np.float32)
    filters = Filters.of(wavelets)
    rows = Wavelets(filters, 1, 0, None).push(steps)
    for scale, expected in enumerate(naive.details(steps.ravel().cumsum(dtype=float), wavelets)):
        row, slot = places(0, len(rows), scale)
        known = ~np.isnan(rows[row, slot])
        assert known[4:].all()
        for frame, value in zip(row[known], rows[row, slot][known], strict=True):
            last = HOP * frame + min(filters.lead[scale], HOP * (DELAY + 1))
            near = expected[max(last - 2 ** (scale + 1) - 1, 0) : last + 2**scale + HOP]
            assert abs(abs(near) - abs(value)).min() < 1e-4


@pytest.mark.parametrize("channels", [8, 32, 128])
@pytest.mark.parametrize("drift_scale", [2, 8])
def test_features(channels, drift_scale):
    fibre, rng, scales, frame = Fibre(channels, 0, channels, 1.0), np.random.default_rng(0), 4, 7
    probes, width, tuning = fibre.layout.probes, len(fibre.zones), Tuning(drift_scale=drift_scale)
    values = rng.standard_normal((300, SLOTS, probes)) * rng.lognormal(0, 1, probes)
    values[100:200] += rng.standard_normal((100, SLOTS, 1)) * rng.normal(1, 2, probes)
    rows = np.pad(values.reshape(300, -1), [(0, 0), (0, 2 * fibre.stretches)])
    rows = narrow(rows.astype(np.float32))
    found = Cohering(Indices(fibre, np.ones((scales, width), bool)), tuning, frame, None).push(rows)
    waves = tuning.waves * tuning.waves_growth**fibre.halvings
    for scale in range(scales):
        x = at_scale(rows, frame, scale, probes).astype(float)
        x = naive.without_drift(x) if scale >= drift_scale else x
        expected = np.column_stack(naive.features(x, fibre.zones, waves))
        actual = at_scale(found, frame, scale, 2 * width + 1)
        np.testing.assert_allclose(actual[HISTORY:], expected[HISTORY:], 0.005, 1e-4)


def test_narrowing_keeps_the_range_and_eight_bits():
    values = np.exp(np.random.default_rng(0).uniform(-80, 80, (9, 50))).astype(np.float32)
    values[0], values[1, :3] = -values[0], (0, np.nan, np.inf)
    np.testing.assert_allclose(widen(narrow(values)), values, 2.0**-8)


@given(seeds, st.sampled_from([0.15, 0.4, 0.5]), st.integers(0, 1))
def test_quantile(seed, share, less):
    rng = np.random.default_rng(seed)
    values = rng.integers(0, 6, (9, 11)).astype(np.float32)
    values[rng.random(values.shape) < rng.random()] = np.nan
    found, counts = quantile(values, share, less)
    for column, value, count in zip(np.sort(values.T), found, counts, strict=True):
        assert count == np.isfinite(column).sum()
        np.testing.assert_equal(value, column[int(share * (count - less))])


@pytest.fixture(scope="module")
def striped(small_well):
    """A model's method, and 256 frames of features from frame 64, in which a stripe begins."""
    method, data = small_well.model.detector, small_well.recording.data
    data = data[small_well.stripes[0].start_sample - 700 :][:1400]
    rows = method.transform(small_well.model.noise, 0, 0, None).push(data)
    return method, method.coherence(HOP, None).push(rows)[63:][:256]


def test_cells(striped):
    method, features = striped
    width, (rows, size) = method.indices.width, method.following.trained.shape
    cells, sums = np.empty((16, 3, size), np.float32), np.zeros((3, rows, size), np.float32)
    add_cells(widen(features), 64, width, cells, sums)
    for scale in range(5):
        shared, unshared, _ = np.split(at_scale(features, 64, scale, 2 * width + 1), [width, -1], 1)
        expected = [np.nansum(each, 0) for each in (shared**2, unshared, np.isfinite(shared))]
        np.testing.assert_allclose(sums[:, scale + 1, :width], expected, 1e-4)
        if scale < 2:
            means = (shared**2).reshape(16, -1, width).mean(1)
            np.testing.assert_allclose(cells[:, scale + 1, :width], means, 1e-4)


def test_rises_and_scores(striped):
    method, features = striped
    indices, rules, tuning = method.indices, method.rules, method.tuning
    ready = plan(indices, method.following, rules, tuning, 0.5)
    bars = tolerance(indices, rules, tuning, 0.5).bars(method.following.trained)
    (scales, zones), width = indices.chosen.shape, indices.width
    rise = np.empty((256, SLOTS, zones), np.float32)
    hypotheses.rises(widen(features), 64, ready.chosen, bars, rise)
    score = np.empty((256, len(rules.bands) * zones), np.int16)
    hypotheses.scores(rise, 64, ready.bands, ready.lines, ready.caps, ready.leak, score)

    expected = np.full((256, len(rules.bands), zones), -float(ready.leak))
    for frame, slot in np.ndindex(256, SLOTS):
        if (scale := scale_in(64 + frame, slot, scales)) < 0:
            continue
        values = widen(features[frame, slot * (2 * width + 1) :][: 2 * width + 1])
        shared, unshared, own = values[:width], values[width:-1], values[-1]
        level, tolerated, usual, full, calm, spill = (each[scale + 1] for each in bars[:6])
        unrest = np.interp(own / level[width], bars.unrest, (0, 1))
        margin = (calm + unrest * (full - calm))[:width]
        beyond = usual[:width] + margin * (unshared - usual[:width])
        bar = np.max([tolerated[:width], beyond, spill[:width] * (own - level[width])], 0)
        chosen = indices.chosen[scale]
        np.testing.assert_allclose(
            rise[frame, slot, chosen], (shared**2 / bar)[: chosen.sum()], 1e-4
        )
        for band, ((first, end), times) in enumerate(
            zip(rules.bands, rules.multiples, strict=True)
        ):
            ratio = (rise[frame, slot] * (1 - 1 / times) - np.log(times)) / 2
            capped = np.minimum(SCORE_UNIT * ratio, ready.caps[scale, -zones:])
            expected[frame, band] += np.nan_to_num(np.trunc(capped)) * (first <= scale < end)
    assert expected.max() > 10 * SCORE_UNIT
    np.testing.assert_allclose(score, expected.reshape(256, -1), atol=1)


@given(seeds, st.integers(0, 600))
def test_log_odds_are_those_of_the_best_paths(seed, switch):
    rng = np.random.default_rng(seed)
    onsets, doubt = rng.integers([[200], [0]], [[500], [200]], (2, 70)).astype(np.int16)
    prior = hypotheses.Prior(onsets, 128 + switch, switch, 128 + switch - doubt)
    score = rng.normal(-25, 50, (5 * STRIDE + LOOK, 70)).astype(np.int16)
    score[30:60, 3] += 70
    forward = np.full((2, 70), hypotheses.IMPOSSIBLE, np.int16)
    found, leaders = np.empty(STRIDE, np.float32), np.empty(STRIDE, np.int64)
    for frame in range(0, 5 * STRIDE, STRIDE):
        hypotheses.decide(score[frame:], frame, prior, forward, found, leaders)
        expected = naive.log_odds(score[: frame + STRIDE + LOOK], prior)[frame:][:STRIDE]
        np.testing.assert_array_equal(found * SCORE_UNIT, expected)
        np.testing.assert_array_equal(leaders >= 0, expected >= 0)
