"""What releases wrote and offered, which every later one must honour.

The files in `tests/frozen/0.1.0` came from that release's code, and those in `0.2.0` from that
one's. Never edit or remake them.
"""

from functools import cache
from pathlib import Path

import lswlib

FROZEN = Path(__file__).parents[1] / "frozen"
RELEASE = FROZEN / "0.1.0"


@cache
def released_model(method="stream"):
    """A version 1 model, "stream" or "window", for the well in `tests.released.well`."""
    return lswlib.Model.load(RELEASE / f"{method}.model")
