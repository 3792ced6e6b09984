"""The zones' log-odds as features, from which the whole fibre and each probe are judged."""

import numpy as np

from lswlib.core.jit import kernel
from lswlib.fibre.methods.layout import Layout
from lswlib.fibre.methods.version1.numbers import SURE, UNIT, UNREMARKABLE

POOLS = ("most", "mean", "mean of the positive parts")


def verdict_count(layout: Layout) -> int:
    return len(layout.zones) + len(POOLS) * len(layout.zone_groups)


@kernel
def verdicts(log_odds: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """int16 [frame, column]: each zone, then the `POOLS` of each group of zones.

    A zone that is unknown goes along with the others.
    """
    frames, zones = log_odds.shape
    out = np.empty((frames, zones + len(POOLS) * len(groups)), np.int16)
    value, positive = np.empty(zones), np.empty(zones)
    for t in range(frames):
        known, total = 0, 0.0
        for zone in range(zones):
            if not np.isnan(log_odds[t, zone]):
                value[zone] = min(max(log_odds[t, zone], -SURE), SURE)
                known, total = known + 1, total + value[zone]
        for zone in range(zones):
            if np.isnan(log_odds[t, zone]):
                value[zone] = total / known if known else UNREMARKABLE
            positive[zone] = (value[zone] + np.sqrt(value[zone] * value[zone] + 2)) / 2
            out[t, zone] = round(value[zone] / UNIT)
        for group in range(len(groups)):
            first, end = groups[group, 0], groups[group, 1]
            most, total, support = -SURE, 0.0, 0.0
            for zone in range(first, end):
                most = max(most, value[zone])
                total, support = total + value[zone], support + positive[zone]
            for pool, pooled in enumerate((most, total / (end - first), support / (end - first))):
                out[t, zones + len(POOLS) * group + pool] = round(pooled / UNIT)
    return out
