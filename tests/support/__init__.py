"""Helpers that several test modules share."""

import os
import time

import pytest


def unavailable(reason):
    """Skip a test that lacks something from outside; in CI, where nothing may lack, fail it."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def wait_until(condition, what, timeout=90.0):
    """Poll `condition` until it returns something true, and return that."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {timeout:g} s for {what}"
        time.sleep(0.05)
    return result
