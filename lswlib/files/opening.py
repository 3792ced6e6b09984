"""Finding recordings, and opening one whatever its format."""

from dataclasses import replace
from pathlib import Path

from lswlib.core import limits
from lswlib.core.errors import InputError
from lswlib.files.arrays import read_npy, read_npz
from lswlib.files.blame import blaming
from lswlib.files.csv_recording import read_csv
from lswlib.files.folders import TEXT_SUFFIXES
from lswlib.files.options import ReadOptions
from lswlib.files.part import Part


def open_parts(path: Path, options: ReadOptions) -> list[Part]:
    """A file's parts in order of time, with the user's rate and depth axis in place of its own."""
    with blaming(path):
        if path.stat().st_size == 0:
            raise InputError("it is empty")
        parts = [_overridden(part, options) for part in _read(path, options) if part.samples]
        if not parts:
            raise InputError("it has no samples")
        for part in parts:
            if part.dtype.kind not in "iuf":
                raise InputError(f"it is not a raw time series: its values are {part.dtype}")
            if part.channels > limits.MAX_CHANNELS >= part.samples:
                raise InputError(
                    f"it has {part.channels} channels, over the limit of {limits.MAX_CHANNELS}: "
                    "if each row is a channel, say so (--channels-first)"
                )
        return sorted(parts, key=lambda part: part.span.start_time_ns)


def _read(path: Path, options: ReadOptions) -> list[Part]:
    suffix = path.suffix.lower()
    if suffix == ".npz":
        return read_npz(path, options)
    if suffix == ".npy":
        return read_npy(path, options)
    if suffix in (*TEXT_SUFFIXES, ".txt"):
        return read_csv(path, options)
    try:
        from lswlib.files.vendor import read_vendor
    except ImportError as error:
        raise InputError(
            f"vendor formats need {error.name}, from the 'formats' extra: "
            "in stripewatch's source folder, run pip install '.[formats]'"
        ) from None
    return read_vendor(path)


def _overridden(part: Part, options: ReadOptions) -> Part:
    def either(given: float | None, own: float | None) -> float | None:
        return own if given is None else float(given)

    return replace(
        part,
        sample_rate=either(options.sample_rate, part.sample_rate),
        first_depth_m=either(options.first_depth_m, part.first_depth_m),
        channel_spacing_m=either(options.channel_spacing_m, part.channel_spacing_m),
    )
