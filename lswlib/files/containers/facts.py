"""The single values near an array, found by the names that people give them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import final

import numpy as np

from lswlib.core.errors import InputError
from lswlib.files.accounts.account import Account, Claim, in_metres, rates_in
from lswlib.files.accounts.clock import rate_of_stored
from lswlib.files.accounts.time_scales import TimeScale, calendar_of, unit_and_epoch
from lswlib.files.containers import names
from lswlib.files.containers.container import Value
from lswlib.files.options import ReadOptions
from lswlib.files.text.dates import TIME_OF_DAY, parse_in_zone
from lswlib.files.text.units import NS, hertz_in, nanoseconds_in, split_unit

_MEASURE = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*([^\d\s.:/-][^\d]*)?", re.I)
_COMPACT_DATE = re.compile(r"20\d{12}(\.\d*)?")
_UNIT_ENDINGS = (".units", ".unit", ".Unit", ".uom", "_units", "_unit", "Units", "Unit", " unit")
_MAX_ZONE_HOURS = 14


@final
@dataclass(frozen=True)
class Fact:
    value: Value
    unit: str
    where: str

    @property
    def number(self) -> float | None:
        return self.value if isinstance(self.value, int | float) else None


class Facts:
    """`scopes` are groups' names with their values, the nearest to the samples first."""

    def __init__(self, scopes: Iterable[tuple[str, Mapping[str, Value]]]) -> None:
        self._scopes: list[dict[str, Fact]] = []
        for group, values in scopes:
            own = (name for name in values if not name.endswith(_UNIT_ENDINGS[:4]))
            self._scopes.append({split_unit(n)[0]: _fact(group, n, values) for n in own})

    def all(self, stems: Sequence[str]) -> list[Fact]:
        """Those of the nearest scope that has any."""
        found = ([scope[stem] for stem in stems if stem in scope] for scope in self._scopes)
        return next(filter(None, found), [])

    def text(self, stems: Sequence[str]) -> Claim[str] | None:
        texts = (Claim(f.value, f.where) for f in self.all(stems) if isinstance(f.value, str))
        return next(texts, None)

    def number(self, stems: Sequence[str]) -> Fact | None:
        return next((fact for fact in self.all(stems) if fact.number is not None), None)

    def zone(self) -> str:
        """Of the times that are written without one."""
        return next(map(_zone_name, self.all(names.ZONE)), "")

    def fill_in(self, account: Account, options: ReadOptions) -> None:
        """Add all that they say of the samples to an account."""
        account.rates += self._rates(account.notes)
        account.start = self._time(names.START, options, account.notes)
        account.end = self._time(names.END, options, [])
        account.first_depth = self._length(names.FIRST_DEPTH)
        account.spacing = self._length(names.SPACING)
        if first := self.number(names.FIRST_CHANNEL):
            count_depths_from(account, first.number or 0, first.where)
        account.contents[:0] = filter(None, [self.text(names.CONTENTS)])
        account.units = self.text(names.UNITS)
        gauge_length = self._length(names.GAUGE_LENGTH)
        account.attributes["gauge_length"] = gauge_length and gauge_length.value

    def _rates(self, notes: list[str]) -> list[Claim[float]]:
        stated = [fact for fact in self.all(names.RATE) if fact.number]
        notes += [
            f"{fact.where} is in {fact.unit!r}, which is taken for Hz; if not, give --sample-rate"
            for fact in stated
            if fact.unit and not hertz_in(fact.unit)
        ]
        rates = rates_in(*(((f.number or 0) * (hertz_in(f.unit) or 1), f.where) for f in stated))
        for fact in self.all(names.PERIOD):
            unit_ns = nanoseconds_in(fact.unit)
            if not fact.number or not 0 < fact.number < math.inf or (fact.unit and not unit_ns):
                continue
            rate = rate_of_stored(fact.number * (unit_ns or NS))
            in_other_unit = not unit_ns and any(
                math.isclose(rate * factor, other.value, rel_tol=0.01)
                for other in rates
                for factor in (1e3, 1e6, 1e9)
            )
            if not in_other_unit:
                where = fact.where if unit_ns else f"{fact.where}, taken for seconds"
                rates.append(Claim(rate, where, assumed=not unit_ns))
        return rates

    def _length(self, stems: Sequence[str]) -> Claim[float] | None:
        fact = self.number(stems)
        common = self.text(names.LENGTH_UNIT)
        unit = common.value if common else ""
        return fact and in_metres(float(fact.number or 0), fact.unit or unit, fact.where)

    def _time(
        self, stems: Sequence[str], options: ReadOptions, notes: list[str]
    ) -> Claim[int] | None:
        for fact in self.all(stems):
            if isinstance(fact.value, str):
                if TIME_OF_DAY.fullmatch(fact.value) and not self.text(names.DATE):
                    notes.append(f"{fact.where} is not used: {fact.value} has no date")
                    continue
                try:
                    return Claim(self._parsed(fact, options.day_first), fact.where)
                except InputError as error:
                    if stems is names.START and options.start_time_ns is None:
                        raise InputError(f"{fact.where}: {error}; or give --start-time") from None
            elif fact.number is not None and math.isfinite(fact.number):
                unit_ns, epoch_ns = unit_and_epoch(fact.unit)
                named = unit_ns and epoch_ns is not None and TimeScale(fact.unit, unit_ns, epoch_ns)
                if scale := named or calendar_of(fact.number, unit_ns):
                    if scale.doubtful:
                        notes.append(f"{fact.where} is taken for {scale.name}")
                    error_size = math.ulp(fact.value) / 2 if isinstance(fact.value, float) else 0
                    time_ns = scale.time_of(Fraction(fact.number), error_size)
                    return Claim(time_ns, f"{fact.where}, as {scale.name}")
                if fact.number:
                    notes.append(f"{fact.where} is not used: {fact.number:g} is no recent date")
        return None

    def _parsed(self, fact: Fact, day_first: bool | None) -> int:
        text = str(fact.value)
        if TIME_OF_DAY.fullmatch(text) and (date := self.text(names.DATE)):
            text = f"{date.value} {text}"
        return parse_in_zone(text, self.zone() or fact.unit, day_first)


