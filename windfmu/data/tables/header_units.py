"""Units as people write them in headers, and their conversion to SI.

The common ones are listed here, because headers spell them in ways that pint does not know
("kph", "Metres/Second", "KW") and pint is slow to load. `name_units` finds them in a column's name.
"""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from windfmu import units
from windfmu.data.durations import SECONDS_IN


@dataclass(frozen=True)
class HeaderUnit:
    """A column's unit, as its conversion: SI value = gain * value + offset.

    Attributes:
        si: The SI unit, as FMI spells it. An uncommon unit stands for itself, with a gain of 1.
        gain: The unit's size in SI.
        offset: Its zero in SI, which only a temperature has.
        text: The unit as the file or the user wrote it.
        tentative: Whether that text may be no unit after all, as the A of `current_A` may be a
            phase. The user can then overrule it.
    """

    si: str
    gain: float = 1.0
    offset: float = 0.0
    text: str = ""
    tentative: bool = False

    def same_as(self, other: "HeaderUnit") -> bool:
        """Whether the other unit has the same dimension and size, however it is spelled."""
        return self.si == other.si and math.isclose(self.gain, other.gain)


FOOT = 0.3048  # m

_PER_SECOND = r"(/|p|per)?(s|secs?|seconds?|sek|sekunde?|seconde)(-1)?"
_PER_HOUR = r"(/|p|per)?(h|hrs?|hours?|u|t|std)(-1)?"
_DEGREE = r"°|deg|degrees?|graden|[^ -~μ]{1,3}"  # the last is a ° in the wrong code page
# Patterns for lower-case text with no spaces, dots or underscores.
_UNITS = {
    rf"(m|meters?|metres?){_PER_SECOND}|м/с": HeaderUnit("m/s"),
    rf"(km|kilometers?|kilometres?){_PER_HOUR}|kph|км/ч": HeaderUnit("m/s", 1 / 3.6),
    rf"mph|mp/h|(mi|miles?){_PER_HOUR}": HeaderUnit("m/s", 0.44704),
    r"kn|kts?|s?knts?|knots?|knoten|noeuds|nœuds|nudos": HeaderUnit("m/s", 1852 / 3600),
    rf"(ft|feet){_PER_SECOND}|fps": HeaderUnit("m/s", FOOT),
    r"ft/min|fpm": HeaderUnit("m/s", 0.00508),
    r"cm/s": HeaderUnit("m/s", 0.01),
    r"dm/s": HeaderUnit("m/s", 0.1),
    r"вт": HeaderUnit("W"),
    r"квт|kwh/h": HeaderUnit("W", 1e3),
    r"мвт|mwh/h": HeaderUnit("W", 1e6),
    r"°|degs?|degt|degrees?(true)?|graden": HeaderUnit("rad", math.pi / 180),
    r"rad": HeaderUnit("rad"),
    rf"rad{_PER_SECOND}": HeaderUnit("rad/s"),
    r"rpm|1/min": HeaderUnit("rad/s", math.pi / 30),
    rf"({_DEGREE})?(c|celsius|celcius)": HeaderUnit("K", 1, 273.15),
    rf"({_DEGREE})f|({_DEGREE})?fahrenheit": HeaderUnit("K", 5 / 9, 459.67 * 5 / 9),
    r"(°|deg|degrees?)k|kelvins?": HeaderUnit("K"),
    r"hpa|mbar|mb|millibars?": HeaderUnit("Pa", 100),
    r"inhg": HeaderUnit("Pa", 3386.389),
    r"atm": HeaderUnit("Pa", 101325),
    r"%|percent|pct": HeaderUnit("1", 0.01),
}
# The units that take a prefix. These patterns too are for lower case.
_SYMBOLS = {
    r"w(e|el|ac|dc)?|watts?": HeaderUnit("W"),
    r"(w|watt)-?(h|hrs?|hours?)": HeaderUnit("J", 3.6e3),
    r"j|joules?": HeaderUnit("J"),
    r"v(ac|dc|rms)?|volts?": HeaderUnit("V"),
    r"a(rms)?|amps?|amperes?": HeaderUnit("A"),
    r"(a|amp|ampere)-?(h|hrs?|hours?)": HeaderUnit("A.h"),
    r"ohms?|ω": HeaderUnit("Ohm"),
    r"hz|hertz": HeaderUnit("Hz"),
    r"n-?m": HeaderUnit("N.m"),
    r"pa": HeaderUnit("Pa"),
    r"bar": HeaderUnit("Pa", 1e5),
}
_PREFIXES = {"": 1.0, "micro": 1e-6, "milli": 1e-3, "kilo": 1e3, "mega": 1e6, "giga": 1e9}
_PREFIXED = re.compile(
    rf"(?i)(?P<prefix>{'|'.join(_PREFIXES)}|[μumkg])(?P<symbol>{'|'.join(_SYMBOLS)})"
    r"(?:(?:/|per)?(?P<area>c?m-?2|sqm))?"
)
# What a unit that only pint knows may be converted to.
_OTHER_SI = ("W", "J", "V", "A", "K", "Pa", "m", "m/s", "N", "Ohm", "Hz", "W/m2", "kg/m3", "kg/s")
_TIME_SPELLINGS = {
    "ms": r"ms|msecs?|millis|milliseconds?",
    "s": r"s|secs?|seconds?",
    "min": r"mins?|minutes?",
    "h": r"h|hrs?|hours?",
    "d": r"d|days?",
}
# Text in brackets of any shape, which is the group.
BRACKETS = re.compile(r"[\[({]([^\])}]*)[\])}]")
_TORQUE = re.compile(r"[kM]?N[.·* ]?m|(ft|in)[.·* ]lbf|lbf[.·* ](ft|in)")
_TENTHS = r"0[.,]1(?!\d)|1/10(?!\d)|tenths?(?: of(?: an?)?)?|10\^?-1"
_SCALES = {  # that may stand before a unit, as in "0.1 m/s" and "10s deg"
    rf"(?:{_TENTHS}) ?": 0.1,
    r"(?:0[.,]01|1/100|hundredths(?: of(?: an?)?)?) ?": 0.01,
    r"(?:10'?s?|tens)(?: of)? ?(?=deg|°)": 10,
}
# A factor beside a unit: "m/s x 10", "10*m/s", "speed_x10", "m/s / 10", "in tenths".
_FACTOR = re.compile(
    r"(?i)(?:(?<![a-z\d])(?<!\d )[x×]|(?<=[sh])[x×]|\*|(?<=[sWh]) ?/|\bscale\D{0,10})"
    r" ?(?P<after_sign>10+|0[.,]0*1)(?![\d.,]| ?m(?!/|ps))"  # but "x 10 m" is a height
    r"|(?<![\d.,])(?P<before_sign>10+|0[.,]0*1) ?(?:x(?![a-z])|[×*])"
    r"|(?<![a-z])(?<!to )(?P<tenths>tenths)"  # but "to tenths" is a rounding
)


