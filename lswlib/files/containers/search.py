"""Finding a recording in a container that follows no vendor's layout."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from lswlib.core.errors import InputError
from lswlib.files.accounts.account import Account, Claim, Samples
from lswlib.files.accounts.axis_order import time_axis
from lswlib.files.accounts.settle import named, only_one_of, several
from lswlib.files.blame import NotARecording, Several
from lswlib.files.containers import names
from lswlib.files.containers.container import Array, Container, Value
from lswlib.files.containers.coordinates import (
    date_vector,
    depths_of,
    find_vector,
    tie_point_axes,
    timestamps_of,
    unit_of,
)
from lswlib.files.containers.facts import Facts, check_channel_numbers, count_depths_from
from lswlib.files.containers.numpy_files import NPY, NPZ
from lswlib.files.options import ReadOptions
from lswlib.files.text.units import is_derived, metres_in, nanoseconds_in, split_unit

_MUCH_LARGER = 10  # than this, another array is a table of coordinates or the like
_MAX_GROUPS = 200


def accounts_in(container: Container, options: ReadOptions) -> list[Account]:
    """The recording; or those of groups that are laid out alike, which may be consecutive."""
    try:
        return [_account(container, options)]
    except Several as error:
        leaves = {container.arrays[name].leaf for name in error.datasets}
        if len(leaves) > 1 or len(error.datasets) > _MAX_GROUPS:
            raise
        try:
            each = [_account(container, replace(options, dataset=n)) for n in error.datasets]
        except InputError:
            raise error from None
        return [replace(account, other_datasets=[]) for account in each]


def _account(container: Container, options: ReadOptions) -> Account:
    notes: list[str] = []
    array, others = _choose(container, options.dataset, notes)
    groups = _groups_near(array, others, container)
    facts = Facts([(array.name, array.attributes), *((g, container.values[g]) for g in groups)])
    near = [a for group in groups for a in container.arrays.values() if a.group == group]
    near = [*tie_point_axes(container, array.group), *(a for a in near if a is not array)]
    dimensions = _dimensions(array, facts)
    times, depths = _times(near, array), _depths(near, array)
    _refuse_spectra(near, array, [vector.length for vector in (times, depths) if vector])

    shown_by_file = _shown_axis(array, dimensions, times, depths, facts, options)
    axis = time_axis(array.shape, options, notes, shown_by_file, _custom(container, array))
    account = Account(
        container.format,
        _unpacked(array, array.samples(axis.value)),
        dataset=None if container.format == NPY else array.name,
        other_datasets=[other.name for other in others],
        axis_order=axis.where,
        contents=[Claim(array.leaf, "the dataset's name")],
        notes=notes,
    )
    facts.fill_in(account, options)
    _add_times(account, times, near, facts, options)
    if depths and depths.length == account.samples.channels:
        account.depths = depths_of(depths, _unit_beside(depths, facts, names.LENGTH_UNIT))
    elif depths:
        notes.append(
            f"{depths.name} is not used: it has {depths.length} values, "
            f"for {account.samples.channels} channels"
        )
    numbers = find_vector([a for a in near if a.dtype.kind in "iuf"], names.CHANNELS, array.shape)
    if numbers and numbers.length == account.samples.channels:
        count_depths_from(account, float(numbers.vector()[0]), numbers.name)
        if options.channel_spacing_m is None:
            check_channel_numbers(account, numbers.vector(), numbers.name)
    return account


def _add_times(
    account: Account, times: Array | None, near: Sequence[Array], facts: Facts, options: ReadOptions
) -> None:
    if not times:
        account.start = account.start or date_vector(near, facts.zone())
        factor = facts.number(names.DECIMATION)
        if factor and (factor.number or 0) > 1 and account.rates and options.sample_rate is None:
            rate = account.rates[0]
            account.notes.append(
                f"{factor.where} is {factor.number:g}: if {rate.value:g} Hz, by {rate.where}, is "
                "the rate before that, give --sample-rate"
            )
        return
    zone = Facts([(times.name, times.attributes)]).zone() or facts.zone()
    zone = zone if options.start_time_ns is None else ""
    account.times = timestamps_of(times, _unit_beside(times, facts), options.day_first, zone)
    if "gps" in times.leaf.lower() and account.times.epoch_ns is None and not account.start:
        account.notes.append(
            f"{times.name} is not taken to count from GPS's epoch, 1980; if it does, give "
            "--start-time"
        )


def _choose(
    container: Container, wanted: str | None, notes: list[str]
) -> tuple[Array, list[Array]]:
    """The array of samples, and the others that could have been."""
    arrays = sorted(container.arrays.values(), key=lambda array: -math.prod(array.shape))
    tables = [
        array
        for array in arrays
        if len(array.shape) == 2
        and array.dtype.kind in "iuf"
        and (array.length is None or array.leaf == "data")
    ]
    if not tables and not arrays:
        raise NotARecording("it holds no array of samples")
    if not tables:
        raise NotARecording(
            f"{arrays[0].name!r} is a {len(arrays[0].shape)}-D array of {arrays[0].dtype}, "
            f"{arrays[0].shape}, not a 2-D array of real numbers, [time, channel]"
        )
    if wanted is not None and container.format != NPY:
        chosen = container.arrays[named(wanted, [array.name for array in tables])]
        return chosen, [array for array in tables if array is not chosen]

    def is_known(array: Array) -> bool:
        return split_unit(array.leaf)[0] in names.SAMPLES

    tables = [array for array in tables if not is_derived(array.leaf)] or tables
    least = math.prod(tables[0].shape) / _MUCH_LARGER
    large = [a for a in tables if math.prod(a.shape) >= least or a.name == "data"]
    best = [a for a in large if a.name == "data"] or list(filter(is_known, large)) or large
    if len(best) > 1:
        raise several([array.name for array in large])
    others = [array for array in large if array is not best[0]]
    if others:
        notes.append(only_one_of([array.name for array in (best[0], *others)]))
    return best[0], others


def _groups_near(array: Array, others: Sequence[Array], container: Container) -> list[str]:
    """The array's group, those above it, and then any that is not another recording's."""
    steps = array.name.split("/")[:-1]
    above = ["/".join(steps[:depth]) for depth in range(len(steps), -1, -1)]
    foreign = tuple(f"{other.group}/" for other in others if other.group not in above)
    every = {*container.values, *(each.group for each in container.arrays.values())}
    rest = [group for group in sorted(every - set(above)) if not f"{group}/".startswith(foreign)]
    return above + sorted(rest, key=lambda group: not group.startswith(array.group))


def _times(near: Sequence[Array], array: Array) -> Array | None:
    usable = [a for a in near if a.dtype.kind in "iufmMSU" or (a.dtype.kind == "O" and a.written)]
    dated = (a for a in usable if a.dtype.kind == "M" or " since " in unit_of(a))
    by_unit = next((a for a in dated if a.length in array.shape), None)
    by_name = find_vector(usable, names.TIMES, array.shape)
    return by_name or by_unit or _dimension_in(nanoseconds_in, usable, array)


def _depths(near: Sequence[Array], array: Array) -> Array | None:
    on_a_map = any(a.leaf.lower() == "y" for a in near)
    usable = [a for a in near if a.dtype.kind in "iuf" and not (on_a_map and len(a.leaf) == 1)]
    return find_vector(usable, names.DEPTHS, array.shape) or _dimension_in(metres_in, usable, array)


def _dimension_in(
    size_of: Callable[[str], float | None], near: Sequence[Array], array: Array
) -> Array | None:
    """The coordinate of one of the array's own dimensions, whatever its name, by its unit."""
    return next((a for a in near if a.leaf in array.dimensions and size_of(unit_of(a))), None)