def count_depths_from(account: Account, first_channel: float, where: str) -> None:
    """Where a file holds a later stretch of the fibre, and gives only its channels' numbers."""
    if first_channel > 1 and account.spacing and not account.first_depth:
        account.first_depth = Claim(first_channel * account.spacing.value, where)


def check_channel_numbers(account: Account, numbers: np.ndarray, where: str) -> None:
    """A spacing says little of channels that were picked from the fibre."""
    steps = set(np.diff(numbers.astype(float)).tolist())
    if account.depths or not account.spacing or steps <= {1}:
        return
    if len(steps) > 1:
        account.first_depth = account.spacing = None
        account.notes.append(
            f"its stripes will have channels but no depths: the numbers in {where} are not evenly "
            "spaced; to supply them, give --first-depth and --channel-spacing"
        )
    else:
        spacing, step = account.spacing, steps.pop()
        account.notes.append(
            f"the numbers in {where} step by {step:g}, but its channels are taken to be "
            f"{spacing.value:g} m apart by {spacing.where}; if that is before they were picked, "
            f"give --channel-spacing {spacing.value * step:g}"
        )


def _zone_name(zone: Fact) -> str:
    if zone.number is None:
        return str(zone.value)
    if abs(zone.number) > _MAX_ZONE_HOURS:
        return f"{zone.number:g} hours"  # which is refused only if a time needs it
    hours, minutes = divmod(round(abs(zone.number) * 60), 60)
    return f"{'-' if zone.number < 0 else '+'}{hours}:{minutes:02}"


def _fact(group: str, name: str, values: Mapping[str, Value]) -> Fact:
    value = values[name]
    beside = (values[name + ending] for ending in _UNIT_ENDINGS if name + ending in values)
    unit = str(next(beside, split_unit(name)[1]))
    if isinstance(value, int | float) and _COMPACT_DATE.fullmatch(str(value)):
        value = str(value)
    measure = _MEASURE.fullmatch(value) if isinstance(value, str) else None
    if measure and not _COMPACT_DATE.fullmatch(measure[1]):
        value, unit = float(measure[1]), measure[2] or unit
    return Fact(value, unit, f"{group}/{name}".lstrip("/"))