@lru_cache(maxsize=4096)
def listed_unit(text: str) -> HeaderUnit | None:
    """The common unit that a text names, perhaps with a scale as in "0.1 m/s"; else None."""
    text = text.strip(" []()")
    # The letter case matters in these, which are not knots, newton metres and a thousand.
    if text in ("kN", "nm"):
        return None
    if text == "K":
        return HeaderUnit("K", text=text)
    # Â is what UTF-8 leaves before a ° or a ², if it is read as cp1252.
    spelling = unicodedata.normalize("NFKC", text.replace("º", "°").replace("Â", ""))
    spelling = re.sub(r"^o(?= ?[CF]$)", "°", spelling)  # oC, and not the OC of an open circuit
    factor = 1.0
    for pattern, size in _SCALES.items():
        if scale := re.match(pattern, spelling, re.IGNORECASE):
            spelling, factor = spelling[scale.end() :], size
    spelling = re.sub(r"[\s._·⋅*^]", "", spelling).replace("−", "-")
    found = _look_up(_UNITS, spelling) or _prefixed_unit(spelling)
    if not found:
        return None
    return replace(found, gain=found.gain * factor, text=text)


def _look_up(patterns: dict[str, HeaderUnit], spelling: str) -> HeaderUnit | None:
    key = spelling.lower()
    return next((unit for pattern, unit in patterns.items() if re.fullmatch(pattern, key)), None)


