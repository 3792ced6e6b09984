"""Each zone's wavelet coherence, frame by frame, at the discriminative indices.

An *index* is a band of the wavelet transform and a smoothing bandwidth in frames. At each, a
zone's smoothed 4 x 4 wavelet spectrum is summed up in the `SUMMARIES`. Two more features
describe the finest band's *common mode*, the mean of the nodes, without any smoothing.

Powers are logarithms of amplitudes. Features are int16 in steps of `UNIT`, which halves the bytes
on Kafka.
"""

import numpy as np

from lswlib.core.elementary import fisher_z, log
from lswlib.core.jit import kernel
from lswlib.fibre.methods.layout import NODES, Layout
from lswlib.fibre.methods.protocol import State
from lswlib.fibre.methods.stream_v1.nodes import moving_sums, node_tree
from lswlib.fibre.methods.version1.numbers import (
    ALIVE_BANDWIDTH,
    MAX_COHERENCE,
    POWER_FLOOR,
    UNIT,
    WEIGHT_BANDWIDTH,
)

SUMMARIES = ("mean z", "least z", "z of the best three", "mean power", "least power")
COMMON_POWER, COMMON_PEAK = -2, -1  # columns
UNKNOWN = np.iinfo(np.int16).min

_f = np.float32
_PAIRS = ((0, 0), (1, 1), (2, 2), (3, 3), (0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3))
_CHUNK = 256  # frames at a time, to stay in cache


class ZoneFeatures:
    """Streams coefficients [frame, row, probe] into features [frame, zone, feature].

    Band b is rows `band_rows[b]` up to `band_rows[b + 1]`. A node whose finest band is silent is
    left out, and a zone with fewer than three nodes left has `UNKNOWN` features.
    """

    def __init__(
        self, layout: Layout, band_rows: np.ndarray, indices: np.ndarray, state: State | None = None
    ) -> None:
        self._zones = layout.zones
        self._band_rows = band_rows
        self._indices = np.array(indices, np.int64)
        self._reach = reach(indices)
        self._silence = np.zeros((self._reach, band_rows[-1], layout.probes), np.float32)
        self._recent = self._silence if state is None else state["recent"]

    def push(self, coefficients: np.ndarray) -> np.ndarray:
        rows = np.concatenate([self._recent, coefficients], dtype=np.float32)
        frames = max(len(rows) - 2 * self._reach, 0)
        self._recent = rows[frames:].copy()
        out = np.empty((frames, len(self._zones), feature_count(self._indices)), np.int16)
        for start in range(0, frames, _CHUNK):
            chunk = rows[start : start + _CHUNK + 2 * self._reach]
            _features(chunk, self._zones, self._band_rows, self._indices, out[start:][:_CHUNK])
        return out

    def flush(self) -> np.ndarray:
        return self.push(self._silence)

    def state(self) -> State:
        return {"recent": self._recent}


def reach(indices: np.ndarray) -> int:
    """How many frames either side a frame's features depend on."""
    return max(int(indices[:, 1].max()), ALIVE_BANDWIDTH) + WEIGHT_BANDWIDTH


def feature_count(indices: np.ndarray) -> int:
    return len(indices) * len(SUMMARIES) + 2


def as_floats(features: np.ndarray) -> np.ndarray:
    return np.where(features == UNKNOWN, _f(np.nan), features * _f(UNIT))


@kernel
def _features(
    coefficients: np.ndarray,
    zones: np.ndarray,
    band_rows: np.ndarray,
    indices: np.ndarray,
    out: np.ndarray,
) -> None:
    # Time is the innermost axis of all scratch arrays, so that every loop vectorises.
    tree = node_tree(coefficients, band_rows)
    frames, padded = len(out), tree.shape[2]
    periodogram = np.empty((len(_PAIRS), padded), np.float32)
    spectrum = np.empty((len(_PAIRS), frames), np.float32)
    alive = np.empty((NODES, frames), np.float32)
    features = np.empty((out.shape[2], frames), np.float32)
    for zone in range(len(zones)):
        root = (coefficients.shape[2] + zones[zone, 0]) // zones[zone, 1]
        nodes = tree[root : root + NODES]
        band = 0
        _periodogram(nodes, band_rows[0], band_rows[1], periodogram)
        moving_sums(periodogram[:NODES], ALIVE_BANDWIDTH, alive)
        for node in range(NODES):
            for frame in range(frames):
                alive[node, frame] = alive[node, frame] > 0
        for index in range(len(indices)):
            if indices[index, 0] != band:
                band = indices[index, 0]
                _periodogram(nodes, band_rows[band], band_rows[band + 1], periodogram)
            moving_sums(periodogram, indices[index, 1], spectrum)
            _summarise(spectrum, alive, features[index * len(SUMMARIES) :])
        _common_mode(nodes, band_rows[1], features[COMMON_POWER], features[COMMON_PEAK])
        _quantise(features, out, zone)