def _refuse_spectra(near: Sequence[Array], array: Array, known: Sequence[int | None]) -> None:
    vector = find_vector(near, names.FREQUENCIES, array.shape)
    if vector and vector.length in array.shape and vector.length not in known:
        raise NotARecording(f"it is not a raw time series: one of its axes is {vector.name}")


def _unit_beside(vector: Array, facts: Facts, others: Sequence[str] = ()) -> str:
    """A unit such as `time_units`, for formats whose arrays have no attributes."""
    stem = split_unit(vector.leaf)[0]
    unit = facts.text((f"{stem}units", f"{stem}unit", *others))
    return unit.value if unit else ""


def _dimensions(array: Array, facts: Facts) -> Claim[Sequence[str]] | None:
    if any(array.dimensions):
        return Claim(array.dimensions, "the dimensions' names")
    found = facts.all(names.DIMENSIONS)
    return Claim(axis_names(found[0].value), found[0].where) if found else None


def axis_names(value: Value | None) -> Sequence[str]:
    """The names in a list, or in a text such as "time, distance"."""
    return value if isinstance(value, tuple) else re.findall(r"\w+", str(value or ""))


def named_time_axis(dimensions: Sequence[str]) -> int | None:
    if len(dimensions) != 2:
        return None
    if any(name.lower().startswith(("ft_", "freq")) for name in dimensions):
        raise NotARecording(f"it is not a raw time series: its axes are {', '.join(dimensions)}")
    stems = [split_unit(name)[0] for name in dimensions]
    is_time = [stem in names.TIMES or stem.startswith(("time", "sample")) for stem in stems]
    is_fibre = [stem in names.DEPTHS + names.CHANNELS for stem in stems]
    if sum(is_time) == 1:
        return is_time.index(True)
    return is_fibre.index(False) if sum(is_fibre) == 1 else None


