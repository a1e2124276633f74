"""Units as people write them in headers, and their conversion to SI.

The common ones are listed here, because headers spell them in ways that pint does not know
("kph", "Metres/Second", "KW") and pint is slow to load.
"""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from windfmu import units


@dataclass(frozen=True)
class HeaderUnit:
    """A column's unit, as its conversion: SI value = gain * value + offset.

    Attributes:
        si: The SI unit, as FMI spells it.
        gain: The unit's size in SI.
        offset: Its zero in SI, which only a temperature has.
        text: The unit as the file or the user wrote it.
    """

    si: str
    gain: float = 1.0
    offset: float = 0.0
    text: str = ""

    def same_as(self, other: "HeaderUnit") -> bool:
        """Whether the other unit has the same dimension and size, however it is spelled."""
        return self.si == other.si and math.isclose(self.gain, other.gain)


FOOT = 0.3048  # m

_PER_SECOND = r"(/|p|per)?(s|secs?|seconds?|sek|sekunde?|seconde)(-1)?"
_PER_HOUR = r"(/|p|per)?(h|hrs?|hours?|u|t|std)(-1)?"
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
    r"w|watts?|вт": HeaderUnit("W"),
    r"kw(e|el|ac|dc)?|kilowatts?|квт|kwh/h": HeaderUnit("W", 1e3),
    r"mw(e|el|ac|dc)?|megawatts?|мвт|mwh/h": HeaderUnit("W", 1e6),
    r"gw": HeaderUnit("W", 1e9),
    r"wh|watt-?hours?": HeaderUnit("J", 3.6e3),
    r"kwh|kilowatt-?hours?": HeaderUnit("J", 3.6e6),
    r"mwh|megawatt-?hours?": HeaderUnit("J", 3.6e9),
    r"°|degs?|degt|degrees?(true)?|graden": HeaderUnit("rad", math.pi / 180),
    r"rad": HeaderUnit("rad"),
    r"rad/s": HeaderUnit("rad/s"),
    r"rpm|1/min": HeaderUnit("rad/s", math.pi / 30),
    r"(°|deg|degrees?|graden)?(c|celsius|celcius)": HeaderUnit("K", 1, 273.15),
    r"(°|deg|degrees?)f|fahrenheit": HeaderUnit("K", 5 / 9, 459.67 * 5 / 9),
    r"hpa|mbar|mb|millibars?": HeaderUnit("Pa", 100),
    r"pa": HeaderUnit("Pa"),
    r"kpa": HeaderUnit("Pa", 1e3),
    r"inhg": HeaderUnit("Pa", 3386.389),
    r"atm": HeaderUnit("Pa", 101325),
    r"v|volts?": HeaderUnit("V"),
    r"a|amps?|amperes?": HeaderUnit("A"),
    r"%|percent": HeaderUnit("1", 0.01),
}
# What a unit that only pint knows may be converted to.
_OTHER_SI = ("W", "J", "V", "A", "K", "Pa", "m", "m/s", "N", "Ohm", "Hz", "W/m2", "kg/m3", "kg/s")
_TIME_UNITS = {  # in seconds
    r"ms|msecs?|millis|milliseconds?": 1e-3,
    r"s|secs?|seconds?": 1.0,
    r"mins?|minutes?": 60.0,
    r"h|hrs?|hours?": 3600.0,
    r"d|days?": 86400.0,
}
# Text in brackets of any shape, which is the group.
BRACKETS = re.compile(r"[\[({]([^\])}]*)[\])}]")
# A unit at the end of a name, with nothing between them: "speedkmh", "loadMW".
_GLUED = re.compile(r"(?i)(km/?h|kph|mph|knots|kts|(?<=[a-z])kwh?|(?<=load|ower|mand)mwh?)$")
_UNIT_WORD = re.compile(r"[^\W\d_]+(?:\^?-1)?")  # letters, perhaps with an exponent as in "s-1"
_MOST_UNIT_WORDS = 3  # as in "metres per second"
_PER_INTERVAL = re.compile(r"(?i)(?<=wh) ?/ ?(hh|interval|\d+ ?min\w*)")  # the end of "kWh/30min"
_TRAILING_UNIT = re.compile(r"(?:\bin |[ _](?=0[.,]0?1))(.+)$")  # "speed in knots", "FF 0.1 m/s"
_POWER_BEFORE_W = re.compile(r"(?i)pow|load|demand|output|leistung|^p[\W_]|\bin $|/ ?$")
_TORQUE = re.compile(r"[kM]?N[.·* ]?m")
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
    # The letter case matters in these two, which are neither megawatts nor knots.
    if text == "mW":
        return HeaderUnit("W", 1e-3, text=text)
    if text == "kN":
        return None
    key = unicodedata.normalize("NFKC", text.replace("º", "°")).lower().replace("−", "-")
    factor = 1.0
    for pattern, size in _SCALES.items():
        if scale := re.match(pattern, key):
            key, factor = key[scale.end() :], size
    key = re.sub(r"[\s._·*^]", "", key)
    for pattern, found in _UNITS.items():
        if re.fullmatch(pattern, key):
            return replace(found, gain=found.gain * factor, text=text)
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
    return _without(text, match), min(factor, 1 / factor)


