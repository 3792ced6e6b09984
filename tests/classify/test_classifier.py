from pathlib import Path

import numpy as np
import pytest

from lswlib import CoherenceClassifier, InputError, simulate_mvlsw
from tests.classify.naive import switching_series

FROZEN = Path(__file__).parents[1] / "frozen"
LABELS = np.arange(1800) // 200 % 3
TRAIN, TEST = switching_series(LABELS, seed=1), switching_series(LABELS, seed=2)
QUICK = {"scales": 2, "bandwidth": 8, "proportion": 1.0}


@pytest.fixture(scope="module", params=["stream", "window", "offline"])
def method(request):
    return request.param


@pytest.fixture(scope="module")
def fitted(method):
    return CoherenceClassifier(method).fit([TRAIN], [LABELS])


def accuracy(classifier, x, labels=LABELS):
    return (classifier.predict(x) == labels).mean()


def test_it_classifies_and_its_report_says_how_well(fitted):
    probabilities = fitted.predict_proba(TEST)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    np.testing.assert_array_equal(fitted.predict(TEST), probabilities.argmax(axis=1))
    assert accuracy(fitted, TEST) > 0.93
    assert fitted.report.accuracy == pytest.approx(accuracy(fitted, TEST), abs=0.03)
    assert fitted.report.feature_names[0] in str(fitted.report)
    assert (np.diff(fitted.report.discrepancies) <= 0).all()


def test_cross_validation_does_not_flatter_labels_that_mean_nothing():
    noise = np.random.default_rng(0).normal(size=(len(LABELS), 8))
    assert CoherenceClassifier().fit([noise], [LABELS]).report.accuracy < 0.55


@pytest.mark.parametrize("method", ["stream", "window"])
def test_cross_validation_finds_a_difference_at_a_coarse_scale(method):
    labels = np.arange(8192) // 1024 % 2
    spectra = np.zeros((6, len(labels), 2, 2)) + np.eye(2)
    spectra[5, labels == 1] = [[1, 1], [1, 1]]
    spectra *= np.array([4, 2, 1, 0.5, 0.25, 1])[:, None, None, None]
    classifier = CoherenceClassifier(method).fit([simulate_mvlsw(spectra, seed=0)], [labels])
    assert classifier.report.settings["scales"] > 4
    assert accuracy(classifier, simulate_mvlsw(spectra, seed=1), labels) > 0.8


def test_units_gains_and_offsets_do_not_matter(fitted):
    changed = TEST * [1e-20, 3, 1e15] + [0, 1e4, 0]
    np.testing.assert_allclose(fitted.predict_proba(changed), fitted.predict_proba(TEST), atol=1e-4)


@pytest.mark.parametrize("length", [0, 1, 2, 9, 100])
def test_a_short_series_gets_a_row_for_each_sample(fitted, length):
    assert fitted.predict_proba(TEST[:length]).shape == (length, 3)
    assert np.isfinite(fitted.predict_proba(TEST[:length])).all()
    assert fitted.predict(TEST[:length]).shape == (length,)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_missing_values_are_unknown_nearby_and_harmless_further_off(fitted, bad):
    x = TEST.copy()
    x[495:505, 1] = bad
    probabilities = fitted.predict_proba(x)
    assert np.isnan(probabilities[495:505]).all()
    assert np.isfinite(np.delete(probabilities, slice(440, 560), axis=0)).all()
    assert (fitted.predict(x)[440:560] == LABELS[500]).all()
    assert len(fitted.predict(x * np.nan)) == len(x)


def test_dead_channels_and_gaps_in_the_training_signals_are_left_out(method):
    def spoilt(x):
        x = np.column_stack([np.full(len(x), 7.0), x, np.full(len(x), np.nan)])
        x[300:320] = np.nan
        return x

    classifier = CoherenceClassifier(method, **QUICK).fit([spoilt(TRAIN)], [LABELS])
    assert not any(" 0" in name or " 4" in name for name in classifier.report.feature_names)
    assert accuracy(classifier, spoilt(TEST)) > 0.9


def test_little_data_is_enough_for_many_indices(method):
    signals = [switching_series(np.full(60, k), seed=k, channels=6) for k in range(3)]
    classifier = CoherenceClassifier(method, **QUICK).fit(signals, [[k] * 60 for k in range(3)])
    assert classifier.report.accuracy is None
    assert accuracy(classifier, switching_series(LABELS, seed=9, channels=6)) > 0.85


def test_a_rare_class_in_long_signals_is_learnt():
    labels = np.arange(80_000) // 500 % 2
    labels[41_000:41_300] = 2
    classifier = CoherenceClassifier().fit(switching_series(labels, seed=3), labels)
    assert accuracy(classifier, TEST) > 0.95


