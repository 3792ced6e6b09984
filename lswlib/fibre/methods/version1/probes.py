"""From channels to probes: first differences, each in units of its own noise, averaged."""

from typing import Any

import numpy as np

from lswlib.core.jit import kernel
from lswlib.fibre.methods.layout import Layout
from lswlib.fibre.methods.samples import compiled_form, neighbour_medians
from lswlib.fibre.methods.version1.numbers import (
    LOUD,
    MAX_NEIGHBOUR_REACH,
    NEIGHBOUR_SPACING,
    QUANTUM,
    STEP_CLIP,
    TILE,
)


class Probes:
    """Streams raw samples [time, channel] into probe differences [time, probe].

    A step that is not finite counts as zero, so a broken channel drops out of its probe. A row in
    which most channels are broken is NaN.
    """

    def __init__(
        self, layout: Layout, noise: np.ndarray, position: int, state: dict[str, Any] | None = None
    ) -> None:
        self._edges = layout.channel_edges
        self._gain = np.divide(1.0, noise, out=np.zeros(len(noise)), where=noise > 0)
        self._position = position
        if state is None:
            self._previous = np.full(layout.channels, np.nan)
            self._power = np.zeros(layout.channels, np.float32)
            self._weight = np.ones(layout.channels, np.float32)
        else:
            self._previous = np.array(state["previous"])
            self._power = np.array(state["power"])
            self._weight = np.array(state["weight"])

    def push(self, data: np.ndarray) -> np.ndarray:
        out = np.empty((len(data), len(self._edges) - 1), np.float32)
        carried = (self._previous, self._power, self._weight)
        _average(compiled_form(data), self._position, self._edges, self._gain, *carried, out)
        self._position += len(data)
        return out

    def state(self) -> dict[str, Any]:
        return {
            "previous": self._previous.copy(),
            "power": self._power.copy(),
            "weight": self._weight.copy(),
        }


def settled(start_sample: int) -> int:
    """The first sample of a run whose weights rest on at least half a tile."""
    return -(-(start_sample + TILE // 2) // TILE) * TILE


@kernel
def _average(
    data: np.ndarray,
    position: int,
    edges: np.ndarray,
    gain: np.ndarray,
    previous: np.ndarray,
    power: np.ndarray,
    weight: np.ndarray,
    out: np.ndarray,
) -> None:
    calibrated = np.count_nonzero(gain)
    unit = QUANTUM / (edges[1:] - edges[:-1])
    quanta = np.empty(data.shape[1], np.int32)
    for time in range(len(data)):
        usable = _difference(data[time], gain, previous, power, weight, quanta)
        for probe in range(len(unit)):
            total = 0
            for channel in range(np.uint32(edges[probe]), np.uint32(edges[probe + 1])):
                total += quanta[channel]
            out[time, probe] = total * unit[probe] if 2 * usable > calibrated else np.nan
        if (position + time + 1) % TILE == 0:
            _reweigh(power, weight)


@kernel
def _difference(
    row: np.ndarray,
    gain: np.ndarray,
    previous: np.ndarray,
    power: np.ndarray,
    weight: np.ndarray,
    quanta: np.ndarray,
) -> np.int32:
    """Fill `quanta` with the weighted steps, add to `power`, and count the usable steps."""
    usable = np.int32(0)
    for channel in range(len(row)):
        value = np.float64(row[channel])
        step = np.float32((value - previous[channel]) * gain[channel])
        previous[channel] = value
        finite = abs(step) < np.float32(np.inf)
        step = min(max(step, -STEP_CLIP), STEP_CLIP) if finite else np.float32(0)
        usable = np.int32(usable + np.int32(finite & (gain[channel] > 0)))
        power[channel] += step * step
        quanta[channel] = np.int32(np.rint(step * weight[channel] * np.float32(1 / QUANTUM)))
    return usable


@kernel
def _reweigh(power: np.ndarray, weight: np.ndarray) -> None:
    """Turn down channels that are much louder than their neighbours, and start a new tile."""
    channels = len(power)
    # Adjacent channels share a gauge length and fade together, so look a little further.
    reach = min(max(channels // NEIGHBOUR_SPACING, 1), MAX_NEIGHBOUR_REACH)
    medians = neighbour_medians(power, reach)
    for c in range(channels):
        allowed = np.float32(LOUD) * max(medians[c], np.float32(TILE))
        weight[c] = allowed / max(power[c], allowed)
        power[c] = 0
