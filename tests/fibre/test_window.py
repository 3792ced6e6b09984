"""Algorithm 1 on a fibre."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import lswlib
from lswlib.core.packing import pack, unpack
from lswlib.fibre.methods.window.method import WindowMethod
from tests.pipeline.support import drain, send, stripewatch, values
from workers.cli import main

FROZEN_MODEL = Path(__file__).parents[1] / "frozen" / "window-v1.model"


def painted(stripes, shape):
    mask = np.zeros(shape, bool)
    for s in stripes:
        mask[s.start_sample : s.end_sample, s.start_channel : s.end_channel] = True
    return mask


def f1(model, recording, stripes):
    truth = painted(stripes, recording.data.shape)
    found = painted(model.detect(recording).segments, truth.shape)
    return 2 * (truth & found).sum() / (truth.sum() + found.sum())


@pytest.fixture(scope="module")
def well():
    return lswlib.simulate_well(4, 8, seed=2)


@pytest.fixture(scope="module")
def model():
    return lswlib.Model.load(FROZEN_MODEL)


def test_a_frozen_model_still_finds_stripes(model, well):
    assert model.method == "window"
    assert f1(model, *well) > 0.85


def test_without_labels_it_finds_stripes_and_their_depths():
    model = lswlib.train([lswlib.simulate_well(4, 128, seed=1)[0]], method="window", hop=16)
    assert f1(lswlib.Model.from_bytes(model.to_bytes()), *lswlib.simulate_well(8, 128)) > 0.85


def test_labels_teach_kinds_that_no_synthetic_stripe_is_like():
    def recording(seed):
        rng = np.random.default_rng(seed)
        data, labels = rng.normal(size=(6000, 4)), []
        for start in range(500, 5500, 1000):
            kind, gains = ("twist", [1, -1, 1, -1]) if start % 2000 == 500 else ("tap", [1] * 4)
            data[start : start + 300] += 1.5 * rng.normal(size=(300, 1)) * gains
            labels.append(lswlib.Label(start, start + 300, kind))
        return lswlib.Recording(data, 1000), labels

    (train, train_labels), (test, labels) = recording(1), recording(2)
    model = lswlib.train([train], [train_labels], method="window")
    assert [s.kind for s in model.detect(test).segments] == [label.kind for label in labels]
    assert f1(model, test, labels) > 0.9


def test_the_case_study_runs_from_the_command_line(tmp_path):
    def run(*arguments):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == 0, result.output

    signals = [tmp_path / f"{seed}.npz" for seed in range(11)]
    for seed, path in enumerate(signals):
        seconds = (4096 if seed else 8192) / 2000
        run("simulate", "-o", path, "--channels", 4, "--seconds", seconds, "--seed", seed)
    sheets = [path.with_suffix(".labels.csv").read_text().splitlines() for path in signals[1:]]
    labels, model = tmp_path / "labels.csv", tmp_path / "model"
    labels.write_text("\n".join([sheets[0][0], *(row for sheet in sheets for row in sheet[1:])]))

    settings = ("--method", "window", "--window", 4096, "--hop", 1)
    run("train", *signals[1:], "--labels", labels, *settings, "-o", model)
    run("detect", signals[0], "--model", model, "--out", tmp_path / "out")

    assert lswlib.Model.load(model).report.class_names == ("clean", "stripe")
    with (tmp_path / "out" / "segments.csv").open(encoding="utf-8-sig") as file:
        found = [(int(r["start_sample"]), int(r["end_sample"])) for r in csv.DictReader(file)]
    truth = [(s.start_sample, s.end_sample) for s in lswlib.simulate_well(4.096, 4, seed=0)[1]]
    np.testing.assert_allclose(found, truth, atol=20)


def test_the_kafka_agents_publish_what_detect_finds(model, well, connection, start_worker):
    published = stripewatch(connection, "model", "publish", FROZEN_MODEL, "--well", "w")
    assert published.exit_code == 0, published.output
    send(connection, "w", well[0].blocks())
    start_worker(connection=connection)
    drain(connection)
    events = [json.loads(value) for value in values(connection, connection.topics.stripes)]
    closed = [(e["start_sample"], e["end_sample"]) for e in events[1::2]]
    assert closed == [(s.start_sample, s.end_sample) for s in model.detect(well[0]).segments]


def classified(model, probes, position, cuts=()):
    """The classify step's output, saved and restored at every cut."""
    step, rows = model.detector.classifier(position, 0.5, None), []
    for piece in np.split(probes, cuts):
        rows.append(step.push(piece))
        state = pack(step.state())
        assert len(state) < 2.1 * model.detector.window * probes[0].nbytes
        given = position + sum(map(len, rows))
        step = model.detector.classifier(given, 0.5, unpack(state, "the state"))
    return np.concatenate([*rows, step.flush()])


