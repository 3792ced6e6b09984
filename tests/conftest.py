"""Fixtures for every test."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support import unavailable

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder that holds `recordings/`, `formats/` and `reference/`."""
    folder = os.environ.get("STRIPEWATCH_TEST_DATA")
    if not folder or not (Path(folder) / "recordings").is_dir():
        unavailable("STRIPEWATCH_TEST_DATA does not name the folder of outside test data")
    return Path(folder).resolve()
