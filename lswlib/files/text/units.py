"""Units and quantities, as names, headings and attributes spell them."""

import re

from lswlib.data.recording import Quantity

NS = 10**9
DAY_NS = 86_400 * NS


def _spelt(sizes: dict[str, float]) -> dict[str, float]:
    """Each spelling, and the plural of those that are words."""
    single = {word: size for words, size in sizes.items() for word in words.split()}
    return single | {f"{word}s": size for word, size in single.items() if len(word) > 2}


_NANOSECONDS = _spelt(
    {
        "ns nsec nanosecond": 1,
        "us µs μs usec µsec microsecond": 10**3,
        "ms msec millisecond": 10**6,
        "s sec second": NS,
        "min minute": 60 * NS,
        "h hr hour": 3600 * NS,
        "d day": DAY_NS,
    }
)
_METRES = _spelt(
    {
        "mm millimeter millimetre": 1e-3,
        "cm centimeter centimetre": 1e-2,
        "m meter metre": 1.0,
        "km kilometer kilometre": 1e3,
        "in inch inches": 0.0254,
        "ft foot feet ' ftkb ftmd": 0.3048,
        "ftus usft us_survey_foot": 1200 / 3937,
    }
)
_HERTZ = _spelt(
    {"hz hertz 1/s s-1 s^-1 sps s/s sample/s samples/s": 1.0, "khz kilohertz": 1e3, "mhz": 1e6}
)
# At the end of a name, "time_min" and "depth_in" mean other things.
_ENDINGS = {*_NANOSECONDS, *_METRES, *_HERTZ} - {"min", "in", "d", "h"}
_BRACKETED = re.compile(r"[\[(]([^\])]*)[\])]")
_DERIVED = re.compile(r"temperature|spectr|fourier|(?<![a-z])(psd|fbe|fft|db)(?![a-z])")
_QUANTITIES = (
    (Quantity.VELOCITY, r"velocity|deformation.?rate|^[nuµμm]?m ?(/ ?s|s\^?-1)$"),
    (Quantity.STRAIN_RATE, r"(strain|phase).?rate|^sr(_|$)|(strain|[ϵε]|rad|m/m).*/ ?\(?s\b"),
    (Quantity.STRAIN_RATE, r"^rad/\(s|^1 ?/ ?s$|(^|strain |m-1 )s\^?-1$|strain per s"),
    (Quantity.STRAIN, r"strain|^[nuµμ]?[ϵε]$|^[nuµ]?m/m$"),
    (Quantity.PHASE, r"phase|^rad"),
)


def nanoseconds_in(unit: str) -> float | None:
    return _NANOSECONDS.get(_bare(unit))


def metres_in(unit: str) -> float | None:
    return _METRES.get(_bare(unit))


def hertz_in(unit: str) -> float | None:
    return 1e-3 if unit.strip() == "mHz" else _HERTZ.get(_bare(unit))


def split_unit(name: str) -> tuple[str, str]:
    """A name in one spelling, and its unit: "dt_ms" gives ("dt", "ms"), as does "dT [ms]"."""
    bracketed = _BRACKETED.search(name)
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", _BRACKETED.sub(" ", name))
    words = re.findall(r"[^\W_]+", spaced.lower())
    unit = bracketed[1].strip() if bracketed else ""
    if len(words) > 1 and words[-1] in _ENDINGS:
        unit = words.pop()
    if len(words) > 1 and words[-1] in ("in", "utc"):
        words.pop()
    return "".join(words), unit


def quantity_in(text: str) -> Quantity | None:
    """What a description, a dataset's name or a unit says is measured."""
    found = (quantity for quantity, words in _QUANTITIES if re.search(words, text.lower().strip()))
    return next(found, None)


def is_derived(text: str) -> bool:
    """Whether a description is that of something other than a raw time series."""
    return bool(_DERIVED.search(text.lower()))


def _bare(unit: str) -> str:
    return unit.lower().strip(" .[]()").removeprefix("1 ")
