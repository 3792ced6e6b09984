"""The model topic, through `stripewatch model`."""

import json

import pytest

from lswlib.messages import models as codec
from tests.pipeline.support import stripewatch, write
from workers.kafka import model_store
from workers.kafka.model_store import ModelStore


@pytest.fixture
def files(small_well, tmp_path):
    found = {}
    for model in (small_well.model, small_well.model.with_sensitivity(0.7)):
        found[model.id] = tmp_path / f"{model.id}.model"
        model.save(found[model.id])
    return found


def test_publish_assign_roll_back_and_retrieve(connection, files, tmp_path):
    def model(*arguments):
        result = stripewatch(connection, "model", *arguments)
        assert result.exit_code == 0, result.output
        return result.stdout

    def in_force():
        return {facts["id"]: facts["wells"] for facts in json.loads(model("list", "--json"))}

    first, second = files
    assert "No model" in model("list")
    model("publish", files[first], "--well", "A 1", "--well", "B")
    model("publish", files[second])
    assert in_force() == {first: ["A 1", "B"], second: []}
    model("assign", second[:6], "--well", "A 1")
    assert in_force() == {first: ["B"], second: ["A 1"]}
    assert json.loads(model("show", "--well", "A 1", "--json"))["earlier_models"] == [first]
    assert model("rollback", "--well", "A 1") == f"well A 1 now uses {first}\n"
    assert "A 1, B" in model("list")

    assert "0.7" in model("show", second, "-o", tmp_path / "back.model")
    assert (tmp_path / "back.model").read_bytes() == files[second].read_bytes()


def test_mistakes_get_one_line_and_change_nothing(connection, files, tmp_path):
    model_id, path = next(iter(files.items()))
    (cut_short := tmp_path / "short.model").write_bytes(path.read_bytes()[:-9])
    for arguments, complaint in [
        (["publish", cut_short, "--well", "A"], "short.model"),
        (["publish", tmp_path / "absent.model", "--well", "A"], "No such file"),
        (["publish", path, "--well", "A", "--well", " "], "cannot name a well"),
        (["assign", model_id, "--well", "A"], "there is no model"),
        (["rollback", "--well", "A"], "has no model"),
        (["show", "ab"], "too short"),
        (["list", "--prefix", "absent"], "topics create"),
    ]:
        result = stripewatch(connection, "model", *arguments)
        assert (result.exit_code, result.stderr.count("\n")) == (1, 1)
        assert complaint in result.stderr
    assert ModelStore(connection).entries() == {}


def test_a_corrupt_model_never_displaces_a_good_one(connection, small_well):
    good, other = small_well.model, small_well.model.with_sensitivity(0.7)
    running = ModelStore(connection)
    running.publish(good)
    running.assign("A", good.id)
    for key, value in [
        (codec.model_key(good.id), b"junk"),
        (codec.model_key(good.id), other.to_bytes()),
        (codec.model_key(good.id), None),
        (codec.model_key(other.id), other.to_bytes()[:-1]),
        (codec.assignment_key("A"), codec.encode_assignment(codec.Assignment("A", other.id))),
        (codec.assignment_key("A"), b"{"),
        (None, b"stray"),
    ]:
        write(connection, connection.topics.models, key, value)
    for registry in (running, ModelStore(connection)):
        assert registry.assigned("A") == good.id
        assert list(registry.entries()) == [good.id]
        assert registry.get(good.id).to_bytes() == good.to_bytes()


def test_a_model_that_has_left_the_cache_is_read_again(connection, small_well, monkeypatch):
    monkeypatch.setattr(model_store, "CACHE_BYTES", len(small_well.model.to_bytes()) * 3 // 2)
    versions = [small_well.model.with_sensitivity(level) for level in (0.3, 0.4, 0.6)]
    registry = ModelStore(connection)
    for model in versions:
        registry.publish(model)
    assert [registry.get(model.id).sensitivity for model in versions] == [0.3, 0.4, 0.6]
    assert len(registry._cache) == 1
