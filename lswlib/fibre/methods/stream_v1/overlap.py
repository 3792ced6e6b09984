"""Giving each row of a stream its neighbours, however the stream is cut into blocks."""

import numpy as np


class Overlap:
    """Repeats the first and last rows of a run, so that those have neighbours too."""

    def __init__(self, before: int, after: int, held: np.ndarray | None = None) -> None:
        self._before, self._after = before, after
        self.held = held  # the rows that later ones still need; all there is to save

    def push(self, rows: np.ndarray) -> np.ndarray | None:
        """The rows that are now surrounded, with `before` and `after` more, if there are any."""
        if not len(rows):
            return None
        held = rows[:1].repeat(self._before, 0) if self.held is None else self.held
        padded = np.concatenate([held, rows])
        ready = max(len(padded) - self._before - self._after, 0)
        self.held = padded[ready:].copy()
        return padded if ready else None

    def flush(self) -> np.ndarray | None:
        return None if self.held is None else self.push(self.held[-1:].repeat(self._after, 0))
