"""A program that was written against the release's names, flags and variables still works."""

import json

import pytest

from tests.released import RELEASE
from tests.released.interface import breaks, describe


def test_the_names_and_commands_have_only_gained():
    assert breaks(json.loads((RELEASE / "interface.json").read_text()), describe()) == []


BEFORE = {"f()": [], "f() x": ["required", "at 0"], "f() y": ["default 1", "at 1"]}


@pytest.mark.parametrize(
    "change",
    [
        {"f() z": ["default 0", "at 2"]},
        {"f() x": ["default 0", "at 0"]},
        {"g()": [], "g() x": ["required"]},
    ],
)
def test_an_addition_is_no_break(change):
    assert breaks(BEFORE, BEFORE | change) == []


@pytest.mark.parametrize(
    ("now", "complaint"),
    [
        ({"f()": [], "f() x": ["required", "at 0"]}, "f() y is gone"),
        (BEFORE | {"f() y": ["default 2", "at 1"]}, "f() y lost: default 1"),
        (BEFORE | {"f() y": ["default 1", "at 2"]}, "f() y lost: at 1"),
        (BEFORE | {"f() z": ["required"]}, "f() z is now required"),
    ],
)
def test_a_break_is_named(now, complaint):
    assert breaks(BEFORE, now) == [complaint]
