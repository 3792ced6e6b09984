"""Febus A1: blocks of samples that overlap their neighbours, with a time for each block."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from lswlib.core.errors import InputError
from lswlib.data.recording import Quantity
from lswlib.files.accounts.account import Account, Claim, Samples, in_metres
from lswlib.files.accounts.blocks import block_places, times_of_blocks
from lswlib.files.accounts.clock import rate_of_stored
from lswlib.files.accounts.time_scales import unix_time
from lswlib.files.blame import NotARecording
from lswlib.files.containers.hdf5 import array_of, attributes_of, open_file, written_along
from lswlib.files.text.units import NS, is_derived, quantity_in

_CLOSE = 0.03  # block times are a computer's, and stray by a few hundredths of a block
_DIGITISER_RATE = 1e8  # SamplingRate is the digitiser's in some files, and the samples' in others


@dataclass(frozen=True)
class _Blocks:
    """Of each block, `kept` rows are its own, after `skipped` that its neighbour has too."""

    path: Path
    name: str
    skipped: int
    kept: int

    def rows(self, start: int, stop: int, step: int) -> Iterator[np.ndarray]:
        with open_file(self.path) as file:
            data = file[self.name]
            while start < stop:
                block, row = divmod(start, self.kept)
                count = min(step, stop - start, self.kept - row)
                yield data[block, self.skipped + row : self.skipped + row + count]
                start += count


def read_febus(file: h5py.File) -> list[Account]:
    sources = [source for unit in _groups(file, "") for source in _groups(unit, "Source")]
    zones = [(source, zone) for source in sources for zone in _groups(source, "Zone")]
    found = [(source, zone, data) for source, zone in zones for data in zone.values()]
    found = [each for each in found if "time" in each[0] and "Spacing" in each[1].attrs]
    raw = [each for each in found if each[2].ndim == 3 and not is_derived(_leaf(each[2]))]
    if found and not raw:
        raise NotARecording(f"it is not a raw time series: it holds {_leaf(found[0][2])!r}")
    return [_account(*each) for each in raw]


def _groups(parent: h5py.Group, prefix: str) -> list[h5py.Group]:
    children = (parent.get(name) for name in parent if name.startswith(prefix))
    return [child for child in children if isinstance(child, h5py.Group)]


def _leaf(data: h5py.Dataset) -> str:
    return data.name.rpartition("/")[2]


def _account(source: h5py.Group, zone: h5py.Group, data: h5py.Dataset) -> Account:
    stated, path = attributes_of(zone), Path(data.file.filename)
    spacing, origin, extent = (zone.attrs[n].tolist() for n in ("Spacing", "Origin", "Extent"))
    stamps = array_of(source["time"]).vector().astype(float)[: written_along(path, data.name, 0)]
    stamps = stamps[: max(len(np.trim_zeros(np.nan_to_num(stamps), "b")), 1)]

    # Before files had a version, decimating one left its Spacing and Extent as they were.
    rows, period_s, where = data.shape[1], spacing[1] / 1000, "Spacing"
    if "Version" in stated:
        rows = min(rows, int(extent[3] - extent[2]) + 1)
    elif 0 < stated.get("SamplingRate", 0) < _DIGITISER_RATE:
        period_s, where = 1 / stated["SamplingRate"], "SamplingRate"
    block_s = _block_seconds(stated, stamps, rows, period_s)
    kept = round(block_s / period_s)
    if not 0 < kept <= rows:
        raise InputError(
            f"its blocks come every {block_s:g} s, but hold {rows * period_s:g} s by {where}"
        )
    if math.isclose(kept * period_s, block_s, rel_tol=1e-4):
        period_s = block_s / kept  # Spacing has few digits
    blocks = _Blocks(path, data.name, (rows - kept) // 2, kept)

    places = block_places(stamps, block_s)
    first_row = blocks.skipped + (extent[2] if "Version" in stated else 0)
    start_ns = unix_time(float(stamps[0])) + round(origin[1] * 1e6 + first_row * period_s * NS)
    count = len(stamps) * kept
    unwritten = (data.shape[0] - len(stamps)) * kept
    return Account(
        "Febus",
        Samples(count + unwritten, data.shape[2], data.dtype, blocks.rows, unwritten),
        dataset=data.name.lstrip("/"),
        rates=[Claim(rate_of_stored(period_s * NS), where)],
        times=times_of_blocks(places, kept, period_s * NS, start_ns, "the blocks' times"),
        start_error_s=float(np.ptp(stamps - places * block_s)),
        first_depth=in_metres(origin[0] + extent[0] * spacing[0], "m", "Origin and Extent"),
        spacing=in_metres(spacing[0], "m", "Spacing"),
        contents=[Claim(_leaf(data), "the dataset's name")],
        units=Claim("nanostrain/s", "the format") if _is_strain_rate(_leaf(data)) else None,
        attributes={"gauge_length": stated.get("GaugeLength")},
    )


def _is_strain_rate(name: str) -> bool:
    return quantity_in(name) is Quantity.STRAIN_RATE


def _block_seconds(stated: dict, stamps: np.ndarray, rows: int, period_s: float) -> float:
    """The time from one block to the next. The stated overlap is often wrong, so it comes last."""
    overlap = stated.get("Overlap", stated.get("BlockOverlap", 100))
    candidates = [1000 / stated["BlockRate"]] if stated.get("BlockRate") else []
    candidates += [round(rows / (1 + overlap / 100)) * period_s, rows * period_s]
    if len(stamps) < 2:
        return candidates[0]
    measured = float(np.quantile(np.diff(stamps), 0.5, method="lower"))
    # Blocks further apart than BlockRate says have lost some between them.
    if stated.get("BlockRate") and measured > candidates[0] * (1 - 10 * _CLOSE):
        return candidates[0]
    fitting = (block_s for block_s in candidates if math.isclose(block_s, measured, rel_tol=_CLOSE))
    return next(fitting, measured)
