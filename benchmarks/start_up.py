"""How quickly the command starts, and whether its kernels stay compiled."""

import os
import subprocess
import sys
import tempfile
import time


def help_seconds() -> float:
    """The median of five runs of `stripewatch --help`."""
    seconds = []
    for _ in range(5):
        start = time.perf_counter()
        _stripewatch("--help")
        seconds.append(time.perf_counter() - start)
    return sorted(seconds)[2]


def kernels_compiled_again() -> int:
    """By a second `stripewatch detect`, on another well."""
    with tempfile.TemporaryDirectory() as folder:
        for channels in ("64", "48"):
            well = f"{folder}/{channels}.npz"
            _stripewatch("simulate", "-o", well, "--seconds", "3", "--channels", channels)
            log = _stripewatch("detect", well, "--out", folder, NUMBA_DEBUG_CACHE="1")
    if "data loaded" not in log:
        raise RuntimeError("Numba did not report on its cache")
    return log.count("data saved")


def _stripewatch(*arguments: str, **variables: str) -> str:
    command = [sys.executable, "-m", "workers", *arguments]
    return subprocess.check_output(command, env=os.environ | variables, text=True)
