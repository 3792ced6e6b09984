"""`lswlib.repair`, on stripes whose background is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from scipy.ndimage import uniform_filter1d

import lswlib
from benchmarks import repair as benchmark
from lswlib import InputError, Label, Mask, Recording
from lswlib.repairing.blockwise import Repairer
from tests.released import released_model, well
from tests.released.outputs import cut

CHANNELS = 128
DEPTH = np.linspace(0, 1, CHANNELS)
STRIPE = np.s_[1000:1300]
BAND = (0.025, 0.2)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def truth(rng):
    """Noise that grows with depth, over offsets, with some common mode and a flowing zone."""
    data = rng.standard_normal((3000, CHANNELS)) * (0.7 + 0.6 * DEPTH)
    data += 0.25 * rng.standard_normal((3000, 1)) + rng.uniform(-50, 50, CHANNELS)
    data[:, 80:90] += 8 * uniform_filter1d(rng.standard_normal((3000, 10)), 4, axis=0)
    return data


def wave(rng, samples=300):
    return rng.standard_normal((samples, 1))


def mask_of(data, *boxes):
    mask = np.zeros(data.shape, np.uint8)
    for box in boxes:
        mask[box] = Mask.STRIPED
    return mask


def repair(data, *boxes):
    return lswlib.repair(Recording(data, 2000), mask_of(data, *(boxes or [STRIPE])))


def assert_restored(result, truth, rows=STRIPE, band=BAND):
    assert result.masked == {}
    assert not result.mask.any()
    found, wanted = (benchmark.band_energy(x[rows], band) for x in (result.recording.data, truth))
    assert np.mean(np.abs(10 * np.log10(found / wanted)) <= 1) >= 0.95


GAINS = {
    "even": lambda rng: np.ones(CHANNELS),
    "uneven": lambda rng: rng.lognormal(0, 0.5, CHANNELS),
    "either sign": lambda rng: rng.choice([-1, 1], CHANNELS),
    "changing sign with depth": lambda rng: np.cos(5 * DEPTH),
    "on part of its channels": lambda rng: (DEPTH > 0.1) & (DEPTH < 0.7),
}
WAVES = {
    "broadband": wave,
    "tone": lambda rng: np.sin(0.5 * np.arange(300))[:, None],
    "square": lambda rng: signal.square(0.2 * np.arange(300))[:, None],
    "step": lambda rng: np.ones((300, 1)),
}


@pytest.mark.parametrize("strength", [1, 5, 3000])
@pytest.mark.parametrize("shape", WAVES)
@pytest.mark.parametrize("gains", GAINS)
def test_the_band_energy_is_restored(truth, rng, gains, shape, strength):
    data = truth.copy()
    data[STRIPE] += strength * WAVES[shape](rng) * GAINS[gains](rng)
    result = repair(data, np.s_[995:1304])
    assert_restored(result, truth)
    assert result.repaired == [Label(995, 1304, end_channel=CHANNELS)]
    error = (result.recording.data - truth)[STRIPE]
    assert np.mean(error**2) < 0.5  # of which twice the common mode, where it cannot be told


def test_a_loud_common_mode_is_told_from_a_stripe_with_other_gains(truth, rng):
    truth += wave(rng, 3000)
    data = truth.copy()
    data[STRIPE] += 5 * wave(rng) * rng.uniform(0.5, 1.5, CHANNELS)
    result = repair(data)
    assert_restored(result, truth)
    assert np.mean((result.recording.data - truth)[STRIPE] ** 2) < 0.5  # 2, if it were lost


@pytest.mark.parametrize("shape", WAVES)
@pytest.mark.parametrize("unevenness", [0, 0.1, 0.2])
def test_a_loud_common_mode_with_the_stripes_gains_leaves_no_hole(truth, rng, shape, unevenness):
    """Its samples are lost, but not its energy. To subtract it all would cost 3 dB."""
    truth += wave(rng, 3000)
    data = truth.copy()
    data[STRIPE] += 5 * WAVES[shape](rng) * (1 + unevenness * rng.uniform(-1, 1, CHANNELS))
    repaired = repair(data, np.s_[995:1304]).recording.data
    found, wanted = (benchmark.band_energy(x[STRIPE], BAND) for x in (repaired, truth))
    assert abs(np.median(10 * np.log10(found / wanted))) < 1


def test_two_stripes_at_once(truth, rng):
    data = truth.copy()
    data[STRIPE] += 4 * wave(rng) * (DEPTH < 0.6) + 9 * wave(rng) * (DEPTH > 0.4)
    assert_restored(repair(data), truth)


def test_a_depth_range_that_changes_a_little_before_the_detector_says(truth, rng):
    data = truth.copy()
    data[1000:1130, :64] += 6 * wave(rng, 130)
    data[1130:1300, :96] += 6 * wave(rng, 170) * (2 - DEPTH[:96])
    assert_restored(repair(data, np.s_[1000:1100, :64], np.s_[1100:1300, :96]), truth)


def test_a_stripe_that_spills_past_its_edges_is_not_taken_for_background(truth, rng):
    data = truth.copy()
    data[970:1330] += 20 * wave(rng, 360)
    assert_restored(repair(data), truth)


@pytest.mark.parametrize("period", [9, 900])
def test_a_long_stripe_whose_gains_drift(rng, period):
    truth = rng.standard_normal((12_000, 48))
    data, rows, time = truth.copy(), np.s_[500:11_500], np.arange(11_000)[:, None]
    gains = 1 + 0.3 * np.sin(time / 4000 + rng.uniform(0, 7, 48))
    data[rows] += 6 * np.sin(2 * np.pi * time / period) * gains
    assert_restored(repair(data, rows), truth, rows, band=(0, 0.2))


def test_a_pulse_of_one_sample(truth, rng):
    data = truth.copy()
    data[1001] += 40 * rng.uniform(0.5, 1.5, CHANNELS)
    assert_restored(repair(data, np.s_[1000:1004]), truth, np.s_[940:1068])


def test_a_wave_that_passes_during_a_stripe_is_kept(truth, rng):
    time = np.arange(3000)[:, None] - 1080 - 0.9 * np.arange(CHANNELS)
    truth += 15 * np.exp(-((time / 25) ** 2)) * np.sin(0.4 * time)
    data = truth.copy()
    data[STRIPE] += 4 * wave(rng) * GAINS["uneven"](rng)
    assert_restored(repair(data), truth)


def test_a_flat_arrival_that_outlasts_a_stripe_is_kept(truth, rng):
    truth[1000:] += 3 * wave(rng, 2000) * np.sin(4 * DEPTH)
    data = truth.copy()
    data[STRIPE] += 4 * wave(rng) * GAINS["either sign"](rng)
    assert_restored(repair(data), truth)


@pytest.mark.parametrize("dtype", ["int16", ">i4", "uint16", "float16", "float32"])
def test_the_type_and_every_bit_outside_the_stripes_are_kept(truth, rng, dtype):
    truth = (3 * truth + 200).astype(dtype)
    data = truth.copy()
    data[STRIPE, 20:100] = data[STRIPE, 20:100] + 12 * wave(rng)
    given, outside = data.copy(), mask_of(data, np.s_[STRIPE, 20:100]) == 0
    result = repair(data, np.s_[STRIPE, 20:100])
    assert result.recording.data.dtype == data.dtype
    assert result.recording.data[outside].tobytes() == data[outside].tobytes()
    assert data.tobytes() == given.tobytes()
    assert_restored(result, truth.astype(float))


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_units_do_not_matter(truth, rng, scale):
    truth[STRIPE] += 5 * wave(rng)
    scaled = repair(truth * scale).recording.data / scale
    np.testing.assert_allclose(scaled, repair(truth).recording.data, atol=1e-6)


HISSES = {
    "white": lambda rng: 4 * rng.standard_normal((300, CHANNELS)),
    "faint": lambda rng: 1.5 * rng.standard_normal((300, CHANNELS)),
    "alike within a gauge length": lambda rng: (
        12 * uniform_filter1d(rng.standard_normal((300, CHANNELS)), 8, axis=1)
    ),
    "over a common waveform": lambda rng: 3 * rng.standard_normal((300, CHANNELS)) + 9 * wave(rng),
}


@pytest.mark.parametrize("hiss", HISSES)
def test_hiss_stays_masked_and_as_it_was(truth, rng, hiss):
    truth[STRIPE] += HISSES[hiss](rng)
    result = repair(truth)
    assert (result.repaired, list(result.masked.values())) == ([], ["residue"])
    np.testing.assert_array_equal(result.mask, mask_of(truth, STRIPE))
    np.testing.assert_array_equal(result.recording.data, truth)


def test_hiss_on_part_of_a_stripe_leaves_the_rest_repaired(truth, rng):
    truth[STRIPE] += 5 * wave(rng) + 4 * rng.standard_normal((300, CHANNELS)) * (DEPTH < 0.25)
    result = repair(truth)
    assert list(result.masked.values()) == ["residue"]
    assert result.mask[STRIPE, :32].all()
    assert not result.mask[:, 36:].any()


@pytest.mark.parametrize("dtype", ["int16", "float32"])
def test_clipped_channels_stay_masked(truth, rng, dtype):
    data = 20 * truth
    data[STRIPE] += 3000 * wave(rng) * DEPTH**2
    lost = (np.abs(data) >= 4000).any(axis=0)
    result = repair(data.clip(-4000, 4000).astype(dtype))
    assert list(result.masked.values()) == ["clipped"]
    assert 20 < lost.sum() < 100
    np.testing.assert_array_equal(result.mask.any(axis=0), lost)


def test_missing_samples_are_never_filled(truth, rng):
    truth[STRIPE] += 5 * wave(rng)
    truth[:, 3], truth[:, 4], truth[1100, 7], truth[900, 9] = np.nan, 0, np.inf, np.nan
    result = repair(truth)
    assert list(result.masked.values()) == ["missing"]
    assert np.flatnonzero(result.mask.any(axis=0)).tolist() == [3, 7]
    assert (result.mask[1100, 7], result.mask[1101, 7]) == (Mask.UNKNOWN, Mask.STRIPED)
    np.testing.assert_array_equal(result.recording.data[:, [3, 4, 7]], truth[:, [3, 4, 7]])


@pytest.mark.parametrize(
    ("box", "cause"), [(np.s_[10:2990], "no_background"), (np.s_[STRIPE, 5:8], "narrow")]
)
def test_a_stripe_with_nothing_to_go_by_stays_masked(truth, box, cause):
    assert list(repair(truth, box).masked.values()) == [cause]


@pytest.mark.parametrize("rows", [np.s_[:200], np.s_[2800:], np.s_[1000:1001]])
@pytest.mark.parametrize("background", [np.zeros, lambda shape: well.noise(1, *shape) / 200])
@pytest.mark.parametrize("strength", [0, 5])
def test_stripes_at_the_ends_and_on_silence(rng, rows, background, strength):
    data = background((3000, 16))
    data[rows] += strength * wave(rng, len(data[rows]))
    result = repair(data, rows)
    assert result.masked == {}
    assert np.abs(result.recording.data).max() <= np.abs(background((3000, 16))).max() * 1.2 + 1e-3


def test_a_detection_gives_its_own_stripes_back_and_the_detector_finds_none_after():
    model, (recording, _) = released_model(), well.striped()
    detection = model.detect(recording)
    result = lswlib.repair(recording, detection)
    assert result.repaired == detection.segments != []
    np.testing.assert_array_equal(result.mask, detection.mask() & Mask.UNKNOWN)
    assert result.recording.span == recording.span
    again = model.detect(result.recording).mask() == Mask.STRIPED
    assert again.sum() < 0.05 * np.sum(detection.mask() == Mask.STRIPED)
    for other in (detection.mask(), lswlib.Detection(detection.segments)):
        found = lswlib.repair(recording, other).recording.data
        np.testing.assert_array_equal(found[1000:-1000], result.recording.data[1000:-1000])


@pytest.mark.parametrize("size", [7, 100, 3000])
def test_the_blocks_make_no_difference_and_few_are_read_ahead(rng, size):
    data = rng.standard_normal((9000, 12))
    stripes = [Label(300, 340), Label(390, 5000), Label(5000, 5100), Label(5170, 5200)]
    for stripe in stripes:
        data[benchmark.box(stripe)] += 5 * wave(rng, stripe.end_sample - stripe.start_sample)

    def run(size):
        def blocks():
            for block in cut(Recording(data, 2000), size):
                assert block.span.start_sample - sum(map(len, given)) <= 2600 + size
                yield block

        given = []
        for block, _ in Repairer(stripes, [], range(len(data))).run(blocks()):
            given.append(block.data)
        return np.concatenate(given)

    np.testing.assert_array_equal(run(size), run(len(data)))


@pytest.mark.parametrize(
    ("detection", "message"),
    [
        (np.zeros((10, CHANNELS), np.uint8), r"is of \[10, 128\]"),
        (np.full((3000, CHANNELS), 3), "holds only"),
        (np.zeros((3000, CHANNELS)), "not a float64"),
        (None, "not a NoneType"),
    ],
)
def test_a_detection_that_does_not_fit_is_refused(truth, detection, message):
    with pytest.raises(InputError, match=message):
        lswlib.repair(Recording(truth, 2000), detection)


def test_a_bare_array_is_refused(truth):
    with pytest.raises(InputError, match="expected a Recording"):
        lswlib.repair(truth, mask_of(truth))


@pytest.mark.parametrize("name", ["forge_eq68", "safod_m2p46", "brady_earthquake"])
def test_it_beats_masking_and_common_mode_removal_during_a_real_earthquake(shared, name):
    recording = lswlib.read(shared / "recordings" / f"{name}.npz")
    step = recording.span.channels // 240  # to be quick
    recording = replace(recording, data=recording.data[:, ::step].astype(float))
    shares = np.array(
        [benchmark.score(recording, g, BAND, (1, 10), 20)[:, 0] for g in benchmark.GAINS.values()]
    )
    assert shares[:, 2].min() >= 0.95
    masking, daspy, ours = shares.mean(axis=0)
    assert ours > max(masking, daspy)
