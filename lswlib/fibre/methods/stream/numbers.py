"""Every number that shapes a version 2 result.

`Tuning` is stored in each model, so its defaults may change. The constants fix the shapes of
messages and saved state, and are part of the format.
"""

from typing import NamedTuple

HOP = 4  # samples in a frame
SLOTS = 4  # coefficients in a frame: two of scale 1, one of scale 2, one of a coarser scale
MAX_PROBES = 64
MAX_STRETCHES = 16
MAX_SCALES = 11
WEIGHT_FRAMES = 16  # a channel's power over this many frames sets its weight in the next as many
MAX_POWER = 1e24  # in units of the typical noise; a channel beyond it is broken
DELAY = 6  # frames that the transform waits, so that fine scales are centred on their frame
SHIFT_EVERY = 4  # coefficients
LOCAL = 8  # coefficients over which local power is measured
PARTS = 8  # of the fibre, whose differences show a wave

STRIDE = 16  # frames that are decided together
LOOK = 32  # frames before and after a stride that its verdicts use
RESTART = 2048  # frames after which a forward pass begins anew, which makes its memory finite
FEW_TILES = 2  # a level from no more than these leans on the trained one
LINGER = 5  # tiles past the horizon, for which a hold may outlast its rise
SCORE_UNIT = 32  # log-likelihoods are integers, in this many parts of one
KIND_SCALES = 6  # that tell kinds apart; the last stands for all coarser ones too
DECIBEL = 4.3429448  # 10 / log 10
SURE = 12.0  # evidence says nothing more beyond these log-odds

HISS_CHANNELS, HISS_EVERY = 32, 4  # a stretch's powers take so many channels, or one in so many
HISS_PAIRS = 3  # of channels in a rough power, since one pair may share a stripe's sign
HISS_BEFORE = 16  # frames, whose median an onset is compared with
HISS_PAUSE = 3  # quiet frames that end a new hiss
MAX_ONSETS = 16  # of hiss within hiss


class Tuning(NamedTuple):
    loud_channel: float = 3.0  # the power, over its neighbours', at which a channel is turned down
    drift_scale: int = 8  # from which a coefficient counts only as far as it differs from the last

    # What a shared signal must exceed
    scatter: float = 0.8  # times what a zone's nodes do not share
    scatter_growth: float = 1.65  # the factor on that for each halving of the zone
    waves: float = 0.06  # times the difference between adjacent eighths, for the whole fibre
    waves_growth: float = 1.2  # beside the scatter's
    scale_growth: float = 1.8  # on both, for each coarser scale, where waves are flatter
    calm_scale_growth: float = 1.15  # instead, for the largest zones of a calm fibre
    calm_halvings: int = 1
    calm: float = 2.5  # the rise in own power up to which the fibre is calm,
    stormy: float = 6.0  # and from which it has the full margins
    flat_scale: int = 4  # from which they grow no more
    uneven_scatter: float = 1.0  # on the scatter around gains that follow the probes' noise
    spill: float = 0.6  # times what independent probes would leave in their mean
    pattern_scatter: float = 0.5

    # The sticky prior, in log-odds
    release: float = 4.0
    held_release: float = 24.0  # while a level is held, so that a lasting change does not flicker
    coarse_band: int = 4  # the least first scale of a band that is coarse
    coarse_doubt: float = 8.0  # carries a slow stripe over the turns of its wave
    leak: float = 0.03  # a frame
    fine_cap: float = 30.0  # of one coefficient's log-likelihood ratio
    cap_growth: float = 0.6  # for each halving: a wave's front is flat across a few channels
    least_cap: float = 5.0
    coarse_cap: float = 6.0
    pattern_cap: float = 3.0
    fine_scales: int = 3
    max_onset: float = 200.0  # keeps scores within int16
    caution: float = 0.15  # the fall in the log of each threshold, for the log-odds of sensitivity

    # Following the well
    quantile: float = 0.4  # of a tile's cells
    first_quantile: float = 0.15  # lower, since no median over tiles guards the first from stripes
    doubt: float = 7.0  # how far a level from n coefficients is trusted: exp(doubt / root n)
    least_coefficients: int = 8
    hold_rise: float = 2.5  # over the tolerated level
    break_even: float = 1.85  # the rise at which the faintest hypothesis has even odds

    # Hiss
    hiss_share: float = 0.7  # of the fibre, that must rise
    hiss_least_share: float = 0.4  # even if the rest is too loud to show it
    hiss_shows: float = 0.5
    hiss_patience: int = 4  # frames of a hiss, for each further quiet frame that it survives
    hiss_sustain: float = 2.2
    hiss_floor: float = 0.6  # of its level: the least that a stretch has before an onset
    hiss_roughness: float = 0.5
    hiss_odds: float = 8.0  # the log-odds for a rise by a factor of e

    # Depth and strength
    sure_rise: float = 20.0  # the excess, in tolerated powers, that counts outside the leading band
    least_gain: float = 0.35
    gain_spread: float = 0.15
    second_stripe: float = 20.0  # the log-odds at which a small zone counts as hit on its own
    scale_cost: float = 4.0  # for each scale that it takes
    telling: float = 0.6  # the most of the leader's power that may be background, in its band
    telling_elsewhere: float = 0.25
    pattern_rise: float = 1.6  # of a small zone's power, at which a pattern is taken to cover it
    pattern_elsewhere: float = 2.5  # on the whole fibre's unshared power
