"""Where training starts: a method that knows nothing of its well. A model stores what it uses."""

import math
from dataclasses import replace

import numpy as np
from scipy.stats import chi2

from lswlib.fibre.methods.layout import NODES
from lswlib.fibre.methods.stream.background import Following, columns
from lswlib.fibre.methods.stream.fibre import Fibre
from lswlib.fibre.methods.stream.indices import Indices
from lswlib.fibre.methods.stream.method import StreamMethod
from lswlib.fibre.methods.stream.numbers import HISS_CHANNELS, HOP, MAX_SCALES, STRIDE, Tuning
from lswlib.fibre.methods.stream.rules import Rules
from lswlib.fibre.methods.stream.transform import Filters

TUNING = Tuning()
WAVELET_SCALES = 4  # beyond these the wavelet is Haar's, which is the shortest
TILE_SECONDS, TILE_SAMPLES = 0.5, (512, 8192)
LEAST_WINDOW, WINDOW_COEFFICIENTS = 5, 16  # a level rests on so many tiles and coefficients
QUANTILE_SCALES = 3

# A stripe's power over what is tolerated, and the bands (first scale, end scale) that may have it.
HYPOTHESES = {
    2: ((0, 2), (0, 4), (1, 3)),
    4: ((0, 1), (1, 2), (2, 3), (0, 2), (1, 3), (0, 4), (2, 5), (4, 7)),
    20: ((1, 2), (1, 3), (0, 4), (2, 4), (3, 5), (4, 7), (6, 9), (8, 11)),
    200: ((0, 4), (3, 6)),
}
ONSET = 11.0
COARSE_ONSET = 28.0  # waves look flatter at coarse scales
SMALL_ZONE_COST, PATTERN_COST = 1.0, 4.0  # the first for each halving
PULSE = (0, 1, 10)  # the hypothesis that a stripe of a few samples fits; it comes first
PULSE_ONSET, PULSE_HISS_RISE = 1.0, 1.9
PULSE_SAMPLES = (1024, 2048)  # of training, between which those two grow to the usual ones
TOLERANCE = 1.15
USUAL_GROWTH = 0.6  # for each halving, on the scatter that needs no margin
HISS_RISE = 3.0
HISS_CHANCE = (7.0, 30.0)  # n channels rise by chance, so add these over root n and over n
TEMPERATURE, TEMPERATURES = 1.5, (1.0, 4.0)

# How far training may go from these
TAIL, MAX_TAIL = 0.97, 3.0  # the quantile of a rise that sets its tolerance, and the most by which
SAMPLES_A_FALSE_EVENT, MAX_RAISE = 2**26, 48.0
HISS_TEMPERATURE, MAX_HISS_RISE = 0.05, 6.0
LOUD_ZONE, LOUD_SCATTER = 8.0, 1.3  # a zone this much louder than most has its scatter learnt
LARGE_HALVINGS = 2
PROPORTION = 2 / 3  # of the indices that are not required


def untrained(
    fibre: Fibre, sample_rate: float, wavelet: str, horizon: int, min_strength_db: float, kinds: int
) -> StreamMethod:
    """With every index. `horizon` is in samples."""
    scales = min(MAX_SCALES, int(math.log2(horizon / TUNING.least_coefficients)))
    filters = Filters.of([wavelet] * WAVELET_SCALES + ["haar"] * (scales - WAVELET_SCALES))
    indices = Indices(fibre, np.ones((scales, len(fibre.zones)), bool))
    listed = [(*band, multiple) for multiple, bands in HYPOTHESES.items() for band in bands]
    table = np.array([row for row in (PULSE, *listed) if row[0] < scales])
    heard = min(fibre.layout.channels, HISS_CHANNELS * fibre.stretches)
    rules = Rules(
        np.full(indices.chosen.shape, TOLERANCE, np.float32),
        np.tile(USUAL_GROWTH**fibre.halvings * independent_scatter(fibre), (scales, 1)).astype(
            "f4"
        ),
        np.full(scales, fibre.layout.channels / fibre.layout.probes, np.float32),
        table[:, :2].clip(0, scales),
        table[:, 2].astype(np.float32),
        _onsets(fibre, table[:, 0]),
        TEMPERATURE,
        HISS_RISE + HISS_CHANCE[0] / math.sqrt(heard) + HISS_CHANCE[1] / heard,
        min_strength_db,
        -(-horizon // HOP),
        None,
    )
    following = _following(indices, sample_rate, horizon)
    return StreamMethod(filters, indices, following, rules, TUNING, kinds)


def with_pulses(method: StreamMethod, samples: int) -> StreamMethod:
    """A model from a short file is for a search of such a file, in which a faint pulse is news."""
    fibre, rules, onsets = method.indices.fibre, method.rules, method.rules.onsets.copy()
    short = float(np.interp(math.log(samples), np.log(PULSE_SAMPLES), (1, 0)))
    large = (fibre.halvings <= 1) & (fibre.zones[:, 2] == 0)
    onsets[0, large] += short * (PULSE_ONSET - onsets[0, large])
    hiss_rise = rules.hiss_rise + short * (PULSE_HISS_RISE - HISS_RISE)
    return replace(method, rules=replace(rules, onsets=onsets, hiss_rise=hiss_rise))


def independent_scatter(fibre: Fibre) -> np.ndarray:
    """[zone]: what typical, independent probes give a common mode, over their own power."""
    return (fibre.zones[:, 2] == 0) / (NODES * fibre.zones[:, 1])


def _onsets(fibre: Fibre, first_scales: np.ndarray) -> np.ndarray:
    costs = SMALL_ZONE_COST * fibre.halvings + PATTERN_COST * fibre.zones[:, 2]
    usual = np.where(first_scales < TUNING.coarse_band, ONSET, COARSE_ONSET)
    return np.add.outer(usual, costs, dtype=np.float32)


def _following(indices: Indices, sample_rate: float, horizon: int) -> Following:
    scales = len(indices.chosen)
    tile = int(np.clip(2 ** round(math.log2(TILE_SECONDS * sample_rate)), *TILE_SAMPLES))
    cells = tile // (HOP * STRIDE)
    windows = np.maximum(WINDOW_COEFFICIENTS * 2 ** np.arange(scales + 1) // tile, LEAST_WINDOW)
    # What the quantile of a tile's cells is of their mean, for Gaussian coefficients.
    freedom = HOP * STRIDE // 2 ** np.arange(1, QUANTILE_SCALES + 1)
    ranks = [[int(cells * share) + 1] for share in (TUNING.first_quantile, TUNING.quantile)]
    low_shares = np.ones((2, QUANTILE_SCALES + 1), np.float32)
    low_shares[:, 1:] = chi2.ppf(np.divide(ranks, cells + 1), freedom) / freedom
    unknown = np.full((scales + 1, columns(indices)), np.nan, np.float32)
    return Following(cells, -(-horizon // tile) + 1, windows, low_shares, unknown)
