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
    """SI value = gain * value + offset."""

    si: str
    gain: float = 1.0
    offset: float = 0.0
    text: str = ""

    def same_as(self, other: "HeaderUnit") -> bool:
        return self.si == other.si and math.isclose(self.gain, other.gain)


_PER_SECOND = r"(/|p|per)?(s|secs?|seconds?|sek|sekunde?|seconde)(-1)?"
_PER_HOUR = r"(/|p|per)?(h|hrs?|hours?|u|t|std)(-1)?"
# Patterns for lower-case text with no spaces, dots or underscores.
_UNITS = {
    rf"(m|meters?|metres?){_PER_SECOND}|м/с": HeaderUnit("m/s"),
    rf"(km|kilometers?|kilometres?){_PER_HOUR}|kph|км/ч": HeaderUnit("m/s", 1 / 3.6),
    rf"mph|mp/h|(mi|miles?){_PER_HOUR}": HeaderUnit("m/s", 0.44704),
    r"kn|kts?|s?knts?|knots?|knoten|noeuds|nœuds|nudos": HeaderUnit("m/s", 1852 / 3600),
    rf"(ft|feet){_PER_SECOND}|fps": HeaderUnit("m/s", 0.3048),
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
_OTHER_SI = ("W", "J", "V", "A", "K", "Pa", "m", "m/s", "N", "Ohm", "Hz", "W/m2", "kg/m3", "kg/s")
_TIME_UNITS = {
    r"ms|msecs?|millis|milliseconds?": 1e-3,
    r"s|secs?|seconds?": 1.0,
    r"mins?|minutes?": 60.0,
    r"h|hrs?|hours?": 3600.0,
    r"d|days?": 86400.0,
}
BRACKETS = re.compile(r"[\[({]([^\])}]*)[\])}]")
_GLUED = re.compile(r"(?i)(km/?h|kph|mph|knots|kts|(?<=[a-z])kwh?|(?<=load|ower|mand)mwh?)$")
_LETTERS = r"[^\W\d_]"
_TENTHS = r"0[.,]1(?!\d)|1/10(?!\d)|tenths?(?: of(?: an?)?)?|10\^?-1"
_SCALES = {
    rf"(?:{_TENTHS}) ?": 0.1,
    r"(?:0[.,]01|1/100|hundredths(?: of(?: an?)?)?) ?": 0.01,
    r"(?:10'?s?|tens)(?: of)? ?(?=deg|°)": 10,
}
# A factor beside a unit: "m/s x 10", "10*m/s", "speed_x10", "m/s / 10", "in tenths".
_FACTOR = re.compile(
    r"(?i)(?:(?<![a-z\d])(?<!\d )[x×]|(?<=[sh])[x×]|\*|(?<=[sWh]) ?/|\bscale\D{0,10})"
    r" ?(10+|0[.,]0*1)(?![\d.,]| ?m(?!/|ps))"
    r"|(?<![\d.,])(10+|0[.,]0*1) ?(?:x(?![a-z])|[×*])|(?<![a-z])(?<!to )(tenths)"
)


@lru_cache(maxsize=4096)
def listed_unit(text: str) -> HeaderUnit | None:
    """A common unit, perhaps with a scale as in "0.1 m/s"."""
    text = text.strip(" []()")
    if text in ("mW", "kN"):  # the letter case matters in these
        return HeaderUnit("W", 1e-3, text=text) if text == "mW" else None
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
    """A name or a unit without a factor such as "x 10", and the power of ten below 1 it names."""
    if not (match := _FACTOR.search(text)) or listed_unit(text):
        return text, None
    if any(listed_unit(inside) and match[0] in inside for inside in BRACKETS.findall(text)):
        return text, None
    factor = 0.1 if match[3] else float((match[1] or match[2]).replace(",", "."))
    return text[: match.start()] + text[match.end() :], min(factor, 1 / factor)


def any_unit(text: str) -> HeaderUnit | None:
    """A common unit, or else one that pint knows."""
    if found := listed_unit(text):
        return found
    try:
        given = units.unit(text)
    except units.UnitError:
        return None
    for si in ("N.m",) if re.fullmatch(r"[kM]?N[.·* ]?m", text) else _OTHER_SI:
        if given.exponents == units.unit(si).exponents:
            return HeaderUnit(si, *given.to(units.unit(si)), text=text)
    return None


def seconds_per(text: str) -> float | None:
    """The length of a unit of time."""
    key = text.strip(" []().").lower()
    return next((size for pattern, size in _TIME_UNITS.items() if re.fullmatch(pattern, key)), None)


def split_unit(name: str) -> tuple[str, HeaderUnit | None]:
    """A column's name without its unit, and the unit: "Load (kW)", "speed_kmh", "P / W"."""
    name = re.sub(r"(?i)(?<=wh) ?/ ?(hh|interval|\d+ ?min\w*)", "", name)  # in each interval
    for bracket in reversed(list(BRACKETS.finditer(name))):
        if found := listed_unit(bracket[1].removeprefix("in ")):
            return (name[: bracket.start()] + name[bracket.end() :]).strip(), found
    if (tail := re.search(r"(?:\bin |[ _](?=0[.,]0?1))(.+)$", name)) and (
        found := listed_unit(tail[1])
    ):
        return name[: tail.start()].strip(), found
    words = list(re.finditer(rf"{_LETTERS}+(?:\^?-1)?", name))
    for length in (3, 2, 1):
        for first, last in reversed(list(zip(words, words[length - 1 :], strict=False))):
            before, after = name[: first.start()], name[last.end() :]
            found = listed_unit(name[first.start() : last.end()])
            if found and _stands_as_unit(found, before, after):
                return f"{before.rstrip(' _-/,')} {after}".strip(), found
    if glued := _GLUED.search(name):
        return name[: glued.start()], listed_unit(glued[0])
    return name, None


def _stands_as_unit(found: HeaderUnit, before: str, after: str) -> bool:
    """Whether a word of a name, outside brackets, is its unit and not a label or a rating."""
    if found.si not in ("m/s", "W", "J", "rad", "rad/s") or re.match(r" ?/ ?\w", after):
        return False
    if found.si == "m/s":  # in Spd80mS, m is the height's unit and S the boom
        return not (before[-1:].isdigit() and re.fullmatch(r"m[ _]?[sS]", found.text))
    if re.search(r"\d ?$", before):
        return False
    if found.text.lower() == "w":  # also west, and the vertical wind
        return bool(re.search(r"(?i)pow|load|demand|output|leistung|^p[\W_]|\bin $|/ ?$", before))
    return found.text.lower() != "rad"


def units_in_prose(lines: list[str], stated: bool) -> list[HeaderUnit]:
    """The units that text states ("Speeds in knots", "Unit: kW"), or else merely mentions."""
    before = r"\bin |[\[(]|[:=] ?|\bunits? " if stated else r"(?<![a-z/])"
    unit = rf"(?:(?:{_TENTHS}|0[.,]01) ?)?[a-z][\w/]+(?: per \w+)?"
    words = re.findall(rf"(?i)(?:{before})(?=({unit}))", "\n".join(lines))
    return [found for found in map(listed_unit, words) if found and found.text not in ("MS", "KT")]