@pytest.mark.parametrize("hop", [1, 24])
def test_splitting_resuming_and_replaying_change_no_bit(model, well, hop):
    model = replace(model, detector=replace(model.detector, window_hop=hop))
    start = well[1][0].start_sample - 900
    probes = np.diff(well[0].data[start : start + 1600], axis=0)
    probes[700] = np.nan
    whole = classified(model, probes, 77)
    assert len(whole) == len(probes)
    assert 50 < (whole[:, 0] > 0.5).sum() < 400

    cuts = [0, 1, 256, 257, 259, 263, 512, 521, 700, 1000, 1590]
    np.testing.assert_array_equal(classified(model, probes, 77, cuts), whole)
    memory = model.detector.memory_after_probes
    replayed = classified(model, probes[605:], 77 + 605)
    np.testing.assert_array_equal(replayed[memory:], whole[605 + memory :])


@pytest.mark.parametrize("fill", [np.nan, 0])
def test_a_dropout_is_unknown_and_no_stripe(model, fill):
    data = lswlib.simulate_well(1, 8, seed=3, stripes=False)[0].data
    data[1000:1200] = fill
    detection = model.detect(lswlib.Recording(data, 2000))
    assert not detection.segments
    assert np.isnan(detection.probability[1000:1200]).all()
    assert np.isfinite(detection.probability[np.r_[100:950, 1250:1980]]).all()


def test_dropouts_are_found_wherever_the_stream_is_cut(model):
    probes = np.ones((200, 8), np.float32)
    probes[20:34] = probes[60:75] = 0
    state, rows = None, []
    for piece in np.split(probes, range(0, 200, 7)):
        step = model.detector.wavelets(0, state)
        rows.append(step.push(piece))
        state = unpack(pack(step.state()), "the state")
    probes[59:76] = np.nan
    np.testing.assert_array_equal(np.concatenate(rows), probes[:-15])


def test_sensitivity_multiplies_the_odds(model, well):
    even, keen = (model.with_sensitivity(s).detect(well[0]).probability for s in (0.5, 0.8))
    np.testing.assert_allclose(keen, 4 * even / (1 + 3 * even), atol=1e-6)


def test_dead_zones_do_not_stop_training(well):
    data = well[0].data * ([1] * 5 + [0] * 3)
    model = lswlib.train([lswlib.Recording(data, 2000)], method="window", window=64, hop=16)
    found = painted(model.detect(lswlib.Recording(data, 2000)).segments, data.shape).any(axis=1)
    assert (found == painted(well[1], data.shape).any(axis=1)).mean() > 0.97


def test_a_damaged_method_is_refused(model):
    stored = model.detector.to_dict()
    wild = stored["zones"][0] | {"triples": stored["zones"][0]["triples"] + 4}
    for damage in ({"hop": 999}, {"window": "x"}, {"zones": []}, {"zones": [wild] * 4}):
        with pytest.raises(lswlib.InputError):
            WindowMethod.from_dict(stored | damage, model.channels, 1)


@pytest.mark.parametrize("settings", [{"window": 4}, {"window": 2**20}, {"window": 64, "hop": 65}])
def test_a_window_or_hop_out_of_range_is_refused(well, settings):
    with pytest.raises(lswlib.InputError, match="must be from"):
        lswlib.train([well[0]], method="window", **settings)
