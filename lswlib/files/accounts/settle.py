"""From a file's accounts of itself to the parts that are read.

Whatever the format, this is where claims are checked against one another. Where they disagree and
the right one is clear, it is used, with a note. Otherwise the file is refused, with both values and
the flag that settles it.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from lswlib.core.errors import InputError
from lswlib.data.recording import Quantity
from lswlib.files.accounts.account import Account, Claim
from lswlib.files.accounts.depths import depth_axis_of
from lswlib.files.accounts.timing import timing_of
from lswlib.files.blame import NotARecording, Several
from lswlib.files.joining.placing import change_between
from lswlib.files.options import ReadOptions
from lswlib.files.part import Description, Part
from lswlib.files.text.units import NS, is_derived, quantity_in

_LISTED = 10


def settle(path: Path, accounts: Sequence[Account], options: ReadOptions) -> list[Part]:
    """The parts of the dataset that the user chose, or of the one that the file leaves clear."""
    filled = [a for a in accounts if a.samples.count > a.samples.unwritten and a.samples.channels]
    raw = [account for account in filled if not _derived(account)]
    if not raw:
        if filled:
            raise NotARecording(f"it is not a raw time series: it holds {_derived(filled[0])!r}")
        raise NotARecording("it has no samples")
    names = [account.dataset for account in raw if account.dataset]
    if options.dataset is not None and names:
        chosen = raw[names.index(named(options.dataset, names))]
        return _parts(path, chosen, options, names)
    if options.dataset is not None:
        raw[0].notes.append("--dataset is ignored: this format has no datasets")
    if len(raw) == 1:
        return _parts(path, raw[0], options, names)
    if parts := _as_consecutive(path, raw, options):
        return parts
    if not raw[0].preferred:
        raise several(names)
    raw[0].notes.append(only_one_of(names))
    return _parts(path, raw[0], options, names)


def named(wanted: str, names: Sequence[str]) -> str:
    """The name that is `wanted`, or else the only one that has it among its groups."""
    inner = f"/{wanted.strip('/')}/"
    found = [name for name in names if f"/{name}/" == inner] or [
        name for name in names if inner.lower() in f"/{name}/".lower()
    ]
    if not found:
        raise InputError(f"it has no dataset {wanted!r} (it has: {_listed(names)})")
    if len(found) > 1:
        raise several(found)
    return found[0]


def several(names: Sequence[str]) -> Several:
    text = f"it holds several recordings: choose one with --dataset ({_listed(names)})"
    return Several(text, names)


def only_one_of(names: Sequence[str]) -> str:
    return f"only {names[0]} is read; --dataset chooses another ({_listed(names[1:])})"


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_LISTED]) + (", ..." if len(names) > _LISTED else "")


def _derived(account: Account) -> str | None:
    return next((claim.value for claim in account.contents if is_derived(claim.value)), None)


def _quantity_of(account: Account, options: ReadOptions) -> Claim[Quantity] | None:
    if options.quantity:
        return Claim(Quantity(options.quantity), "--quantity")
    for claim in filter(None, (*account.contents, account.units)):
        if quantity := quantity_in(claim.value):
            return Claim(quantity, claim.where)
    return None


def _as_consecutive(path: Path, accounts: Sequence[Account], options: ReadOptions) -> list[Part]:
    """All the accounts' parts, if they are of one fibre at different times."""
    try:
        datasets = [_parts(path, account, options, []) for account in accounts]
        firsts = [parts[0] for parts in datasets]
        if any(change_between(a.span, b.span) for a, b in pairwise(firsts)):
            return []
    except InputError:
        return []
    starts = {part.start_time_ns for part in firsts} - {None}
    alike = len({part.description.quantity for part in firsts}) == 1
    if not alike or len(starts) < len(firsts):
        return []
    return [part for parts in datasets for part in parts]


def _parts(path: Path, account: Account, options: ReadOptions, names: Sequence[str]) -> list[Part]:
    samples, notes = account.samples, list(account.notes)
    if samples.dtype.kind not in "iuf":
        raise NotARecording(f"it is not a raw time series: its values are {samples.dtype}")
    if samples.unwritten:
        notes.append(f"its last {samples.unwritten} rows were never written: they are left out")
    timing = timing_of(account, options)
    first_depth, spacing = depth_axis_of(account, options, notes)
    measured = _quantity_of(account, options)
    quantity = measured and measured.value

    claims: dict[str, Claim[object] | None] = {
        "sample_rate": timing.rate,
        "start_time": timing.start,
        "first_depth": first_depth,
        "channel_spacing": spacing,
        "quantity": measured,
        "units": account.units,
    }
    units = account.units and account.units.value
    description = Description(
        account.format,
        account.dataset,
        (*(name for name in names if name != account.dataset), *account.other_datasets),
        quantity,
        units,
        {"axis_order": account.axis_order} | {key: c.where for key, c in claims.items() if c},
        (*notes, *timing.notes),
    )
    attributes = {"data_type": quantity and str(quantity), "data_units": units} | account.attributes
    whole = Part(
        *(path, samples.count, samples.channels, samples.dtype, samples.reader),
        sample_rate=timing.rate and timing.rate.value,
        first_depth_m=first_depth and first_depth.value,
        channel_spacing_m=spacing and spacing.value,
        start_error_s=timing.error_s,
        rate_is_measured=timing.measured,
        description=description,
        attributes={name: value for name, value in attributes.items() if value},
    )
    per_ns = (whole.sample_rate or 0) / NS
    steps = [(run.first_ns - before.last_ns) * per_ns for before, run in pairwise(timing.runs)]
    return [
        replace(
            whole,
            first_row=run.first_row,
            samples=run.samples,
            start_time_ns=timing.start.value + round(run.first_ns) if timing.start else None,
            missing_before=max(round(step) - 1, 1) if step > 1 else 0,
        )
        for run, step in zip(timing.runs, [0.0, *steps], strict=True)
    ]