@pytest.mark.parametrize("names", [("b", "c", "a"), (10, -3, 7), (0.5, 2.0, 1.0), (None, "x", 1)])
def test_labels_may_be_any_values_and_survive_saving(names, tmp_path):
    labels = [names[k] for k in LABELS]
    CoherenceClassifier(**QUICK).fit([TRAIN], [labels]).save(tmp_path / "saved")
    classifier = CoherenceClassifier.load(tmp_path / "saved")
    assert classifier.classes.tolist() == (list(names) if None in names else sorted(names))
    assert accuracy(classifier, TEST, np.array(labels, object)) > 0.95


def test_priors_enter_by_bayes_rule():
    def posterior(priors):
        classifier = CoherenceClassifier("offline", priors=priors, **QUICK)
        return classifier.fit([TRAIN], [LABELS]).predict_proba(TEST)

    expected = posterior(None) * [1, 2, 7]
    expected /= expected.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(posterior([0.1, 0.2, 0.7]), expected, atol=1e-6)
    np.testing.assert_allclose(posterior({2: 7, 1: 2, 0: 1}), expected, atol=1e-6)


def test_given_settings_are_kept():
    settings = {"scales": 4, "bandwidth": 30, "proportion": 0.25, "window": 100, "hop": 10}
    classifier = CoherenceClassifier("window", wavelet="db2", bias_correct=True, **settings)
    assert settings.items() <= classifier.fit([TRAIN], [LABELS]).report.settings.items()
    assert len(classifier.report.feature_names) == 3
    assert accuracy(classifier, TEST) > 0.7


@pytest.mark.parametrize("method", ["stream", "window"])
def test_a_frozen_classifier_still_loads_and_streams(method):
    classifier = CoherenceClassifier.load(FROZEN / f"classifier-{method}-v1.msgpack")
    stream = classifier.stream()
    pieces = [stream.push(piece) for piece in np.array_split(TEST, 7)]
    assert sum(map(len, pieces)) >= len(TEST) - 256
    streamed = np.concatenate([*pieces, stream.flush()])
    np.testing.assert_array_equal(streamed, classifier.predict_proba(TEST))
    assert accuracy(classifier, TEST) > 0.93


def test_any_damage_to_a_stored_classifier_is_an_input_error(fitted):
    stored = fitted.to_dict()
    for part in (stored, stored["rule"], stored["settings"]):
        for key, kept in list(part.items()):
            for junk in ("junk", -1, np.full((2, 3), 99)):
                part[key] = junk
                with pytest.raises(InputError):
                    CoherenceClassifier.from_dict(stored)
            part[key] = kept
    with pytest.raises(InputError, match="upgrade"):
        CoherenceClassifier.from_dict(stored | {"version": 2})


@pytest.mark.parametrize(
    ("settings", "signals", "labels", "cause"),
    [
        ({"method": "batch"}, [TRAIN], [LABELS], "must be 'stream'"),
        ({"window": 64}, [TRAIN], [LABELS], "no setting of the stream method"),
        ({"method": "window", "window": 64, "hop": 65}, [TRAIN], [LABELS], "hop must be"),
        ({"proportion": 0}, [TRAIN], [LABELS], "above 0"),
        ({"bias_correct": True}, [TRAIN], [LABELS], "needs a window"),
        ({"priors": [1, 1]}, [TRAIN], [LABELS], "3 positive numbers"),
        ({"priors": {0: 1}}, [TRAIN], [LABELS], "exactly the classes"),
        ({}, [], [], "0 signals"),
        ({}, [TRAIN.T], [LABELS], r"\[time, channel\]"),
        ({}, [TRAIN[:, :1]], [LABELS], "1 channels"),
        ({}, [TRAIN, TRAIN[:, :2]], [LABELS] * 2, "signal 1 has 2 channels"),
        ({}, [TRAIN], [LABELS[1:]], "labels of shape"),
        ({}, [TRAIN], [LABELS * 0], "1 classes"),
        ({}, [TRAIN], [np.where(LABELS, LABELS, np.nan)], "missing labels"),
        ({}, [TRAIN * 0], [LABELS], "constant"),
        ({}, [np.where(LABELS[:, None], TRAIN, np.nan)], [LABELS], "class '0'"),
    ],
)
def test_bad_input_is_named(settings, signals, labels, cause):
    with pytest.raises(InputError, match=cause):
        CoherenceClassifier(**settings).fit(signals, labels)


def test_predicting_needs_a_fit_and_the_same_channels(fitted):
    with pytest.raises(InputError, match="call fit first"):
        CoherenceClassifier().predict(TEST)
    with pytest.raises(InputError, match="2 channels where 3"):
        fitted.predict(TEST[:, :2])
