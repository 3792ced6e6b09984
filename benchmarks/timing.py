"""Timing rivals in one run."""

import time
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits


def side_by_side(*rivals: Callable[[], object]) -> list[float]:
    """Each one's CPU seconds on one thread: the best of seven turns, taken in rotation."""
    seconds = np.empty((7, len(rivals)))
    with threadpool_limits(1):
        for turn, rival in np.ndindex(seconds.shape):
            start = time.process_time()
            rivals[rival]()
            seconds[turn, rival] = time.process_time() - start
    return seconds.min(0).tolist()
