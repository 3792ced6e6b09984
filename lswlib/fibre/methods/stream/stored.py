"""The stored form of a version 2 model. Kernels check no index, so reading checks every range."""

from dataclasses import asdict
from typing import Any

import numpy as np

from lswlib.classify.gaussian import Gaussians
from lswlib.core import limits
from lswlib.core.checks import stored_array, whole_number
from lswlib.core.errors import InputError
from lswlib.fibre.methods.stream import kinds as naming
from lswlib.fibre.methods.stream.background import Following, columns
from lswlib.fibre.methods.stream.fibre import Fibre
from lswlib.fibre.methods.stream.indices import Indices, required
from lswlib.fibre.methods.stream.numbers import HOP, MAX_SCALES, Tuning
from lswlib.fibre.methods.stream.rules import Rules
from lswlib.fibre.methods.stream.transform import Filters

Document = dict[str, Any]
_MAX_COUNT = 256  # of taps, bands, cells in a tile and tiles in a window
_HUGE = 1e300


def document(
    filters: Filters, indices: Indices, following: Following, rules: Rules, tuning: Tuning
) -> Document:
    return {
        "fibre": asdict(indices.fibre),
        "filters": asdict(filters),
        "chosen": indices.chosen.astype(np.uint8),
        "following": asdict(following),
        "rules": asdict(rules),
        "tuning": tuning._asdict(),
    }


def parts(
    stored: Document, channels: int, kinds: int
) -> tuple[Filters, Indices, Following, Rules, Tuning]:
    fibre, filters = _fibre(_part(stored, "fibre"), channels), _filters(_part(stored, "filters"))
    chosen = stored_array(stored, "chosen", (filters.scales, len(fibre.zones))) > 0
    if not chosen[:, required(fibre)].all():
        raise InputError("the stored indices lack a zone that every model has")
    indices = Indices(fibre, chosen)
    return (
        filters,
        indices,
        _following(_part(stored, "following"), indices),
        _rules(_part(stored, "rules"), indices, kinds),
        _tuning(_part(stored, "tuning")),
    )


def _fibre(stored: Document, channels: int) -> Fibre:
    first = _integer(stored, "first_channel", 0, channels - limits.MIN_CHANNELS)
    return Fibre(
        channels,
        first,
        _integer(stored, "end_channel", first + limits.MIN_CHANNELS, channels),
        _number(stored, "unit", 1 / _HUGE, _HUGE),
        stored.get("differenced") is True,
        _number(stored, "period", 0, _HUGE),
    )


def _filters(stored: Document) -> Filters:
    smooth = _array(stored, "smooth", (None, None), np.float32, -8, 8)
    scales, taps = smooth.shape
    if not (3 <= scales <= MAX_SCALES and taps <= _MAX_COUNT and smooth[:, 2:].any(1).all()):
        raise InputError("the stored filters are out of range")
    detail = _array(stored, "detail", smooth.shape, np.float32, -8, 8)
    return Filters(smooth, detail, _array(stored, "lead", (scales,), np.int64, 0, 2**24))


def _following(stored: Document, indices: Indices) -> Following:
    rows = len(indices.chosen) + 1
    low_shares = _array(stored, "low_shares", (2, None), np.float32, 1e-3, 2)
    trained = stored_array(stored, "trained", (rows, columns(indices)), finite=False)
    return Following(
        _integer(stored, "tile", 4, _MAX_COUNT),
        _integer(stored, "hold", 1, limits.MAX_HORIZON_SAMPLES),
        _array(stored, "windows", (rows,), np.int64, 1, _MAX_COUNT),
        low_shares[:, :rows].copy(),
        np.array(trained, np.float32),
    )


def _rules(stored: Document, indices: Indices, kinds: int) -> Rules:
    scales = len(indices.chosen)
    bands = _array(stored, "bands", (None, 2), np.int64, 0, scales)
    gaussians = None if stored.get("kinds") is None else Gaussians.from_dict(stored["kinds"])
    if not 0 < len(bands) <= _MAX_COUNT or (
        gaussians and gaussians.means.shape != (kinds, naming.FEATURES)
    ):
        raise InputError("the stored bands or kinds do not fit the model")
    return Rules(
        _array(stored, "tolerances", indices.chosen.shape, np.float32, 1e-3, 1e30),
        _array(stored, "scatters", indices.chosen.shape, np.float32, 0, 1e30),
        _array(stored, "channel_shares", (scales,), np.float32, 0, 1e30),
        bands,
        _array(stored, "multiples", (len(bands),), np.float32, 1, 1e6),
        _array(stored, "onsets", (len(bands), len(indices.fibre.zones)), np.float32, 0, 1e6),
        _number(stored, "temperature", 0.01, 100),
        _number(stored, "hiss_rise", 1, 1e30),
        _number(stored, "min_strength_db", 0, limits.MAX_STRENGTH_DB),
        _integer(stored, "horizon", 1, limits.MAX_HORIZON_SAMPLES // HOP),
        gaussians,
    )


def _tuning(stored: Document) -> Tuning:
    read: Document = {
        name: (_integer if kind is int else _number)(stored, name, 0, 200)
        for name, kind in Tuning.__annotations__.items()
    }
    return Tuning(**read)


def _part(stored: Document, key: str) -> Document:
    if not isinstance(stored.get(key), dict):
        raise InputError(f"the stored {key} is missing or not a map")
    return stored[key]


def _integer(stored: Document, key: str, lowest: int, highest: int) -> int:
    return whole_number(stored.get(key), f"the stored {key}", lowest, highest)


def _number(stored: Document, key: str, lowest: float, highest: float) -> float:
    value = stored.get(key)
    if not (isinstance(value, float) and lowest <= value <= highest):
        raise InputError(f"the stored {key} is not a number from {lowest:g} to {highest:g}")
    return value


def _array(
    stored: Document, key: str, shape: tuple[int | None, ...], dtype: type, low: float, high: float
) -> np.ndarray:
    values = stored_array(stored, key, shape)
    if ((values < low) | (values > high)).any():
        raise InputError(f"the stored {key} has values outside {low:g} to {high:g}")
    return np.array(values, dtype)
