"""The zones' log-odds as features, from which the whole fibre and each probe are judged."""

import numpy as np

from lswlib.fibre.features import UNIT
from lswlib.jit import kernel

SURE = 12.0  # log-odds beyond this say nothing more
OVERALL = 2  # columns after the zones'
_UNREMARKABLE = -4.0


@kernel
def verdicts(log_odds: np.ndarray) -> np.ndarray:
    """int16 [frame, zone + OVERALL]: each zone, then the mean of their positive parts and the most.

    A zone that is unknown goes along with the others.
    """
    frames, zones = log_odds.shape
    out = np.empty((frames, zones + OVERALL), np.int16)
    for t in range(frames):
        known, total = 0, 0.0
        for zone in range(zones):
            if not np.isnan(log_odds[t, zone]):
                known += 1
                total += min(max(log_odds[t, zone], -SURE), SURE)
        usual = total / known if known else _UNREMARKABLE
        support, most = 0.0, -SURE
        for zone in range(zones):
            value = (
                usual if np.isnan(log_odds[t, zone]) else min(max(log_odds[t, zone], -SURE), SURE)
            )
            out[t, zone] = round(value / UNIT)
            support += (value + np.sqrt(value * value + 2)) / 2
            most = max(most, value)
        out[t, zones], out[t, zones + 1] = round(support / zones / UNIT), round(most / UNIT)
    return out
