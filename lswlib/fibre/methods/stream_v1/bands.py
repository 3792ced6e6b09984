"""The probes' wavelet coefficients, gathered into frames."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lswlib.fibre.methods.protocol import State
from lswlib.wavelets.streaming import StreamingNdwt


@dataclass(frozen=True)
class Bands:
    """The details of `scales` scales, finest first, and the smooth that remains.

    A coarse band barely changes from one sample to the next, so a frame of `hop` samples keeps
    only as many *rows* of each band as carry news.
    """

    wavelet: str
    scales: int
    hop: int

    @cached_property
    def rows(self) -> np.ndarray:
        """[row, 2]: each row's band, and its sample within the frame."""
        rows = []
        for band in range(self.scales + 1):
            stride = min(1 << max(band - 1, 0), self.hop)
            rows += [(band, sample) for sample in range(stride // 2, self.hop, stride)]
        return np.array(rows)

    @cached_property
    def band_rows(self) -> np.ndarray:
        """Band b is rows `band_rows[b]` up to `band_rows[b + 1]`."""
        return np.searchsorted(self.rows[:, 0], np.arange(self.scales + 2))

    @cached_property
    def reach(self) -> tuple[int, int]:
        """How many samples before and after its own a coefficient depends on."""
        ndwt = self.ndwt(1, None)
        return ndwt.support - 1 - ndwt.delay, ndwt.delay

    def first_frame(self, position: int) -> int:
        """Where the first frame starts whose filters lie wholly at or after `position`."""
        return -(-(position + self.reach[0]) // self.hop) * self.hop

    def ndwt(self, probes: int, state: State | None) -> StreamingNdwt:
        return StreamingNdwt(self.wavelet, self.scales, probes, smooth=True, state=state)

    def name(self, band: int) -> str:
        return f"scale {band + 1}" if band < self.scales else "smooth"


class FramedNdwt:
    """Streams probe differences [time, probe] into coefficients [frame, row, probe]."""

    def __init__(self, bands: Bands, probes: int, position: int, state: State | None) -> None:
        self._bands = bands
        self._ndwt = bands.ndwt(probes, state and state["ndwt"])
        if state is None:
            self._skip = bands.first_frame(position) - position + self._ndwt.delay
            self._partial = np.empty((0, self._ndwt.bands, probes), np.float32)
        else:
            self._skip, self._partial = state["skip"], state["partial"]

    def push(self, differences: np.ndarray) -> np.ndarray:
        coefficients = self._ndwt.push(differences)[self._skip :]
        self._skip = max(self._skip - len(differences), 0)
        if len(self._partial):
            coefficients = np.concatenate([self._partial, coefficients])
        hop, (samples, bands, probes) = self._bands.hop, coefficients.shape
        whole = samples - samples % hop
        self._partial = coefficients[whole:].copy()
        band, sample = self._bands.rows.T
        return coefficients[:whole].reshape(-1, hop * bands, probes).take(sample * bands + band, 1)

    def state(self) -> State:
        return {"ndwt": self._ndwt.state(), "skip": self._skip, "partial": self._partial}
