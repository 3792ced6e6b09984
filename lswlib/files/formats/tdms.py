"""TDMS, through npTDMS. Each group of channels is a dataset."""

import io
import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsChannel, TdmsFile, TdmsGroup
from nptdms.log import log_manager
from nptdms.timestamp import TdmsTimestamp

from lswlib.core.errors import InputError
from lswlib.files.accounts.account import Account, Samples
from lswlib.files.blame import Damaged
from lswlib.files.containers import names
from lswlib.files.containers.container import Array, Value, plain_values
from lswlib.files.containers.coordinates import timestamps_of
from lswlib.files.containers.facts import Facts
from lswlib.files.containers.plain import CautiousFile, PlainArray
from lswlib.files.formats import silixa
from lswlib.files.options import ReadOptions
from lswlib.files.text.units import NS, split_unit

_INTERLEAVED, _BIG_ENDIAN = 0x20, 0x40
_EPOCH = np.datetime64("1904-01-01", "us")
_NUMBERED = re.compile(r"\D*(\d{1,9})")


@dataclass(frozen=True, slots=True)
class _Chunks:
    """`count` arrays of `rows` rows, which follow one another from `offset`."""

    offset: int
    count: int
    rows: int
    dtype: np.dtype
    interleaved: bool


def read_tdms(path: Path, options: ReadOptions) -> list[Account]:
    with _open(path) as file:
        groups = (_account(path, file, group, options) for group in file.groups())
        accounts = list(filter(None, groups))
    if not accounts:
        raise Damaged("it is truncated, or was closed early: it has no samples")
    most = max(account.samples.count * account.samples.channels for account in accounts)
    # A group of a few housekeeping values is no rival.
    return [a for a in accounts if a.samples.count * a.samples.channels >= most / 100]


@contextmanager
def _open(path: Path, raw_timestamps: bool = True) -> Iterator[TdmsFile]:
    """Given a path, npTDMS would trust a stale index file. Its warnings are ours to give."""
    level = log_manager.log_level
    log_manager.set_level(logging.ERROR)
    try:
        with CautiousFile(path) as stored, TdmsFile.open(stored, raw_timestamps) as file:
            yield file
    finally:
        log_manager.set_level(level)


def _account(path: Path, file: TdmsFile, group: TdmsGroup, options: ReadOptions) -> Account | None:
    filled = [channel for channel in group.channels() if channel.data_type is not None]
    time = next(filter(_holds_times, filled), None)
    channels = [c for c in filled if c is not time and c.dtype.kind in "iuf"]
    lengths = [len(channel) for channel in channels]
    if not channels or not min(lengths):
        return None
    chunks = _plain_chunks(file, channels)
    order = _in_order_of_number(channels)
    if chunks is None:
        reader = partial(_rows_by_channel, path, group.name, [channels[n].name for n in order])
    else:
        reader = partial(_rows_in_place, path, chunks, order)
    dtype = np.result_type(*{channel.dtype for channel in channels})
    samples = Samples(min(lengths), len(channels), dtype, reader)
    account = Account("TDMS", samples, dataset=group.name)
    if file.file_status.incomplete_final_segment or min(lengths) < max(lengths):
        account.notes.append(
            f"it stopped early: the {min(lengths)} samples that every channel has are read"
        )

    objects = (channels[0], group, file)
    _fill_in(account, [each.properties for each in objects], options)
    if time is None:
        _start_with_first_segment(account, path, file, channels[0], options)
    if time is not None:
        pieces = partial(_times, path, group.name, time.name)
        dtype = np.dtype("M8[us]") if time.dtype.kind not in "iuf" else time.dtype
        unit = str(time.properties.get("unit_string", ""))
        account.times = timestamps_of(Array(time.name, (len(time),), dtype, pieces), unit)
    return account


def _fill_in(account: Account, scopes: Sequence[Mapping[str, Any]], options: ReadOptions) -> None:
    """`scopes` are the properties of a channel, its group and the file."""
    plain = list(map(_plain, scopes))
    if silixa.RATE in plain[-1]:
        silixa.fill_in(account, plain[-1])
    else:
        Facts(("", each) for each in plain).fill_in(account, options)


def _first_properties(path: Path, file: TdmsFile, channel: TdmsChannel) -> list[dict[str, Any]]:
    """Those of a channel, its group and the file, as the first segment gives them if it does."""
    scopes = [dict(each.properties) for each in (channel, file[channel.group_name], file)]
    if len(file._reader._segments) > 1:
        with path.open("rb") as stored:
            header = io.BytesIO(stored.read(file._reader._segments[0].data_position))
        first = TdmsFile.read_metadata(header, raw_timestamps=True)
        scopes[2] |= first.properties
        if channel.group_name in first:
            scopes[1] |= (group := first[channel.group_name]).properties
            scopes[0] |= group[channel.name].properties if channel.name in group else {}
    return scopes


