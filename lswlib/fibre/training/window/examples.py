"""Probe differences and the truth about them: what the method learns from."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np


@dataclass(frozen=True, eq=False)
class Examples:
    probes: np.ndarray  # float32 [time, probe]
    striped: np.ndarray  # bool [time, probe]
    kind: np.ndarray  # [time]: an index into the model's kinds, NO_KIND or CLEAN
    trusted: np.ndarray  # bool [time]: false where the truth is in doubt

    def __len__(self) -> int:
        return len(self.probes)

    def __getitem__(self, rows: slice | np.ndarray) -> "Examples":
        return Examples(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def join(cls, parts: Sequence["Examples"]) -> "Examples":
        columns = ([getattr(part, field.name) for part in parts] for field in fields(cls))
        return cls(*map(np.concatenate, columns))
