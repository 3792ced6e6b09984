"""Snapshots and patches, against a dictionary that stands for a compacted topic."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lswlib.core import packing
from lswlib.core.errors import InputError
from workers.pipeline import changelog as changelog_module
from workers.pipeline.changelog import Changelog
from workers.pipeline.checkpoint import Position, SavedWell

KEY = b"das.raw/0"
FROZEN = Path(__file__).parents[1] / "frozen" / "changelog-patch-v1.msgpack"
NOISE = np.random.default_rng(0).random(9000)


def saved(step):
    """A window that slides, and a buffer before it whose length varies."""
    return SavedWell(True, "m", step, step, {"few": NOISE[: step % 7], "many": NOISE[step:][:4000]})


def at(wells):
    return Position(0, "id", 1, 1, wells)


def replay(topic):
    live = {key: value for key, value in topic.items() if value}
    return Changelog.replay(KEY, live, Position.decode(live[KEY]))


@given(st.lists(st.tuples(st.sampled_from("ab"), st.sampled_from("sssssfwt")), max_size=40))
def test_any_history_replays_to_the_latest_states(steps):
    changelog, topic, latest = Changelog(KEY), {}, {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(changelog_module, "MAX_PATCHES", 3)
        for step, (well, action) in enumerate(steps):  # save, forget, save whole, or take over
            latest[well] = None if action == "f" else saved(step)
            kept = {name: state.encode() for name, state in latest.items() if state}
            topic |= changelog.append({well: latest[well]}, at(len(kept)), whole=action == "w")
            assert {name: s.encode() for name, s in replay(topic).wells().items()} == kept
            assert changelog.patches <= (0 if action == "w" else 3 * len(kept))
            if action == "t":
                changelog = replay(topic)


@pytest.mark.parametrize("values", [2000, 50_000, 500_000])
def test_a_patch_is_about_as_large_as_what_changed(values):
    ring, changelog = np.random.default_rng(1).random(values), Changelog(KEY)
    for step in range(3):
        ring[step * 100 :][:100] += 1
        state = SavedWell(True, "m", 0, 0, {"few": NOISE[:step], "ring": ring})
        records = changelog.append({"a": state}, at(1))
    assert sum(map(len, records.values())) < 2 * 800 + ring.nbytes / 200


def test_a_patch_for_another_state_is_refused():
    ours, theirs = Changelog(KEY), Changelog(KEY)
    topic = ours.append({"a": saved(0)}, at(1))
    theirs.append({"a": saved(500)}, at(1))
    with pytest.raises(InputError, match="does not fit"):
        replay(topic | theirs.append({"a": saved(501)}, at(1)))


def test_the_first_patch_format_is_still_read():
    topic = packing.unpack(FROZEN.read_bytes(), "the frozen changelog")
    changelog = replay({key.encode(): value for key, value in topic.items()})
    assert changelog.patches == 2
    assert changelog.wells()["a"].stage["counts"].tolist() == list(range(2, 2202))
