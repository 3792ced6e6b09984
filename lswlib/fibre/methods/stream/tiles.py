"""From features to the powers of cells and tiles, and from the last few tiles to levels."""

import numpy as np

from lswlib.core.elementary import exp
from lswlib.core.jit import kernel
from lswlib.fibre.methods.stream.numbers import FEW_TILES, SLOTS, STRIDE, Tuning
from lswlib.fibre.methods.stream.transform import scale_in

_f = np.float32


@kernel
def add_cells(
    features: np.ndarray, frame: int, width: int, cells: np.ndarray, sums: np.ndarray
) -> None:
    """Fill in a cell for each stride, and add to the tile's power, unshared power and count."""
    rows, size = sums.shape[1:]
    cell = np.empty_like(sums)
    for stride in range(len(features) // STRIDE):
        cell.fill(0)
        for i in range(stride * STRIDE, (stride + 1) * STRIDE):
            for slot in range(SLOTS):
                row = scale_in(frame + i, slot, rows - 1) + 1
                values = features[i, slot * (2 * width + 1) :]
                if not np.isnan(values[2 * width]):
                    _add_slot(values, width, cell[0, row], cell[1, row], cell[2, row])
            stretches = features[i, SLOTS * (2 * width + 1) :]
            for column in range(0 if np.isnan(stretches[0]) else len(stretches)):
                cell[0, 0, column] += stretches[column]
                cell[2, 0, column] += _f(1)
        total, part = sums.ravel(), cell.ravel()
        for k in range(len(total)):
            total[k] += part[k]
        for row in range(cells.shape[1]):
            for column in range(size):
                cells[stride, row, column] = cell[0, row, column] / cell[2, row, column]


@kernel
def _add_slot(
    values: np.ndarray, width: int, power: np.ndarray, unshared: np.ndarray, count: np.ndarray
) -> None:
    others = values[width:]
    for column in range(width):
        shared, other = values[column], others[column]
        known = not np.isnan(shared)
        power[column] += shared * shared if known else _f(0)
        unshared[column] += other if known else _f(0)
        count[column] += _f(known)
    power[width] += values[2 * width]
    count[width] += _f(1)


@kernel
def tile_of(
    cells: np.ndarray, sums: np.ndarray, low_shares: np.ndarray, width: int, share: float
) -> np.ndarray:
    """Coarse scales have too few coefficients in a cell for a quantile, and take the mean.

    The stretches take the median, or a lull would make the return to normal look like hiss.
    """
    tile = np.empty(sums.shape[1:], np.float32)
    for row in range(len(tile)):
        for column in range(sums.shape[2]):
            tile[row, column] = sums[0, row, column] / sums[2, row, column]
    for row in range(len(low_shares)):
        low, _ = quantile(cells[:, row].copy(), share if row else 0.5, 0)
        for column in range(len(low)):
            steady = row and column == width  # the own power is a mean over many probes
            tile[row, column] = low[column] if steady else low[column] / low_shares[row]
    return tile


@kernel
def levels_of(
    tiles: np.ndarray,
    edges: np.ndarray,
    samples: float,
    tile_samples: int,
    trained: np.ndarray,
    width: int,
    tuning: Tuning,
) -> np.ndarray:
    """The median of each row's tiles, of which each has `samples`.

    While they are few, the trained level stands as far as they allow it.
    """
    levels = np.empty_like(trained)
    for row in range(len(levels)):
        window = tiles[edges[row] : edges[row + 1]]
        median, count = quantile(window, 0.5, 1)
        # Strength is measured against the own power, so no passing wave belongs in it.
        for power in window[: len(window) if row else 0, width]:
            median[width] = power if power < median[width] else median[width]
        for column in range(len(median)):
            level, usual = median[column], trained[row, column]
            coefficients = count[column] * samples / min(2**row, tile_samples)
            few = count[column] <= FEW_TILES or coefficients < 2 * tuning.least_coefficients
            if coefficients < tuning.least_coefficients:
                level = _f(np.nan)
            elif few and usual > level:
                level = min(usual, level * exp(_f(tuning.doubt / np.sqrt(coefficients))))
            levels[row, column] = level
    return levels


@kernel
def quantile(values: np.ndarray, share: float, less: int) -> tuple[np.ndarray, np.ndarray]:
    """Each column's known value of rank `share` x (count - `less`), and that count.

    Counting runs on vectors, where sorting does not.
    """
    size = values.shape[1]
    count, below = np.zeros(size, np.int32), np.empty(size, np.int32)
    rank, found = np.empty(size, np.int32), np.empty(size, np.float32)
    live = np.zeros(len(values), np.bool_)
    for i in range(len(values)):
        known = 0
        for column in range(size):
            count[column] += not np.isnan(values[i, column])
            known += not np.isnan(values[i, column])
        live[i] = known > 0
    for column in range(size):
        rank[column] = share * (count[column] - less)
        found[column] = -1 if count[column] else np.nan
    for i in range(len(values)):
        if not live[i]:
            continue
        candidate = values[i]
        below.fill(0)
        for j in range(len(values)):
            other = values[j]
            for column in range(size if live[j] else 0):
                below[column] += other[column] < candidate[column]
        for column in range(size):
            better = (below[column] <= rank[column]) & (candidate[column] > found[column])
            found[column] = candidate[column] if better else found[column]
    return found, count
