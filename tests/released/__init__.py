"""What release 0.1.0 wrote and offered, which every later release must honour.

The files in `tests/frozen/0.1.0` came from that release's code. Never edit or remake them.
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
