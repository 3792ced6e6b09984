from pathlib import Path

import numpy as np
import pytest

import lswlib
from lswlib import InputError, Model, Stripe
from lswlib.core.packing import pack, unpack
from tests.fibre.support import Stages, blocks

FROZEN = Path(__file__).parents[1] / "frozen"


def test_a_saved_model_is_the_same_model(small_well, tmp_path):
    model = small_well.model
    model.save(tmp_path / "well.model")
    loaded = Model.load(str(tmp_path / "well.model"))
    assert (loaded.id, str(loaded.report)) == (model.id, str(model.report))
    assert (
        loaded.detect(small_well.recording).segments == model.detect(small_well.recording).segments
    )
    assert loaded.with_sensitivity(0.7).id != model.id


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda payload: b"", "not valid msgpack"),
        (lambda payload: payload[:-9], "not valid msgpack"),
        (lambda payload: payload[:5000] + bytes(8) + payload[5008:], "does not match its id"),
        (lambda payload: pack({"format": "other"}), "not a stripewatch model"),
        (lambda payload: pack(unpack(payload, "") | {"version": 3}), "upgrade stripewatch"),
        (lambda payload: bytes(9 * 2**20), "over the limit"),
    ],
)
def test_a_damaged_model_is_refused(small_well, tmp_path, damage, message):
    path = tmp_path / "well.model"
    path.write_bytes(damage(small_well.model.to_bytes()))
    with pytest.raises(InputError, match=message):
        Model.load(path)


def test_a_released_model_and_its_saved_stages_still_give_their_results():
    """The stages were saved in the middle of the recording's stripe."""
    model = Model.load(FROZEN / "stream-v1.model")
    case = unpack((FROZEN / "stream-v1-stages.msgpack").read_bytes(), "the frozen case")
    recording = lswlib.Recording(case["data"], model.sample_rate)
    detection = model.detect(recording)
    np.testing.assert_array_equal(detection.probability, case["probability"])

    [rest] = blocks(recording, case["saved_at"], len(recording.data))
    resumed = Stages(model, saved=case["saved"]).push(rest, model.id)
    [closed] = [result for result in resumed if isinstance(result, Stripe)]
    assert [closed] == detection.segments
    assert closed.kind == "hum"


@pytest.mark.parametrize(
    ("part", "key", "value"),
    [
        ("fibre", "end_channel", 65),
        ("fibre", "unit", 0.0),
        ("filters", "smooth", np.zeros((3, 2), np.float32)),
        ("following", "windows", np.zeros(12, np.int64)),
        ("following", "tile", 10**9),
        ("rules", "bands", np.full((22, 2), 99)),
        ("rules", "onsets", np.zeros(3, np.float32)),
        ("rules", "horizon", -1),
        ("tuning", "release", "much"),
    ],
)
def test_a_stored_value_that_kernels_could_not_take_is_refused(small_well, part, key, value):
    method = small_well.model.detector
    document = method.to_dict()
    document[part][key] = value
    with pytest.raises(InputError, match="stored"):
        type(method).from_dict(document, 64, 1)