def _without(text: str, match: re.Match[str]) -> str:
    return text[: match.start()] + text[match.end() :]


def any_unit(text: str) -> HeaderUnit | None:
    """The unit that a text names: a common one, or else one that pint knows; else None."""
    if found := listed_unit(text):
        return found
    try:
        given = units.unit(text)
    except units.UnitError:
        return None
    # A torque has the dimension of an energy, so only its spelling tells it.
    candidates = ("N.m",) if _TORQUE.fullmatch(text) else _OTHER_SI
    for si in candidates:
        if given.exponents == units.unit(si).exponents:
            gain, offset = given.to(units.unit(si))
            return HeaderUnit(si, gain, offset, text)
    return None


def seconds_per(text: str) -> float | None:
    """The seconds in the unit of time that a text names; None if it names none."""
    key = text.strip(" []().").lower()
    for pattern, size in _TIME_UNITS.items():
        if re.fullmatch(pattern, key):
            return size
    return None


def split_unit(name: str) -> tuple[str, HeaderUnit | None]:
    """Splits a column's name, such as "Load (kW)", "speed_kmh" or "P / W", from its unit.

    Returns:
        The name without the unit, and the unit. It is None if the name holds no common one.
    """
    name = _PER_INTERVAL.sub("", name)
    for find in (_unit_in_brackets, _trailing_unit, _unit_among_words, _glued_unit):
        if found := find(name):
            return found
    return name, None


def _unit_in_brackets(name: str) -> tuple[str, HeaderUnit] | None:
    for bracket in reversed(list(BRACKETS.finditer(name))):
        if unit := listed_unit(bracket[1].removeprefix("in ")):
            return _without(name, bracket).strip(), unit
    return None


def _trailing_unit(name: str) -> tuple[str, HeaderUnit] | None:
    tail = _TRAILING_UNIT.search(name)
    if tail and (unit := listed_unit(tail[1])):
        return name[: tail.start()].strip(), unit
    return None


def _unit_among_words(name: str) -> tuple[str, HeaderUnit] | None:
    """The longest run of words that is a unit; of several as long, the last."""
    words = list(_UNIT_WORD.finditer(name))
    for length in range(_MOST_UNIT_WORDS, 0, -1):
        for first in reversed(range(len(words) - length + 1)):
            start, end = words[first].start(), words[first + length - 1].end()
            before, after = name[:start], name[end:]
            unit = listed_unit(name[start:end])
            if unit and _stands_as_unit(unit, before, after):
                return f"{before.rstrip(' _-/,')} {after}".strip(), unit
    return None


def _glued_unit(name: str) -> tuple[str, HeaderUnit | None] | None:
    glued = _GLUED.search(name)
    if not glued:
        return None
    return name[: glued.start()], listed_unit(glued[0])


def _stands_as_unit(found: HeaderUnit, before: str, after: str) -> bool:
    """Whether a word of a name, outside brackets, is its unit and not a label or a rating."""
    if found.si not in ("m/s", "W", "J", "rad", "rad/s"):  # A, V and C are as often labels
        return False
    if re.match(r" ?/ ?\w", after):  # it is only the start of a unit, as in W/m2
        return False
    if found.si == "m/s":  # in Spd80mS, m is the height's unit and S the boom
        return not (before[-1:].isdigit() and re.fullmatch(r"m[ _]?[sS]", found.text))
    if re.search(r"\d ?$", before):  # a rating, as in "Turbine 10 kW"
        return False
    if found.text.lower() == "w":  # also west, and the vertical wind
        return bool(_POWER_BEFORE_W.search(before))
    return found.text.lower() != "rad"  # also radiation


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
