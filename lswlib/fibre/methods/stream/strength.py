"""How much power a stripe adds to a typical channel, as a share of that channel's background."""

import numpy as np

from lswlib.core.jit import kernel
from lswlib.fibre.methods.stream.extent import Seen
from lswlib.fibre.methods.stream.numbers import Tuning
from lswlib.fibre.methods.stream.rules import Plan

_f = np.float32


@kernel
def update(
    seen: Seen, plan: Plan, leader: int, band: np.ndarray, tuning: Tuning, added: np.ndarray
) -> np.ndarray:
    """Give the share at each scale, and keep in `added` those that chance cannot explain.

    A coarse scale that has no coefficient in the frames seen keeps the share that it had.
    """
    profile = added.copy()
    for scale in range(len(added)):
        if np.isnan(seen.own[scale]):
            continue
        count, share = seen.known[scale, leader], plan.channel_shares[scale]
        background = share * seen.own_levels[scale]
        if plan.zones[leader, 2]:
            common, power = seen.levels[scale, 0], share * seen.own[scale] - background
        else:
            common = seen.levels[scale, leader]
            power = seen.power[scale, leader] / count - common
        power /= background + common
        profile[scale] = power if 0 < power < np.inf else _f(0)
        sure = band[0] <= scale < band[1] or seen.rise[scale, leader] - count > tuning.sure_rise
        added[scale] = profile[scale] if sure else _f(0)
    return profile
