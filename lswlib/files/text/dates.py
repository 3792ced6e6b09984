"""Dates as people and spreadsheets spell them, read to the nanosecond."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from lswlib.core.errors import InputError

TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:[\d.,]+)?\s*([ap]\.?m\.?)?", re.IGNORECASE)

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_TIMESTAMP = re.compile(
    r"""(?P<date>.+?)
        (?:(?:[t_]|,?\s+(?:at\s+)?)
           (?P<hour>\d\d?):(?P<minute>\d\d?)(?::(?P<second>\d\d?)(?:[.,](?P<fraction>\d+))?)?
           \s*(?:(?P<half>[ap])\.?m\.?)?
           \s*(?P<utc>z|utc|gmt|\(utc\))?\s*
           (?:(?P<sign>[+-])(?P<zone_hours>\d\d?):?(?P<zone_minutes>\d\d)?)?
        )?""",
    re.VERBOSE,
)
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)[t_ ]?(\d\d)(\d\d)(\d\d)")
_IN_A_NAME = re.compile(r"^(\d{4}-\d\d-\d\d)[t_ ](\d\d)[._-](\d\d)[._-](\d\d)")
_ZONE = re.compile(r"(?:(?<![a-z])(?:utc|gmt)|^z$|^(?=[+-]))\s*(?:([+-])(\d\d?):?(\d\d)?)?")
_NUMERIC_DATE = re.compile(r"(\d\d?)[./-]\s?(\d\d?)[./-]\s?(\d{4}|\d\d)(?!\d)")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def parse_time(text: str, day_first: bool | None = None, zone_s: int = 0) -> int:
    """Nanoseconds since 1970. A time without a zone is `zone_s` seconds ahead of UTC."""
    spelt = _COMPACT.sub(r"\1-\2-\3t\4:\5:\6", text.strip().lower()[:80])
    match = _TIMESTAMP.fullmatch(_IN_A_NAME.sub(r"\1t\2:\3:\4", spelt))
    try:
        if match is None:
            raise ValueError(text)
        hour = int(match["hour"] or 0)
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"] == "p")
        minute, second = int(match["minute"] or 0), int(match["second"] or 0)
        moment = datetime(*_date(match["date"], day_first), hour, minute, second, tzinfo=UTC)
    except InputError:
        raise
    except ValueError:
        raise InputError(
            f"{text[:80]!r} is not a date and time, such as 2024-05-31T08:38:50.25Z"
        ) from None
    if not 1678 <= moment.year < 2262:
        raise InputError(f"{text!r} lies outside the years 1678 to 2261")
    if match["utc"] or match["sign"]:
        zone_s = _seconds_ahead(*match.group("sign", "zone_hours", "zone_minutes"))
    moment -= timedelta(seconds=zone_s)
    nanoseconds = int((match["fraction"] or "")[:9].ljust(9, "0"))
    return (moment - _EPOCH) // timedelta(seconds=1) * 10**9 + nanoseconds


def parse_in_zone(text: str, zone: str, day_first: bool | None = None) -> int:
    """A time whose zone, unless it has its own, is such as "UTC+2" or "Europe/Oslo"."""
    as_utc = parse_time(text, day_first)
    if not zone or parse_time(text, day_first, zone_s=1) == as_utc:
        return as_utc
    if (zone_s := zone_in(zone)) is not None:
        return as_utc - zone_s * 10**9
    try:
        local = datetime.fromtimestamp(as_utc // 10**9, UTC).replace(tzinfo=ZoneInfo(zone))
    except (LookupError, ValueError, OSError):
        raise InputError(f"its time zone {zone!r} is not known") from None
    return round(local.timestamp()) * 10**9 + as_utc % 10**9


def zone_in(text: str) -> int | None:
    """How many seconds ahead of UTC the zone in a text such as "time (UTC+2)" is."""
    match = _ZONE.search(text.strip().lower())
    return _seconds_ahead(*match.groups()) if match else None


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """What the first telling date among `texts`, such as 31/05/2024, says about all of them."""
    for text in texts:
        match = _NUMERIC_DATE.match(text)
        if match and max(int(match[1]), int(match[2])) > 12:
            return int(match[1]) > 12
    return None


def _seconds_ahead(sign: str | None, hours: str | None, minutes: str | None) -> int:
    return (int(hours or 0) * 3600 + int(minutes or 0) * 60) * (-1 if sign == "-" else 1)


@lru_cache(maxsize=64)
def _date(text: str, day_first: bool | None) -> tuple[int, int, int]:
    words = re.findall(r"\d+|[a-z]{3,}", _WEEKDAY.sub("", text))
    if len(words) != 3 or TIME_OF_DAY.fullmatch(text):
        raise ValueError(text)
    names = [word for word in words if not word.isdigit()]
    if names:
        (month,) = (n for n, name in enumerate(_MONTHS, 1) if name.startswith(names[0]))
        day, year = sorted((word for word in words if word.isdigit()), key=len)
        return _year(year), month, int(day)
    if len(words[0]) == 4:
        return int(words[0]), int(words[1]), int(words[2])
    first, second = int(words[0]), int(words[1])
    if day_first is None:
        day_first = day_comes_first([text])
    if day_first is None and first != second and "." not in text:  # dots put the day first
        raise InputError(
            f"{text!r} could have the day or the month first: "
            "say which (--day-first or --month-first), or write year-month-day"
        )
    day, month = (second, first) if day_first is False else (first, second)
    return _year(words[2]), month, day


def _year(text: str) -> int:
    year = int(text)
    return year if len(text) > 2 else year + (2000 if year < 70 else 1900)
