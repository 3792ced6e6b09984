"""A survey of files, laid out for a terminal."""

from collections.abc import Iterator
from pathlib import Path

from lswlib.files.blame import shown
from lswlib.files.survey import Entry
from workers.progress import counted

_LISTED = 10  # gaps or overlaps; --json has them all

Line = tuple[str, str, str | None]  # a name, its value, and where that came from


def as_text(survey: Entry) -> str:
    sections = [_section(entry["path"], entry) for entry in survey["files"]]
    if stream := survey["stream"]:
        sections.append(_section(f"{counted(stream['files'], 'file')} as one stream", stream))
    return "\n\n".join(sections)


def _section(title: str, entry: Entry) -> str:
    lines = list(_lines(entry))
    width = max((len(value) for _, value, where in lines if where), default=0)
    rows = (
        f"  {name:<9} " + (f"{value:<{width}}  from {where}" if where else value)
        for name, value, where in lines
    )
    return "\n".join(map(shown, (title, *rows)))


def _lines(entry: Entry) -> Iterator[Line]:
    if entry["error"]:
        yield (
            "error" if "path" in entry else "not one",
            entry["error"].removeprefix(f"{entry.get('path')}: "),
            None,
        )
        return
    where = entry.get("from", {})

    def line(name: str, key: str, form: str, source: str | None = None) -> Line:
        if entry[key] is None:
            return name, "not given", None
        return name, form.format(entry[key]), where.get(source or key)

    shape = f"{counted(entry['samples'], 'sample')} of {counted(entry['channels'], 'channel')}"
    if "format" in entry:
        yield "format", entry["format"], None
        if entry["dataset"]:
            others = ", ".join(entry["other_datasets"][:_LISTED])
            yield "dataset", entry["dataset"] + (f" (also: {others})" if others else ""), None
        shape += f", {entry['dtype']}"
    yield "shape", shape, where.get("axis_order")
    yield line("rate", "sample_rate_hz", "{:.9g} Hz", "sample_rate")
    yield line("start", "start_time", "{}")
    if entry["duration_s"] is not None:
        until = f", to {entry['end_time']}" if entry["end_time"] else ""
        yield "length", f"{entry['duration_s']:.9g} s{until}", None
    depths = f"{entry['first_depth_m'] or 0:.6g} to {{:.6g}} m"
    yield line("depths", "last_depth_m", depths, "first_depth")
    yield line("spacing", "channel_spacing_m", "{:.6g} m", "channel_spacing")
    if "format" in entry:
        yield line("quantity", "quantity", "{}")
        yield line("units", "units", "{}")
    yield from _breaks("gaps", entry)
    yield from _breaks("overlaps", entry)
    for warning in entry["warnings"]:
        yield "warning", warning, None


def _breaks(name: str, entry: Entry) -> Iterator[Line]:
    breaks = entry[name]
    if not breaks:
        yield name, "none", None
    for index, each in enumerate(breaks[:_LISTED]):
        text = f"{counted(each['samples'], 'sample')} at sample {each['sample']:,}"
        if "files" in entry:
            text += f", with {Path(each['path']).name}"
        if "repeated" in each:
            text += ": the same samples, read once" if each["repeated"] else ": new samples, kept"
        yield "" if index else name, text, None
    if breaks[_LISTED:]:
        yield "", f"and {len(breaks) - _LISTED:,} more", None
