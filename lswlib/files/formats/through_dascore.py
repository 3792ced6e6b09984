"""The formats that only DASCore knows, such as raw files beside a metadata.xml.

DASCore is asked about one file at a time, so it never writes an index into the user's folder, and
never about the formats that it reads by unpickling.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import dascore
import numpy as np
from dascore.io import FiberIO

from lswlib.files.accounts.account import TIMES_AT_ONCE, Account, Claim, Samples, Timestamps
from lswlib.files.accounts.clock import rate_of
from lswlib.files.blame import NotARecording
from lswlib.files.containers.search import named_time_axis

_UNPICKLING = ("PICKLE", "DASDAE", "H5SIMPLE")
_XML_BINARY = "XMLBINARY"
_WHERE = "DASCore"


def read_through_dascore(path: Path) -> list[Account]:
    name, version = _format(path)
    if name == "SEGY":
        from lswlib.files.formats.segy import read_segy

        return read_segy(path)
    read = partial(dascore.read, path, name, version)
    if name == _XML_BINARY:  # DASCore scans only whole folders of these, but maps each when read
        return [_account(name, read, read()[0].attrs)]
    summaries = dascore.scan(path, file_format=name, file_version=version, progress=None)
    if not summaries:
        raise NotARecording(f"DASCore takes it for {name}, but finds no samples in it")
    account = _account(name, read, summaries[0])
    if len(summaries) > 1:
        account.notes.append(f"only the first of its {len(summaries)} patches is read")
    return [account]


def _format(path: Path) -> tuple[str, str]:
    if path.suffix == ".raw" and (path.parent / "metadata.xml").is_file():
        return _XML_BINARY, "1"
    for reader in FiberIO.manager.yield_fiberio(extension=path.suffix[1:], input_type="file"):
        is_safe = reader.name.upper() not in _UNPICKLING
        if is_safe and reader.implements_get_format and (found := reader.get_format(path)):
            return found[0].upper(), found[1]
    raise NotARecording("it is in no format that stripewatch or DASCore knows")


def _account(name: str, read: Callable[..., Any], summary: Any) -> Account:
    dimensions = summary.dim_tuple
    if summary.data_category in ("DTS", "DSS"):
        raise NotARecording(f"it is not a raw time series: it holds {summary.data_category} data")
    if "time" not in dimensions or named_time_axis(dimensions) is None:
        raise NotARecording(f"it is not a raw time series: its axes are {', '.join(dimensions)}")
    (across,) = set(dimensions) - {"time"}
    time = summary.coords["time"]
    is_even = time.step is not None and not np.isnat(dascore.to_timedelta64(time.step))
    probe = read(time=(time.min, time.min + 2 * time.step if is_even else time.max))[0]
    uneven = None if is_even else probe.get_coord("time").values
    count = round((time.max - time.min) / time.step) + 1 if uneven is None else len(uneven)

    def time_of(row: int) -> Any:
        return time.min + row * time.step if uneven is None else uneven[row]

    def rows(start: int, stop: int, step: int) -> Iterator[np.ndarray]:
        for first in range(start, stop, step):
            patch = read(time=(time_of(first), time_of(min(first + step, stop) - 1)))[0]
            yield patch.data if patch.dims[0] == "time" else patch.data.T

    fibre = probe.get_coord(across)
    account = Account(name, Samples(count, len(fibre), probe.data.dtype, rows), axis_order=_WHERE)
    if uneven is None:
        period_ns = int(dascore.to_timedelta64(time.step).astype(np.int64))
        account.rates = [Claim(rate_of(period_ns), _WHERE)]
        account.start = Claim(int(_in_ns(time.min)), _WHERE)
    else:
        pieces = np.split(_in_ns(uneven), range(TIMES_AT_ONCE, count, TIMES_AT_ONCE))
        account.times = Timestamps(count, lambda: iter(pieces), _WHERE, 1, 0)
    if across != "channel":
        account.depths = Claim((fibre.convert_units("m") if fibre.units else fibre).values, _WHERE)
    account.contents = [Claim(summary.data_type or "", _WHERE)]
    account.units = Claim(str(summary.data_units), _WHERE) if summary.data_units else None
    return account


def _in_ns(time: Any) -> Any:
    return dascore.to_datetime64(time).astype("datetime64[ns]").astype(np.int64)
