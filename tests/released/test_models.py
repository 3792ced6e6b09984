"""A stored model or classifier gives the same bits, and is saved as the same bytes, for good."""

import json

import numpy as np
import pytest

import lswlib
from tests.released import FROZEN, RELEASE, outputs, well
from tests.released.internals import StickySmoother
from tests.released.outputs import CASES, CLASSIFIERS, Stages, cut, digest

EXPECTED = json.loads((RELEASE / "outputs.json").read_text())


def test_the_inputs_are_those_that_the_release_saw():
    recordings = {
        "recording": well.recording(),
        "damaged": well.damaged(),
        "quiet": well.quiet(),
        "striped": well.striped()[0],
    }
    assert {name: digest(each.data) for name, each in recordings.items()} == EXPECTED["wells"]


@pytest.mark.parametrize("case", CASES)
def test_a_model_gives_the_same_bits_at_every_stage(case):
    model, recording = CASES[case]()
    found = {"id": model.id, "memory": model.memory}
    found |= Stages(model).feed(cut(recording, 777)).outputs()
    for name, expected in EXPECTED["models"][case].items():  # the earliest stage to differ fails
        assert found[name] == expected, name


@pytest.mark.parametrize("case", ["stream", "window"])
def test_detect_gives_the_same_stripes_and_mask(case):
    model, recording = CASES[case]()
    detection, expected = model.detect(recording), EXPECTED["models"][case]
    closed = [stripe for stripe in expected["segment"] if not stripe.endswith("None")]
    assert [outputs.describe(stripe) for stripe in detection.segments] == closed
    assert digest(detection.mask()) == expected["mask"]


@pytest.mark.parametrize(
    "path", sorted(FROZEN.rglob("*.model")), ids=lambda path: str(path.relative_to(FROZEN))
)
def test_a_model_is_saved_as_the_bytes_that_were_loaded(path, tmp_path):
    model = lswlib.Model.load(path)
    model.save(tmp_path / "again.model")
    assert (tmp_path / "again.model").read_bytes() == path.read_bytes()
    rewritten = model.with_sensitivity(model.sensitivity)  # from its fields, not from kept bytes
    assert (rewritten.id, rewritten.to_bytes()) == (model.id, path.read_bytes())


@pytest.mark.parametrize("name", CLASSIFIERS)
def test_a_classifier_gives_the_same_bits(name):
    classifier = lswlib.CoherenceClassifier.load(CLASSIFIERS[name])
    assert outputs.classifier_outputs(classifier) == EXPECTED["classifiers"][name]


@pytest.mark.parametrize("name", [name for name in CLASSIFIERS if name != "offline"])
def test_a_classifier_streams_the_same_bits(name):
    stream = lswlib.CoherenceClassifier.load(CLASSIFIERS[name]).stream()
    pieces = [stream.push(piece) for piece in np.array_split(well.series(seed=20)[0], 7)]
    streamed = np.concatenate([*pieces, stream.flush()])
    assert digest(streamed) == EXPECTED["classifiers"][name]["plain"]


@pytest.mark.parametrize("name", CLASSIFIERS)
def test_a_classifier_is_saved_as_the_bytes_that_were_loaded(name, tmp_path):
    lswlib.CoherenceClassifier.load(CLASSIFIERS[name]).save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == CLASSIFIERS[name].read_bytes()


def test_a_change_of_class_that_the_prior_rules_out_keeps_its_least_chance():
    evidence = np.zeros((24, 2, 1), np.float32)
    evidence[:12, 1] = evidence[12:, 0] = -6
    posterior = StickySmoother(np.eye(2), 8, 1).push(evidence)
    assert digest(posterior) == "float64 [16, 2, 1] e9bd226e53b76ce063f70554"