def _prefixed_unit(spelling: str) -> HeaderUnit | None:
    """A unit such as mA, kNm or MJ/m2; None for any other, or if its prefix is not clear."""
    parts = _PREFIXED.fullmatch(spelling)
    unit = _look_up(_SYMBOLS, parts["symbol"]) if parts else None
    if not parts or not unit:
        return None
    size = _prefix_size(parts["prefix"], parts["symbol"], unit.si)
    if size is None:
        return None
    if not parts["area"]:
        return replace(unit, gain=unit.gain * size)
    may_be_milli = unit.si == "W" and size == _PREFIXES["mega"]  # as "mw/cm2" is
    if unit.si not in ("W", "J") or may_be_milli:
        return None
    areas_in_m2 = 1e4 if parts["area"].lower().startswith("cm") else 1
    return HeaderUnit(f"{unit.si}/m2", unit.gain * size * areas_in_m2)


def _prefix_size(prefix: str, symbol: str, si: str) -> float | None:
    """The factor that a prefix stands for; None if the letters' case leaves that open."""
    is_energy_or_power = si in ("W", "J")
    if prefix.lower() in _PREFIXES:
        return _PREFIXES[prefix.lower()]
    if prefix in "kK":
        return 1e3
    if prefix in "gG":
        return 1e9 if is_energy_or_power else None
    if prefix == "μ" or (prefix == "u" and not symbol.islower()):
        return 1e-6
    if prefix == "m" and (not symbol.islower() or si in ("V", "A", "A.h", "Ohm")):
        return 1e-3
    if prefix in "mM" and is_energy_or_power:  # "mw" and "mwh" come from grids
        return 1e6
    if prefix == "M" and symbol in ("Pa", "Hz", "Ohm", "Ω", "Nm"):
        return 1e6
    return None


def without_factor(text: str) -> tuple[str, float | None]:
    """Takes a factor such as "x 10" out of a name or a unit.

    Returns:
        The text without the factor, and the factor as a power of ten below 1, so that "x 10" and
        "x 0.1" both give 0.1. It is None if there is none, or if it is a part of a listed unit.
    """
    match = _FACTOR.search(text)
    if not match or listed_unit(text):
        return text, None
    if any(listed_unit(inside) and match[0] in inside for inside in BRACKETS.findall(text)):
        return text, None
    if match["tenths"]:
        factor = 0.1
    else:
        factor = float((match["after_sign"] or match["before_sign"]).replace(",", "."))
    return without(text, match), min(factor, 1 / factor)


def without(text: str, match: re.Match[str]) -> str:
    """A text with what a pattern matched in it taken out."""
    return text[: match.start()] + text[match.end() :]


def any_unit(text: str) -> HeaderUnit | None:
    """The unit that a text names: a common one, or else one that pint knows; else None.

    One that wind and load files do not have, such as L/h, is left as it is. A connection converts
    it to the unit of the input.
    """
    if found := listed_unit(text):
        return found
    try:
        given = units.unit(text)
    except units.UnitError:
        return None
    if given.logarithmic:
        return None
    # A torque has the dimension of an energy, so only its spelling tells it.
    candidates = ("N.m",) if _TORQUE.fullmatch(text) else _OTHER_SI
    for si in candidates:
        if given.exponents == units.unit(si).exponents:
            gain, offset = given.to(units.unit(si))
            return HeaderUnit(si, gain, offset, text)
    return HeaderUnit(text, text=text)


@lru_cache(maxsize=4096)
def seconds_per(text: str) -> float | None:
    """The seconds in the unit of time that a text names; None if it names none."""
    key = text.strip(" []().").lower()
    for name, pattern in _TIME_SPELLINGS.items():
        if re.fullmatch(pattern, key):
            return float(SECONDS_IN[name])
    return None


def units_in_prose(lines: list[str], stated: bool) -> list[HeaderUnit]:
    """The common units in the text around a table.

    Args:
        lines: The text.
        stated: Whether to take only units that are stated, as in "Speeds in knots" or "Unit: kW".
            Otherwise any mention counts.
    """
    before = r"\bin |[\[(]|[:=] ?|\bunits? " if stated else r"(?<![a-z/])"
    unit = rf"(?:(?:{_TENTHS}|0[.,]01) ?)?[a-z][\w/]+(?: per \w+)?"
    words = re.findall(rf"(?i)(?:{before})(?=({unit}))", "\n".join(lines))
    # In capitals, these two are more likely the code of a place or a station.
    return [found for found in map(listed_unit, words) if found and found.text not in ("MS", "KT")]
