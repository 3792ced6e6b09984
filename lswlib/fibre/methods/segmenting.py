"""How each format version turns evidence by depth into a stripe's range."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Segmenting:
    announce: int  # a stripe is announced after this many samples
    review: int  # and its range reviewed this often
    decisive: float  # mean log-odds
    least_change: int  # columns of evidence
    joins: bool  # whether stripes at once are one, whose range covers them all

    def differ(self, one: np.ndarray, other: np.ndarray) -> bool:
        """Whether several columns are surely hit by one mean evidence and surely not by another."""
        low, high = np.minimum(one, other), np.maximum(one, other)
        return bool(((low < -self.decisive) & (high > self.decisive)).sum() >= self.least_change)

    def extent(self, evidence: np.ndarray, frames: int) -> tuple[int, int]:
        """A range of columns, from their evidence summed over some frames."""
        if not self.joins:
            return likeliest_range(evidence)
        first, end = likeliest_range(np.where(evidence == 0, -(2.0**-10), evidence))  # 0: unknown
        sure = np.flatnonzero(np.minimum(evidence[1:], evidence[:-1]) > self.decisive * frames)
        return int(sure.min(initial=first)), int((sure + 2).max(initial=end))


VERSION_1 = Segmenting(announce=64, review=64, decisive=4.0, least_change=3, joins=False)
VERSION_2 = Segmenting(announce=64, review=256, decisive=4.0, least_change=3, joins=True)


def likeliest_range(evidence: np.ndarray) -> tuple[int, int]:
    """The run of columns with the most evidence; of equals, the widest."""
    total = np.concatenate([[0], np.cumsum(evidence)])
    gain = total[1:] - np.minimum.accumulate(total[:-1])
    end = len(gain) - int(gain[::-1].argmax())
    return int(total[:end].argmin()), end
