"""Settling a file's depth axis."""

import math
from dataclasses import replace

import numpy as np

from lswlib.core.errors import InputError
from lswlib.files.accounts.account import Account, Claim
from lswlib.files.options import ReadOptions

_SUPPLY = "to supply them, give --first-depth and --channel-spacing"

Length = Claim[float] | None


def depth_axis_of(
    account: Account, options: ReadOptions, notes: list[str]
) -> tuple[Length, Length]:
    """The first channel's depth, and the spacing."""
    first, spacing = account.first_depth, account.spacing
    doubts: list[str] = []
    if axis := account.depths and _even_axis(account.depths, doubts):
        if spacing and options.channel_spacing_m is None:
            _check_spacing(axis[1], spacing)
            axis = axis[0], replace(axis[1], assumed=axis[1].assumed and spacing.assumed)
        first, spacing = axis
    elif doubts:
        first = spacing = None  # the depths show that one spacing does not hold
    for claim in (first, spacing):
        if claim and not math.isfinite(claim.value):
            doubts.append(f"it has no depths: {claim.where}, is no length; {_SUPPLY}")
            first = spacing = None
    if options.first_depth_m is not None:
        first = Claim(float(options.first_depth_m), "--first-depth")
    if options.channel_spacing_m is not None:
        return first, Claim(float(options.channel_spacing_m), "--channel-spacing")
    if spacing and spacing.assumed:
        doubts.append(
            f"its depths name no unit ({spacing.where}); if they are in another, give "
            "--first-depth and --channel-spacing"
        )
    notes += doubts[:1]
    return first, spacing if spacing and spacing.value else None


def are_channel_numbers(values: np.ndarray) -> bool:
    """Whether a coordinate without a unit only counts the channels."""
    counts = np.arange(len(values))
    return len(values) > 0 and values[0] in (0, 1) and np.array_equal(values - values[0], counts)


def _even_axis(
    depths: Claim[np.ndarray], doubts: list[str]
) -> tuple[Claim[float], Claim[float]] | None:
    metres = depths.value.astype(float)
    if len(metres) < 2:
        return None
    if not np.isfinite(metres).all():
        doubts.append(f"it has no depths: {depths.where}, are not all lengths; {_SUPPLY}")
        return None
    spacing = float(metres[-1] - metres[0]) / (len(metres) - 1)
    off = np.abs(metres - metres[0] - spacing * np.arange(len(metres)))
    if off.max() < abs(spacing):
        where, assumed = depths.where, depths.assumed
        return Claim(float(metres[0]), where, assumed), Claim(spacing, where, assumed)
    steps = np.diff(metres)
    at = int(np.argmax(np.abs(steps - np.median(steps))))
    doubts.append(
        f"its stripes will have channels but no depths: those of {depths.where}, are not evenly "
        f"spaced (channel {at} is at {metres[at]:g} m and the next at {metres[at + 1]:g} m); "
        + _SUPPLY
    )
    return None


def _check_spacing(measured: Claim[float], stated: Claim[float]) -> None:
    # A spacing without a unit is likely in that of the depths.
    units = (1, 0.3048, 1000) if stated.assumed else (1,)
    size = abs(measured.value)
    if stated.value and not any(
        math.isclose(size, abs(stated.value) * u, rel_tol=0.05) for u in units
    ):
        raise InputError(
            f"its channels are {size:g} m apart by {measured.where}, but {stated.value:g} m by "
            f"{stated.where}: say which is right (--channel-spacing)"
        )