def _shown_axis(
    array: Array,
    dimensions: Claim[Sequence[str]] | None,
    times: Array | None,
    depths: Array | None,
    facts: Facts,
    options: ReadOptions,
) -> Claim[int] | None:
    """The time axis, by the axes' names, or else by the lengths that the file gives for them."""
    if dimensions and (axis := named_time_axis(dimensions.value)) is not None:
        return Claim(axis, dimensions.where)
    lengths: list[tuple[float | None, bool, str]] = [
        (vector.length, vector is times, f"the length of {vector.name}")
        for vector in (times, depths)
        if vector
    ]
    for stems in (names.TIME_COUNT, names.CHANNEL_COUNT):
        if fact := facts.number(stems):
            lengths.append((fact.number, stems is names.TIME_COUNT, fact.where))
    for length, of_time, where in lengths:
        fitting = [axis for axis, size in enumerate(array.shape) if size == length]
        if len(fitting) == 1:
            return Claim(fitting[0] if of_time else 1 - fitting[0], where)
        if fitting and options.channels_first is None:
            raise InputError(
                f"nothing shows which axis of {array.shape} is time: "
                "say which (--time-first or --channels-first)"
            )
    return None


def _custom(container: Container, array: Array) -> Claim[int] | None:
    if container.format in (NPY, NPZ):
        return Claim(0, "the format")
    if {"dt_s", "dx_m", "begin_time"} <= set(array.attributes) and array.shape[0] <= array.shape[1]:
        return Claim(1, "the custom of files with dt_s, dx_m and begin_time")
    return None


def _unpacked(array: Array, samples: Samples) -> Samples:
    """Undo NetCDF's packing."""
    numbers = {key: v for key, v in array.attributes.items() if isinstance(v, int | float)}
    scale, offset = numbers.get("scale_factor", 1), numbers.get("add_offset", 0)
    missing = [numbers[key] for key in ("_FillValue", "missing_value") if key in numbers]
    return samples.unpacked(scale, offset, missing) if missing or scale != 1 or offset else samples
