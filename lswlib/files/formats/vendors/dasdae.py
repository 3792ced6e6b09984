"""DASDAE, DASCore's own layout.

DASCore reads it through PyTables, which unpickles any attribute that looks like a pickle.
"""

import pickletools
from itertools import pairwise, takewhile
from typing import Any

import h5py

from lswlib.files.accounts.account import Account, Claim
from lswlib.files.blame import NotARecording
from lswlib.files.containers.container import plain
from lswlib.files.containers.coordinates import depths_of, timestamps_of
from lswlib.files.containers.hdf5 import array_of, attributes_of
from lswlib.files.containers.search import axis_names, named_time_axis


def read_dasdae(file: h5py.File) -> list[Account]:
    if plain(file.attrs.get("__format__")) != "DASDAE":
        return []
    return [_account(patch) for patch in file["waveforms"].values()]


def _account(patch: h5py.Group) -> Account:
    stated = {name.removeprefix("_attrs_"): v for name, v in attributes_of(patch).items()}
    dimensions = axis_names(stated["_dims"])
    axis = named_time_axis(dimensions)
    if axis is None or "time" not in dimensions:
        raise NotARecording(f"it is not a raw time series: its axes are {', '.join(dimensions)}")
    if stated.get("data_category") in ("DTS", "DSS"):
        raise NotARecording(f"it is not a raw time series: it holds {stated['data_category']} data")
    account = Account(
        "DASDAE",
        array_of(patch["data"]).samples(axis),
        dataset=patch.name.lstrip("/"),
        axis_order="_dims",
        times=timestamps_of(array_of(patch["_coord_time"]), "s"),
        contents=[Claim(str(stated.get("data_type", "")), "data_type")],
        attributes={name: stated.get(name) for name in ("gauge_length", "instrument_id")},
    )
    if units := stated.get("data_units", stated.get("units_as_written")):
        account.units = Claim(str(units), "data_units")
    if name := next((n for n in ("depth", "distance") if f"_coord_{n}" in patch), None):
        account.depths = depths_of(array_of(patch[f"_coord_{name}"]), _pickled_units(patch, name))
    return account


def _pickled_units(patch: h5py.Group, coordinate: str) -> str:
    """DASCore keeps them only in a pickle, whose text can be listed without running it."""
    pickled = patch.attrs.get("_attrs_coords")
    if not isinstance(pickled, bytes):
        return ""
    values: list[Any] = [None]
    memo: dict[Any, Any] = {}
    for opcode, argument, _ in pickletools.genops(bytes(pickled)):
        if opcode.name == "PUT":
            memo[argument] = values[-1]
        else:
            values.append(memo[argument] if opcode.name == "GET" else argument)
    own = values[values.index(coordinate) :] if coordinate in values else []
    pairs = pairwise(takewhile(lambda value: value != "time", own))
    return next((str(plain(value) or "") for key, value in pairs if key == "units"), "")
