"""How files are read, as plain values that JSON can hold."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from lswlib.core.errors import InputError
from lswlib.data.span import rfc3339
from lswlib.files.blame import Several, blaming
from lswlib.files.folders import PathLike, find_files
from lswlib.files.joining.order import in_order, place_all
from lswlib.files.joining.placing import Joint, Placed
from lswlib.files.notes import on_joints, summary_of
from lswlib.files.opening import examine
from lswlib.files.options import ReadOptions
from lswlib.files.part import Part

VERSION = 1
MAX_DATASETS = 20  # of one file

Entry = dict[str, Any]


def survey(paths: Iterable[PathLike], options: ReadOptions) -> Entry:
    """Each file, and the stream that several make. What cannot be read has an `error`."""
    entries: dict[Path, list[Entry]] = {}
    files = []
    for path in find_files(paths):
        try:
            parts = examine(path, options)
            entries[path] = [_file(path, parts, options)]
            files += [parts] if parts[0].sample_rate else []
        except Several as error:
            entries[path] = [_choice(path, name, options) for name in error.datasets[:MAX_DATASETS]]
        except InputError as error:
            entries[path] = [{"path": str(path), "error": str(error)}]
    stream: Entry = {"files": len(files), "error": None}
    try:
        if files and options.start_time_ns is not None:
            for path, parts in _by_file(in_order(files, options)).items():
                entries[path] = [entry := _file(path, parts, options)]
                entry["from"]["start_time"] = "--start-time"
        if len(files) > 1:
            places = _places(files, options)
            warnings = summary_of(on_joints(places, options.jitter_s))
            stream |= {**_extent(places), "warnings": warnings}
    except InputError as error:
        stream["error"] = str(error)
    return {
        "version": VERSION,
        "files": [entry for each in entries.values() for entry in each],
        "stream": stream if len(files) > 1 or stream["error"] else None,
    }


def _choice(path: Path, dataset: str, options: ReadOptions) -> Entry:
    try:
        entry = _file(path, examine(path, replace(options, dataset=dataset)), options)
    except InputError as error:
        return {"path": str(path), "dataset": dataset, "error": f"{error} (in {dataset})"}
    entry["warnings"].append("it is one of several recordings: choose it with --dataset")
    return entry


def _by_file(parts: Iterable[Part]) -> dict[Path, list[Part]]:
    files = defaultdict(list)
    for part in parts:
        files[part.path].append(part)
    return files


def _places(files: Sequence[Sequence[Part]], options: ReadOptions) -> list[Placed]:
    return place_all(in_order(files, options), None, options.jitter_s)


def _file(path: Path, parts: list[Part], options: ReadOptions) -> Entry:
    first, description = parts[0], parts[0].description
    warnings = list(dict.fromkeys(note for part in parts for note in part.description.notes))
    with blaming(path):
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
