"""The properties that Silixa's interrogators write, in TDMS and in HDF5."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from lswlib.core.errors import InputError
from lswlib.data.span import rfc3339
from lswlib.files.accounts.account import Account, Claim, in_metres, rates_in
from lswlib.files.text.dates import parse_time
from lswlib.files.text.units import NS

RATE = "SamplingFrequency[Hz]"

_PRECISE_RATE = "Precise Sampling Frequency (Hz)"
_CLOCKS = ("GPSTimeStamp", "ISO8601 Timestamp", "CPUTimeStamp")
_EARLIEST_NS = parse_time("2000-01-01")  # with no antenna, the GPS time stays at its epoch
# StartPosition counts from inside the interrogator, so it is the last resort.
_FIRST_DEPTHS = ("Start Distance (m)", "StartPosition[m]")


def fill_in(account: Account, properties: Mapping[str, Any]) -> None:
    def number(name: str, default: float = math.nan) -> float:
        return float(properties.get(name, default))

    is_finer = math.isclose(number(_PRECISE_RATE), number(RATE), rel_tol=0.01)
    rate = _PRECISE_RATE if is_finer else RATE
    account.rates = rates_in((number(rate), rate))
    _add_start(account, properties)

    spacing = number("SpatialResolution[m]") * number("Fibre Length Multiplier", 1)
    if math.isfinite(spacing):
        account.spacing = in_metres(spacing, "m", "SpatialResolution and its multiplier")
    if first := next((name for name in _FIRST_DEPTHS if name in properties), None):
        account.first_depth = in_metres(number(first), "m", first)
    length = number("Stop Distance (m)") - number("Start Distance (m)")
    if abs(length - spacing * (account.samples.channels - 1)) > max(2 * spacing, length / 100):
        account.notes.append(
            f"its {account.samples.channels} channels, {spacing:g} m apart, do not fill the "
            f"{length:g} m from Start Distance to Stop Distance; --channel-spacing sets the spacing"
        )
    account.contents = [Claim("strain rate", "the make of interrogator")]
    account.attributes["gauge_length"] = number("GaugeLength", 0)
    account.attributes["instrument_id"] = properties.get("SystemInfomation.Devices0.SerialNum")


def _add_start(account: Account, properties: Mapping[str, Any]) -> None:
    times = []
    for name in _CLOCKS:
        with suppress(InputError):
            times.append(Claim(parse_time(str(properties.get(name)), day_first=True), name))
    times = [time for time in times if time.value > _EARLIEST_NS]
    if not times:
        return
    account.start = start = times[0]
    if start.where != _CLOCKS[0]:
        account.notes.append(f"it has no GPS time, so its start comes from {start.where}")
        account.start_error_s = 0.05  # a computer notes the time when it gets round to it
    elif abs(times[-1].value - start.value) > 15 * 3600 * NS:
        account.notes.append(
            f"it starts at {rfc3339(start.value)} by {start.where}, but at "
            f"{rfc3339(times[-1].value)} by {times[-1].where}: the first is used"
        )