@kernel
def _periodogram(nodes: np.ndarray, first_row: int, end_row: int, out: np.ndarray) -> None:
    """The raw wavelet periodogram of one band, [pair, frame], summed over each frame."""
    out[:] = 0
    for pair, (p, q) in enumerate(_PAIRS):
        for row in range(first_row, end_row):
            total, left, right = out[pair], nodes[p, row], nodes[q, row]
            for frame in range(len(total)):
                total[frame] += left[frame] * right[frame]


@kernel
def _summarise(spectrum: np.ndarray, alive: np.ndarray, out: np.ndarray) -> None:
    """The `SUMMARIES` of a spectrum, which is turned into coherence on the way."""
    frames = spectrum.shape[1]
    mean_z, least_z, three_z, mean_power, least_power = out[0], out[1], out[2], out[3], out[4]
    count = np.zeros(frames, np.float32)
    for t in range(frames):
        mean_z[t], least_z[t], mean_power[t], least_power[t] = 0, 1, 1, np.inf
    for node in range(NODES):
        for t in range(frames):
            power = spectrum[node, t] + POWER_FLOOR
            amplitude = np.sqrt(power)
            spectrum[node, t] = alive[node, t] / amplitude
            count[t] += alive[node, t]
            mean_power[t] *= amplitude if alive[node, t] else _f(1)
            least_power[t] = min(least_power[t], power if alive[node, t] else _f(np.inf))
    for pair in range(NODES, len(_PAIRS)):
        p, q = _PAIRS[pair]
        for t in range(frames):
            coherence = spectrum[pair, t] * spectrum[p, t] * spectrum[q, t]
            spectrum[pair, t] = coherence
            mean_z[t] += coherence
            least_z[t] = min(least_z[t], coherence if alive[p, t] * alive[q, t] else _f(1))
    ab, ac, ad = spectrum[4], spectrum[5], spectrum[6]
    bc, bd, cd = spectrum[7], spectrum[8], spectrum[9]
    for t in range(frames):
        with_a = max(min(ab[t], ac[t], bc[t]), min(ab[t], ad[t], bd[t]), min(ac[t], ad[t], cd[t]))
        three_z[t] = fisher_z(max(with_a, min(bc[t], bd[t], cd[t])), MAX_COHERENCE)
    for t in range(frames):
        pairs = count[t] * (count[t] - _f(1)) / _f(2)
        # Adds NaN where a coefficient was NaN or too few nodes are alive, and otherwise zero.
        unknown = mean_z[t] * _f(0) if count[t] >= NODES - 1 else _f(np.nan)
        mean_z[t] = fisher_z(mean_z[t] / pairs, MAX_COHERENCE) + unknown
    for t in range(frames):
        least_z[t] = fisher_z(least_z[t], MAX_COHERENCE)
    for t in range(frames):
        mean_power[t] = log(mean_power[t]) / count[t]
    for t in range(frames):
        least_power[t] = log(least_power[t]) / _f(2)


@kernel
def _common_mode(nodes: np.ndarray, rows: int, power: np.ndarray, peak: np.ndarray) -> None:
    """A peak counts only as far as every node has at least half of it."""
    margin = (nodes.shape[2] - len(power)) // 2
    power[:], peak[:] = 0, 0
    for row in range(rows):
        a, b = nodes[0, row, margin:], nodes[1, row, margin:]
        c, d = nodes[2, row, margin:], nodes[3, row, margin:]
        for t in range(len(power)):
            mean = ((a[t] + b[t]) + (c[t] + d[t])) / _f(NODES)
            weakest = max(min(a[t], b[t], c[t], d[t]), -max(a[t], b[t], c[t], d[t]))
            power[t] += mean * mean
            peak[t] = max(peak[t], min(abs(mean), _f(2) * weakest))
    for t in range(len(power)):
        power[t] = log(power[t] / _f(rows) + POWER_FLOOR) / _f(2)
        peak[t] = log(peak[t] + POWER_FLOOR)


@kernel
def _quantise(features: np.ndarray, out: np.ndarray, zone: int) -> None:
    """One NaN makes all of a frame's features unknown."""
    size, frames = features.shape
    poison = np.zeros(frames, np.float32)
    steps = np.empty((size, frames), np.int16)
    for feature in range(size):
        for t in range(frames):
            poison[t] += features[feature, t] * _f(0)
    for feature in range(size):
        for t in range(frames):
            value = np.rint(features[feature, t] * _f(1 / UNIT))
            steps[feature, t] = np.int32(value if poison[t] == 0 else _f(UNKNOWN))
    for t in range(frames):
        for feature in range(size):
            out[t, zone, feature] = steps[feature, t]