def _start_with_first_segment(
    account: Account, path: Path, file: TdmsFile, channel: TdmsChannel, options: ReadOptions
) -> None:
    """A later segment may state its own time, which then hides the first one's."""
    first = Account(account.format, account.samples)
    _fill_in(first, _first_properties(path, file, channel), options)
    if not first.start or not account.start or not account.rates:
        return
    later_s = (account.start.value - first.start.value) / NS
    account.start, rate = first.start, account.rates[0].value
    slack = 1 + 2 * account.start_error_s * rate
    if all(abs(row - later_s * rate) > slack for row in _first_rows(file, channel)):
        fault = f"a segment starts {later_s:g} s in, but none does by the count of its samples"
        if options.sample_rate is None:
            raise InputError(f"{fault}. To go by the first time alone, give --sample-rate")
        account.notes.append(f"{fault}, so only the first time is used")


def _first_rows(file: TdmsFile, channel: TdmsChannel) -> Iterator[int]:
    """Of each segment."""
    row = 0
    for segment in file._reader._segments:
        yield row
        own = (each for each in segment.ordered_objects if each.path == channel.path)
        row += segment.num_chunks * sum(each.number_values for each in own if each.has_data)


def _holds_times(channel: TdmsChannel) -> bool:
    return channel.dtype.kind in "MV" or split_unit(channel.name)[0] in names.TIMES


def _plain(properties: Mapping[str, Any]) -> dict[str, Value]:
    """Times are rounded to microseconds, since LabVIEW makes them from a float64."""

    def value(stored: Any) -> Any:
        if not isinstance(stored, TdmsTimestamp):
            return stored
        microseconds = stored.seconds * 10**6 + round(stored.second_fractions * 10**6 / 2**64)
        return _EPOCH + microseconds if 0 < stored.seconds < 2**33 else None

    return plain_values({name: value(stored) for name, stored in properties.items()})


def _in_order_of_number(channels: Sequence[TdmsChannel]) -> list[int]:
    numbers = [int(match[1]) for c in channels if (match := _NUMBERED.fullmatch(c.name))]
    order = list(range(len(channels)))
    return sorted(order, key=numbers.__getitem__) if len(numbers) == len(order) else order


def _plain_chunks(file: TdmsFile, channels: Sequence[TdmsChannel]) -> list[_Chunks] | None:
    """Where the samples lie, if each segment holds just these channels, alike and unscaled.

    npTDMS reads a whole segment to give any piece of it, and Silixa writes a file as one segment.
    So the places are taken from its table of segments, which is not public.
    """
    paths, chunks = [channel.path for channel in channels], []
    if any(channel._scaling is not None for channel in channels):
        return None
    for segment in file._reader._segments:
        objects = [each for each in segment.ordered_objects if each.has_data]
        if not segment.num_chunks or {each.path for each in objects}.isdisjoint(paths):
            continue
        forms = {(type(each).__name__, each.data_type, each.number_values) for each in objects}
        if [each.path for each in objects] != paths or len(forms) > 1:
            return None
        ((kind, data_type, rows),) = forms
        if kind != "TdmsSegmentObject":
            return None
        dtype = data_type.nptype.newbyteorder(">" if segment.toc_mask & _BIG_ENDIAN else "<")
        row_bytes, offset = len(paths) * dtype.itemsize, segment.data_position
        total = (segment.next_segment_pos - offset) // row_bytes
        if segment.toc_mask & _INTERLEAVED:
            chunks.append(_Chunks(offset, 1, total, dtype, True))
            continue
        whole, rest = divmod(total, rows)
        chunks.append(_Chunks(offset, whole, rows, dtype, False))
        if rest and segment.segment_incomplete:
            return None  # the last chunk was cut, not shortened
        chunks.append(_Chunks(offset + whole * rows * row_bytes, 1, rest, dtype, False))
    return [each for each in chunks if each.count and each.rows]


def _rows_in_place(
    path: Path, chunks: Sequence[_Chunks], order: list[int], start: int, stop: int, step: int
) -> Iterator[np.ndarray]:
    row = 0
    for each in chunks:
        shape, size = (each.rows, len(order)), each.rows * len(order) * each.dtype.itemsize
        for index in range(max(start - row, 0) // each.rows, each.count):
            first = row + index * each.rows
            if first >= stop:
                return
            offset = each.offset + index * size
            stored = PlainArray(
                lambda: path.open("rb"), offset, shape, each.dtype, not each.interleaved
            )
            for piece in stored.pieces(
                0, max(start - first, 0), min(stop - first, each.rows), step
            ):
                yield piece if order == sorted(order) else piece[:, order]
        row += each.count * each.rows


def _rows_by_channel(
    path: Path, group: str, channels: Sequence[str], start: int, stop: int, step: int
) -> Iterator[np.ndarray]:
    with _open(path) as file:
        for first in range(start, stop, step):
            count = min(step, stop - first)
            yield np.stack([file[group][name].read_data(first, count) for name in channels]).T


def _times(
    path: Path, group: str, name: str, axis: int, start: int, stop: int, step: int
) -> Iterator[np.ndarray]:
    with _open(path, raw_timestamps=False) as file:
        for first in range(start, stop, step):
            yield file[group][name].read_data(first, min(step, stop - first))
