"""How files are read, as plain values that JSON can hold."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from lswlib.core.errors import InputError
from lswlib.data.span import rfc3339
from lswlib.files.blame import blaming
from lswlib.files.folders import PathLike, find_files
from lswlib.files.joining.order import in_order, place_all
from lswlib.files.joining.placing import Joint, Placed
from lswlib.files.notes import on_joints, summary_of
from lswlib.files.opening import examine
from lswlib.files.options import ReadOptions
from lswlib.files.part import Part

VERSION = 1

Entry = dict[str, Any]


def survey(paths: Iterable[PathLike], options: ReadOptions) -> Entry:
    """Each file, and the stream that several make. What cannot be read has an `error`."""
    entries, files = [], []
    for path in find_files(paths):
        try:
            parts = examine(path, options)
            with blaming(path):
                entries.append(_file(path, parts, options))
            files += [parts] if parts[0].sample_rate else []
        except InputError as error:
            entries.append({"path": str(path), "error": str(error)})
    stream = None
    if len(files) > 1:
        try:
            places = _places(files, options)
            warnings = summary_of(on_joints(places, options.jitter_s))
            stream = {"files": len(files), **_extent(places), "warnings": warnings, "error": None}
        except InputError as error:
            stream = {"files": len(files), "error": str(error)}
    if options.start_time_ns is not None and len(entries) == 1 and files:
        entries[0] |= _extent(_places(files, options))
        entries[0]["from"]["start_time"] = "--start-time"
    return {"version": VERSION, "files": entries, "stream": stream}


def _places(files: Sequence[Sequence[Part]], options: ReadOptions) -> list[Placed]:
    return place_all(in_order(files, options), None, options.jitter_s)


def _file(path: Path, parts: list[Part], options: ReadOptions) -> Entry:
    first, description = parts[0], parts[0].description
    warnings = list(dict.fromkeys(note for part in parts for note in part.description.notes))
    if first.sample_rate is None:
        extent = _shape(parts, sum(part.samples for part in parts))
        warnings.append("it does not give its sample rate: supply one (--sample-rate)")
    else:
        extent = _extent(_places([parts], ReadOptions(jitter_s=options.jitter_s)))
    return {
        "path": str(path),
        "format": description.format,
        "dataset": description.dataset,
        "other_datasets": list(description.other_datasets),
        **extent,
        "dtype": first.dtype.name,
        "quantity": description.quantity,
        "units": description.units,
        "from": dict(description.where),
        "warnings": warnings,
        "error": None,
    }


def _shape(parts: Sequence[Part], samples: int) -> Entry:
    first = parts[0]
    top, spacing = first.first_depth_m, first.channel_spacing_m
    return {
        "samples": samples,
        "channels": first.channels,
        "sample_rate_hz": first.sample_rate,
        "start_time": None if first.start_time_ns is None else rfc3339(first.start_time_ns),
        "end_time": None,
        "duration_s": None,
        "first_depth_m": top,
        "last_depth_m": (top or 0.0) + spacing * (first.channels - 1) if spacing else None,
        "channel_spacing_m": spacing,
        "gaps": [],
        "overlaps": [],
    }


def _extent(places: Sequence[Placed]) -> Entry:
    kept = [placed for placed in places if placed.span.samples]
    last = kept[-1].span
    entry = _shape([placed.part for placed in kept], sum(placed.span.samples for placed in kept))
    entry["duration_s"] = last.end_sample / last.sample_rate
    if entry["start_time"]:
        entry["end_time"] = rfc3339(last.time_of(last.end_sample))
    end = 0
    for placed in places:
        span, where = placed.span, {"path": str(placed.part.path)}
        if placed.joint is Joint.GAP:
            missing = span.start_sample - end
            seconds = missing / span.sample_rate
            entry["gaps"].append({"sample": end, "samples": missing, "seconds": seconds} | where)
        elif placed.joint in (Joint.REPEAT, Joint.EARLY):
            rows = placed.skipped or round(-placed.late_s * span.sample_rate)
            overlap = {"sample": end, "samples": rows, "seconds": rows / span.sample_rate}
            entry["overlaps"].append(overlap | where | {"repeated": bool(placed.skipped)})
        end = span.end_sample
    return entry
