"""Writing a recording in pieces, as .npz or as DASCore's own HDF5 layout."""

import importlib.util
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lswlib.core.atomic import replacing
from lswlib.core.errors import InputError
from lswlib.data.blocks import RawBlock
from lswlib.data.span import Span
from lswlib.files.blame import shown
from lswlib.files.output import Streamed, write_npz
from lswlib.files.source import MAX_FILLED_VALUES
from lswlib.files.text.units import NS

_HDF5_SUFFIXES = (".h5", ".hdf5")
_FILL_VALUES = 2**20


def check_writable(path: Path) -> None:
    """Refuse a name whose format cannot be written."""
    if path.suffix.lower() not in (".npz", *_HDF5_SUFFIXES):
        raise InputError(f"{shown(path)}: name it .h5, which DASCore opens, or .npz")
    if path.suffix.lower() in _HDF5_SUFFIXES and not importlib.util.find_spec("h5py"):
        raise InputError(f"{shown(path)}: HDF5 needs the 'formats' extra; .npz does not")


def write_recording(
    path: Path,
    runs: Sequence[Span],
    blocks: Iterable[RawBlock],
    dtype: np.dtype,
    attributes: Mapping[str, str | float] | None = None,
) -> None:
    """Write `blocks`, which make up `runs`. Gaps are NaN in .npz, and part the patches of .h5."""
    check_writable(path)
    with replacing(path) as draft:
        if path.suffix.lower() in _HDF5_SUFFIXES:
            _write_dasdae(draft, runs, iter(blocks), dtype, _safe_for_dascore(attributes or {}))
        else:
            _write_npz(draft, runs, blocks, dtype, attributes or {})


def _write_npz(
    path: Path,
    runs: Sequence[Span],
    blocks: Iterable[RawBlock],
    dtype: np.dtype,
    attributes: Mapping[str, str | float],
) -> None:
    first = runs[0]
    samples = runs[-1].end_sample - first.start_sample
    if (samples - sum(run.samples for run in runs)) * first.channels > MAX_FILLED_VALUES:
        raise InputError("the recording's gaps are too long for .npz: write .h5")
    arrays = {
        "data": Streamed((samples, first.channels), dtype, _with_nan_gaps(blocks, first)),
        "dims": "time,channel",
        "sample_rate_hz": first.sample_rate,
        "channel_spacing_m": first.channel_spacing_m or np.nan,
        "first_depth_m": first.first_depth_m,
        "start_time": np.datetime64(first.start_time_ns, "ns") if first.start_time_ns else None,
        "quantity": attributes.get("data_type"),
        "units": attributes.get("data_units"),
    }
    write_npz(path, arrays)


def _with_nan_gaps(blocks: Iterable[RawBlock], first: Span) -> Iterator[np.ndarray]:
    position, step = first.start_sample, _FILL_VALUES // first.channels
    for block in blocks:
        for start in range(position, block.span.start_sample, step):
            yield np.full((min(step, block.span.start_sample - start), first.channels), np.nan)
        yield block.data
        position = block.span.end_sample


def _safe_for_dascore(attributes: Mapping[str, str | float]) -> dict[str, str | float]:
    """DASCore will not open a file whose units it cannot parse, so those get another name."""
    safe = dict(attributes)
    if "data_units" in safe:
        try:
            importlib.import_module("dascore").get_quantity(safe["data_units"])
        except Exception:  # pint raises errors of every type
            safe["units_as_written"] = safe.pop("data_units")
    return safe


def _write_dasdae(
    path: Path,
    runs: Sequence[Span],
    blocks: Iterator[RawBlock],
    dtype: np.dtype,
    attributes: Mapping[str, str | float],
) -> None:
    """DASCore's writer needs a whole patch in memory, and pickles its attributes."""
    import h5py

    with h5py.File(path, "w") as file:
        file.attrs.update({"__format__": "DASDAE", "__DASDAE_version__": "1"})
        for index, run in enumerate(runs):
            group = file.create_group(f"waveforms/DAS__{index:06d}")
            group.attrs.update({f"_attrs_{name}": value for name, value in attributes.items()})
            times = _add_axes(group, run)
            data = group.create_dataset("data", (run.samples, run.channels), dtype)
            row = 0
            while row < run.samples:
                rows = next(blocks).data
                elapsed = np.arange(row, row + len(rows)) * (NS / run.sample_rate)
                times[row : row + len(rows)] = run.start_time_ns + np.rint(elapsed).astype(np.int64)
                data[row : row + len(rows)] = rows
                row += len(rows)


def _add_axes(group: Any, run: Span) -> Any:
    """Describe a patch's axes, and return the dataset that is to hold its times."""
    channels = np.arange(run.channels)
    across = "channel" if run.channel_spacing_m is None else "distance"
    group.attrs.update(
        {
            "__attrs_coords_separate__": True,
            "_dims": f"time,{across}",
            "_cdims_time": "time",
            f"_cdims_{across}": across,
        }
    )
    if run.channel_spacing_m is None:
        group["_coord_channel"] = channels
    else:
        group["_coord_distance"] = (run.first_depth_m or 0) + run.channel_spacing_m * channels
        group["_coord_distance"].attrs["units"] = "m"
    times = group.create_dataset("_coord_time", (run.samples,), np.int64)
    times.attrs.update({"is_datetime64": True, "units": "s"})
    return times
