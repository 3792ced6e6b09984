import numpy as np
import pytest

import lswlib
from lswlib import InputError, Label, Recording

NOISE = np.random.default_rng(0).standard_normal((1000, 8))


def well_with_two_kinds(seed):
    rng = np.random.default_rng(seed)
    data, labels = rng.standard_normal((6000, 16)), []
    for turn, start in enumerate(range(300, 5600, 600)):
        hum = np.sqrt(2) * np.sin(rng.uniform(0.25, 0.35) * np.arange(200))
        kind, wave = (("hum", hum), ("hiss", rng.standard_normal(200)))[turn % 2]
        data[start : start + 200] += rng.uniform(1.5, 3) * wave[:, None]
        labels.append(Label(start, start + 200, kind))
    return Recording(data, 1000.0), labels


def test_labels_teach_kinds_of_stripe():
    recording, labels = well_with_two_kinds(1)
    model = lswlib.Model.from_bytes(lswlib.train([recording], [labels]).to_bytes())
    unseen, truth = well_with_two_kinds(2)
    assert model.kinds == ("hiss", "hum")
    assert [stripe.kind for stripe in model.detect(unseen).segments] == [
        label.kind for label in truth
    ]


def test_a_label_of_clean_unteaches_a_false_alarm():
    rng = np.random.default_rng(3)

    def well():
        data = rng.standard_normal((5000, 16))
        for start in range(400, 4600, 800):
            data[start : start + 300] += 2 * np.sin(1.1 * np.arange(300))[:, None]
        return Recording(data, 1000.0)

    model = lswlib.train([well()], [[Label(0, 5000, "clean")]])
    unseen = well()
    unseen.data[900:1050] += rng.normal(0, 2, (150, 1))
    [stripe] = model.detect(unseen).segments
    assert abs(stripe.start_sample - 900) < 20


def test_unlabelled_stripes_are_kept_out_of_the_background():
    recording, labels = well_with_two_kinds(4)
    model = lswlib.train([recording])
    assert model.report.settings["left out as likely stripes"] >= 200 * len(labels)
    assert len(model.detect(recording).segments) == len(labels)


def test_training_repeats_exactly():
    first, second = (lswlib.train([Recording(NOISE[:, :4], 500.0)]) for _ in range(2))
    assert first.id == second.id


def test_the_report_says_what_was_learnt(small_well):
    report = small_well.model.report
    assert 0.85 < report.accuracy < 1
    assert report.feature_names[0].endswith("z") or "z of" in report.feature_names[0]
    assert report.discrepancies[0] > 0.5


@pytest.mark.parametrize(
    ("arguments", "settings", "message"),
    [
        ([[]], {}, "no samples"),
        ([[NOISE]], {}, "expected a recording, not a ndarray"),
        ([[Recording(NOISE[:100], 1.0)]], {}, "too short to calibrate on: 100"),
        ([[Recording(NOISE[:, :3], 1.0)]], {}, "3 channels"),
        ([[Recording(NOISE * np.nan, 1.0)]], {}, "0 usable samples"),
        ([[Recording(NOISE * (np.arange(8) < 2), 1.0)]], {}, "only 2 of the 8 channels"),
        ([[Recording(NOISE, 1.0), Recording(NOISE[:, :6], 1.0)]], {}, "8 channels and another 6"),
        ([[Recording(NOISE, 1.0), Recording(NOISE, 2.0)]], {}, "1 Hz and another at 2 Hz"),
        ([[Recording(NOISE, 1.0)], [Label(1, 9)]], {}, "one list of Label for each"),
        ([[Recording(NOISE, 1.0)], [[Label(2000, 2100)]]], {}, "its recording ends at 1000"),
        ([[Recording(NOISE, 1.0)], [[Label(0, 1000)]]], {}, "outside the labelled stripes"),
        ([[Recording(NOISE, 1.0)]], {"sensitivity": 1}, "between 0 and 1"),
        ([[Recording(NOISE, 1.0)]], {"method": "best"}, "'stream' or 'window'"),
        ([[Recording(NOISE, 1.0)]], {"window": 64}, "'window' method only"),
        ([[Recording(NOISE, 1.0)]], {"wavelet": "bior2.2"}, "bior2.2"),
    ],
)
def test_what_cannot_be_trained_on_is_named(arguments, settings, message):
    with pytest.raises(InputError, match=message):
        lswlib.train(*arguments, **settings)


def test_training_draws_on_the_whole_of_a_long_recording():
    data = np.random.default_rng(0).standard_normal((600_000, 4), np.float32)
    early = lswlib.train([Recording(data, 2000.0)])
    data[300_000:] *= 3
    whole = lswlib.train([Recording(data, 2000.0)])
    levels = [
        model.detector.following.trained[1, 0] * model.noise[0] ** 2 for model in (early, whole)
    ]
    assert 3.5 < levels[1] / levels[0] < 6.5
    assert whole.report.settings["background samples"] < 200_000


def test_only_the_indices_that_rank_highest_are_computed():
    data = np.random.default_rng(0).standard_normal((6000, 64))
    data[:, :16] *= 20
    model = lswlib.train([Recording(data, 2000.0)])
    indices, names = model.detector.indices, model.report.feature_names
    assert len(names) == indices.chosen.sum() < indices.chosen.size
    assert indices.width < len(indices.fibre.zones)
    assert "scale 1, channels 32 to 48, common mode z" in names
    assert "scale 1, channels 0 to 16, common mode z" not in names
