"""Fixtures for every test."""

import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

import lswlib
from tests.support import unavailable

pytest_plugins = ["tests.support.kafka"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder that holds `recordings/`, `formats/` and `reference/`."""
    folder = os.environ.get("STRIPEWATCH_TEST_DATA")
    if not folder or not (Path(folder) / "recordings").is_dir():
        unavailable("STRIPEWATCH_TEST_DATA does not name the folder of outside test data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def small_well():
    """A simulated well of 64 channels and 8,000 samples, its true stripes, and a model for it."""
    recording, stripes = lswlib.simulate_well(4, 64, seed=2)
    model = lswlib.train([lswlib.simulate_well(2, 64, seed=1, stripes=False)[0]])
    return SimpleNamespace(recording=recording, stripes=stripes, model=model)
