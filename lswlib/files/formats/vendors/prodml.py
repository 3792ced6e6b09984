"""PRODML, as Silixa, OptaSense, Sintela and others write it."""

from contextlib import suppress
from typing import Any

import h5py

from lswlib.core.errors import InputError
from lswlib.files.accounts.account import Account, Claim, in_metres, rates_in
from lswlib.files.blame import NotARecording
from lswlib.files.containers.coordinates import timestamps_of
from lswlib.files.containers.hdf5 import array_of, attributes_of
from lswlib.files.containers.search import axis_names, named_time_axis
from lswlib.files.folders import natural_order
from lswlib.files.text.dates import parse_time
from lswlib.files.text.units import hertz_in


def read_prodml(file: h5py.File) -> list[Account]:
    acquisition = file.get("Acquisition", file.get("DAS/Acquisition"))
    if not isinstance(acquisition, h5py.Group):
        return []
    groups = [acquisition[name] for name in sorted(acquisition, key=natural_order)]
    raws = [group for group in groups if isinstance(group, h5py.Group) and "RawData" in group]
    if not raws and "Processed" in acquisition:
        raise NotARecording("it is not a raw time series: it holds band energy or spectra")
    return [_account(attributes_of(acquisition), raw) for raw in raws]


def _account(common: dict[str, Any], raw: h5py.Group) -> Account:
    data = array_of(raw["RawData"])
    times = array_of(raw["RawDataTime"]) if "RawDataTime" in raw else None
    stated: dict[str, Any] = common | attributes_of(raw) | dict(data.attributes)
    stated |= times.attributes if times else {}

    def unit(name: str) -> str:
        endings = (".uom", "Unit", "Units")
        return str(next((stated[name + end] for end in endings if name + end in stated), ""))

    axis, order = named_time_axis(axis_names(stated.get("Dimensions"))) or 0, "Dimensions"
    count = times.length if times else None
    if data.shape[axis] != count == data.shape[-1 - axis]:  # some writers list the axes backwards
        axis, order = 1 - axis, "the length of RawDataTime"
    rate = float(stated.get("OutputDataRate", 0)) * (hertz_in(unit("OutputDataRate")) or 1)
    account = Account(
        "PRODML",
        data.samples(axis),
        dataset=data.name,
        preferred=True,
        axis_order=order,
        rates=rates_in((rate, "OutputDataRate")),
        start=_time(stated, "PartStartTime"),
        end=_time(stated, "PartEndTime"),
        contents=[Claim(str(stated.get("RawDescription", "")), "RawDescription")],
        attributes={"gauge_length": stated.get("GaugeLength")},
    )
    if times:
        # The standard says microseconds, but not every writer keeps to it.
        is_standard = not account.rates and times.dtype.kind != "f"
        account.times = timestamps_of(times, "us" if is_standard else "")
    if "RawDataUnit" in stated:
        account.units = Claim(str(stated["RawDataUnit"]), "RawDataUnit")
    if (name := "SpatialSamplingInterval") in stated:
        spacing = float(stated[name])
        first = spacing * float(stated.get("StartLocusIndex", 0))
        account.spacing = in_metres(spacing, unit(name), name)
        account.first_depth = in_metres(first, unit(name), "StartLocusIndex")
    channels = account.samples.channels
    if (loci := float(attributes_of(raw).get("NumberOfLoci", channels))) != channels:
        account.notes.append(f"it has {channels} channels, not {loci:g}: its depths may be wrong")
    return account


def _time(stated: dict[str, Any], name: str) -> Claim[int] | None:
    with suppress(InputError):
        return Claim(parse_time(str(stated.get(name))), name)
    return None
