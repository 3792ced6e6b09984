"""Sentek's .das files: six header values, the distances, the times and the samples, all float32."""

import re
from pathlib import Path

import numpy as np

from lswlib.files.accounts.account import Account, Claim
from lswlib.files.blame import Damaged
from lswlib.files.containers.container import Array
from lswlib.files.containers.coordinates import depths_of, timestamps_of
from lswlib.files.containers.plain import PlainArray
from lswlib.files.text.dates import parse_time

_FLOAT = np.dtype("<f4")
_HEADER_VALUES = 6
_TIME_IN_NAME = re.compile(r"_(\d{14})(\d{3})\b")


def read_sentek(path: Path) -> Account:
    header = np.fromfile(path, _FLOAT, _HEADER_VALUES).tolist()
    if len(header) < _HEADER_VALUES or not all(n >= 1 and n.is_integer() for n in header[:2]):
        raise Damaged("it is damaged, or not Sentek's: its header counts no channels and samples")
    channels, count, size = int(header[0]), int(header[1]), path.stat().st_size
    offset = _HEADER_VALUES * _FLOAT.itemsize
    needed = offset + (channels + count + count * channels) * _FLOAT.itemsize
    if size != needed:
        raise Damaged(
            f"it is truncated or damaged: it has {size} bytes, but its header's {count} samples "
            f"of {channels} channels make {needed}"
        )

    def array(name: str, before: int, *shape: int) -> Array:
        at = offset + before * _FLOAT.itemsize
        stored = PlainArray(lambda: path.open("rb"), at, shape, _FLOAT)
        return Array(name, shape, _FLOAT, stored.pieces)

    account = Account(
        "Sentek",
        array("the samples", channels + count, count, channels).samples(0),
        depths=depths_of(array("the list of distances", 0, channels), "m"),
        times=timestamps_of(array("the list of times", channels, count), "s"),
        contents=[Claim("strain rate" if header[3] else "strain", "the header")],
    )
    if named := _TIME_IN_NAME.search(path.name):
        account.start = Claim(parse_time(f"{named[1]}.{named[2]}"), "the file's name")
        account.start_is_of_first_row, account.start_error_s = True, 1e-3
    return account
