"""Sintela's binary files, version 3: packets of float32 samples, each with its own header."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from lswlib.files.accounts.account import Account, Claim, Samples, in_metres, rates_in
from lswlib.files.accounts.blocks import block_places, times_of_blocks
from lswlib.files.blame import Damaged
from lswlib.files.containers.plain import PlainArray
from lswlib.files.text.units import NS

_HEADER = struct.Struct("<4s4xI8xqIIfff4xII16xB19x")
_FLOAT = np.dtype("<f4")
_CONTENTS = (
    *(("phase", "rad"), ("phase", "rad"), ("phase rate", "rad/s")),
    *(("strain", "microstrain"), ("strain rate", "microstrain/s")),
)
_WHERE = "the packets' headers"


class _Header(NamedTuple):
    signature: bytes
    version: int
    start_ns: int
    channels: int
    rows: int
    rate: float
    spacing: float
    gauge_length: float
    first_channel: int
    channel_step: int
    contents: int

    @classmethod
    def at(cls, file: IO[bytes], offset: int) -> "_Header":
        file.seek(offset)
        return cls(*_HEADER.unpack(file.read(_HEADER.size)))


def read_sintela(path: Path) -> Account:
    with path.open("rb", buffering=0) as file:
        first = _Header.at(file, 0)
        if first.version != 3:
            raise Damaged(f"it is damaged, or of a version that is not read ({first.version})")
        rows, channels, rate = first.rows, first.channels, first.rate
        packet_bytes = _HEADER.size + rows * channels * _FLOAT.itemsize
        packets, rest = divmod(path.stat().st_size, packet_bytes)
        if not (packets and rows and channels and rate > 0):
            raise Damaged(
                f"it is truncated or damaged: its header claims {rows} samples of {channels} "
                f"channels at {rate:g} Hz"
            )
        elapsed_s = np.empty(packets)
        for number in range(packets):
            header = _Header.at(file, number * packet_bytes)
            if header._replace(start_ns=first.start_ns) != first:
                raise Damaged(f"it is damaged, or its settings change, at packet {number}")
            elapsed_s[number] = (header.start_ns - first.start_ns) / NS

    def reader(start: int, stop: int, step: int) -> Iterator[np.ndarray]:
        for packet in range(start // rows, -(-stop // rows)):
            offset, row = packet * packet_bytes + _HEADER.size, packet * rows
            stored = PlainArray(lambda: path.open("rb"), offset, (rows, channels), _FLOAT)
            yield from stored.pieces(0, max(start - row, 0), min(stop - row, rows), step)

    places = block_places(elapsed_s, rows / rate) if elapsed_s.any() else np.arange(packets)
    contents, units = dict(enumerate(_CONTENTS)).get(first.contents, ("", ""))
    return Account(
        "Sintela",
        Samples(packets * rows, channels, _FLOAT, reader),
        rates=rates_in((rate, _WHERE)),
        times=times_of_blocks(places, rows, NS / rate, first.start_ns, _WHERE),
        first_depth=in_metres(first.first_channel * first.spacing, "m", _WHERE),
        spacing=in_metres(first.channel_step * first.spacing, "m", _WHERE),
        contents=[Claim(contents, _WHERE)],
        units=Claim(units, _WHERE) if units else None,
        attributes={"gauge_length": first.gauge_length},
        notes=["it stopped early: its whole packets are read"] if rest else [],
    )
