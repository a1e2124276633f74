"""Finding the unit in a column's name: in brackets, or after a slash, an underscore or a space.

`split_unit` finds the common units. Where it finds none, `other_unit` looks for anything else that
stands as a unit does, so that the column is not read as if it had none.
"""

import math
import re
from dataclasses import replace
from functools import lru_cache

from .header_units import BRACKETS, HeaderUnit, listed_unit, without

# A unit at the end of a name, with nothing between them: "speedkmh", "loadMW", "currentmA".
_GLUED = re.compile(
    r"(?i)(km/?h|kph|mph|knots|kts|(?<=[a-z])kwh?|(?<=load|ower|mand)mwh?"
    r"|(?-i:(?<=[a-z]{3})(m[AV]|kV)))$"
)
# Letters, perhaps with an exponent as in "m^2" and "s-1"; or a per cent sign.
_UNIT_WORD = re.compile(r"(?i)(?:[^\W\d_]|°)+(?:(?<=m)(?:\^|\*\*)?-?2(?!\d)|\^?-1)?|%")
_MOST_UNIT_WORDS = 3  # as in "metres per second"
_MOST_WORDS = 40  # of a name, from its end, among which a unit is looked for
_ROUNDED_FACTOR = 0.01  # relative: a user may write 746 for the 745.7 W of a horsepower
_PER_INTERVAL = re.compile(  # the end of "kWh/30min"
    r"(?i)(?<=wh)(?: ?/ ?|[ _]per[ _])(hh|interval|half[ _-]hour|\d+ ?min\w*)"
)
_TRAILING_UNIT = re.compile(r"(?:\bin |[ _](?=0[.,]0?1))(.+)$")  # "speed in knots", "FF 0.1 m/s"

# Outside brackets, the units of these dimensions are seldom anything else.
_UNMISTAKABLE = ("m/s", "W", "J", "rad", "rad/s")
# A short word, such as A, C or bar, is as often a label. It is a unit after a name of its quantity.
_QUANTITY_NAMES = {
    "W": re.compile(r"(?i)pow|load|demand|output|leistung|^p[\W_]|pv|solar|grid|\bin $"),
    "A": re.compile(r"(?i)curr|strom|^i([\W_]|bat|dc)"),
    "A.h": re.compile(r"(?i)cap|charge|^q[\W_]"),
    "V": re.compile(r"(?i)volt|spannung|potential|^[uve]([\W_]|bat|dc)"),
    "K": re.compile(r"(?i)temp|airt|^t([\W_\d]|air|amb|mp|$)"),
    "Pa": re.compile(r"(?i)pres|baro|druck|^b?p[\W_]"),
    "Hz": re.compile(r"(?i)freq|^f[\W_]"),
    "N.m": re.compile(r"(?i)torque|moment"),
}
_FORCE_NAME = re.compile(r"(?i)force|thrust|drag|lift|^f\W*$")
_LOGGER_CHANNEL = re.compile(r"(?i)^ch\d+_(?!anem|vane).*_(avg|sd|min|max)_$")  # the unit follows
_WORDS_TOO = ("bar", "amp", "we", "wel", "arms")
_NEVER_BARE = ("rad", "atm")  # as in "solar_rad" and "p_atm"
# What makes a common unit a part of another: "thousand kWh", "10^3 W"; "kW/m", "kWh per day".
_MULTIPLE_BEFORE = re.compile(
    r"(?i)(thousands?|hundreds?|millions?|\b'?000s?|10(\^|\*\*)-?\d|\de\d)([ _]of)?[ _]?$"
)
_DIVISOR_AFTER = re.compile(
    r"(?i) ?/ ?\w|[ _]per[ _]|[ _](c?m|ft)\^?-?[23](?!\d)|[ _]kwp|(?-i:_s$)"
)
_DIVIDEND_BEFORE = re.compile(  # "(kg/kWh)", "price_eur_per_kwh"
    r"(?i)(?:[\[(][^\])]*|[$€£]|[ _/](?:eur|usd|gbp|ct|cents?|g|kg|l))[ _]?(?:/|per)[ _]?$"
)

# Units that the reader does not convert. As words of a name, they are hardly anything else.
_UNCOMMON_WORDS = (
    r"[km]?va(?:r|rh|h)|[km]va|[km]?wp|p\.?u\.?|per[ _]unit|dbm?|dbw|b?hp|[km]{0,2}btuh?|k?cal"
    r"|therms?|tons?|tonnes?|langleys?|psi[ag]?|mmhg|torr|mpa|lbf|lbs?|rps|rev|ppm|permille|lux"
    r"|k?lx|gpm|lpm|cfm|m3|kg|gal(?:lons?)?|lit(?:re|er)s?|cubic|thousands?|millions?"
    r"|(?-i:[kM]N|n[AV]|TWh?|deg[A-Z])"
    r"|(?<=[ _/-])(?:(?-i:VA)|[mku][av]|[mu]ah|m?nm|mohm|mhz|uw)"  # but not as a name's first word
)
_UNCOMMON = re.compile(rf"(?i)(?<![^\W_])(?:{_UNCOMMON_WORDS})(?![^\W_])|(?<=[a-z])kvar?h?$")
_AFTER_WORD = r"(?:(?: ?/ ?|[ _]per[ _])[^\s_\])]+)*"  # the rest of a unit, as in "kWh/m/day"
_LENGTH = re.compile(
    r"(?i)(?<=\D[ _-])(?:[mck]m|mi|ft|feet|miles?|m(?=/|[ _]per))(?:[ _/](?:per[ _])?\w+)?$"
)
# What stands in brackets or after a slash, and is no unit.
_REMARK_WORDS = (
    "avg ave average mean median min max minimum maximum std sd stdev smp sum tot total net gross "
    "peak gust rms raw code flag count index value data actual measured meas observed obs model "
    "modelled modeled sim simulated forecast estimated est calc calculated corrected filtered "
    "scaled scalar vector horizontal vertical hourly daily monthly instantaneous inst true hub top "
    "upper lower north south east west ne nw se sw agl asl ac dc in out on off import export input "
    "output charge discharge active real electric electrical thermal base critical primary "
    "secondary backup main all new old ref set grid site village house household mast lidar sonic "
    "cup wind solar pv load demand battery diesel bool boolean utc local red yellow blue "
    "rn ts"
)
_REMARKS = frozenset(_REMARK_WORDS.split())
_MARKUP = re.compile(r"<.*>|>.*<|^\w+>$")  # the slash of a closing tag divides nothing
_PLANE = re.compile(r"(G[bdr]?|IR)\(h\)")  # PVGIS's irradiance on the horizontal, and no hours
_LABEL = re.compile(
    r"[^\W\dmshglLFkM]"  # a letter, unless it is the symbol of a unit or a prefix
    r"|(?!x1|[ck]?m\d|ft\d)[^\W\d]+[-_]?\d+"  # "L1", "ERA5"
    r"|(?i:[\d.,]+ ?-?(?:m|ft|s|sec|min\w*|h|hours?|hz|met[er]+s?)\b(?!/).*)"  # a height, a period
    r"|[A-Z][a-z]{4,}(?<!s)"  # a place's name
    r"|(?!0{3}|10\^)[\W\d]*(?<![‰$€£¢])"  # an index, a dash
)
# What says that the numbers are to be taken as they are. A model's prices are for each kWh.
_PLAIN_NUMBER = re.compile(
    r"(?i)unitless|dimensionless|fraction|frac|ratio|none|n/a"
    r"|(?:[$€£¥]|eur|euros?|usd|gbp|chf|[acn][uaz]d|[dns][koe]k|inr|jpy|cny)"
    r"(?:[ _]?(?:/|per)[ _]?kwh)?"
)


@lru_cache(maxsize=4096)
def split_unit(name: str) -> tuple[str, HeaderUnit | None]:
    """Splits a column's name, such as "Load (kW)", "speed_kmh" or "I/mA", from its unit.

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
        label = without(name, bracket).strip()
        if unit := unit_of(label, bracket[1].removeprefix("in ")):
            return label, unit
    return None


def unit_of(label: str, text: str) -> HeaderUnit | None:
    """The common unit that a text names. After the name of a temperature, F and k are degrees."""
    letter = text.strip(" []()").upper()
    if letter in ("F", "K") and _QUANTITY_NAMES["K"].search(label):
        degrees = listed_unit(f"deg{letter}")
        return replace(degrees, text=text) if degrees else None
    if letter == "N" and _FORCE_NAME.search(label):
        return HeaderUnit("N", text=text)
    if text.strip(" []()") == "nm" and _QUANTITY_NAMES["N.m"].search(label):
        return HeaderUnit("N.m", text=text)
    return listed_unit(text)


def _trailing_unit(name: str) -> tuple[str, HeaderUnit] | None:
    tail = _TRAILING_UNIT.search(name)
    if tail and (unit := listed_unit(tail[1])):
        return name[: tail.start()].strip(), unit
    return None


def _units_among_words(name: str) -> list[tuple[str, HeaderUnit, str]]:
    """Each run of words that spells a unit, with the text before and after it.

    The longest comes first; of several as long, the last.
    """
    words = list(_UNIT_WORD.finditer(name))[-_MOST_WORDS:]
    found = []
    for length in range(_MOST_UNIT_WORDS, 0, -1):
        for first in reversed(range(len(words) - length + 1)):
            start, end = words[first].start(), words[first + length - 1].end()
            if unit := unit_of(name[:start], name[start:end]):
                found.append((name[:start], unit, name[end:]))
    return found


def _unit_among_words(name: str) -> tuple[str, HeaderUnit] | None:
    for before, unit, after in _units_among_words(name):
        if _is_part_of_another(before, after) or _follows_prefix(before, unit):
            return None
        if _stands_as_unit(unit, before, after):
            label = f"{before.rstrip(' _-/,')} {after}".strip()
            return label, replace(unit, tentative=unit.si not in _UNMISTAKABLE)
    return None


def _glued_unit(name: str) -> tuple[str, HeaderUnit] | None:
    glued = _GLUED.search(name)
    unit = listed_unit(glued[0]) if glued else None
    if not glued or not unit or _is_part_of_another(name[: glued.start()], ""):
        return None
    return name[: glued.start()], replace(unit, tentative=unit.si not in _UNMISTAKABLE)


def _is_part_of_another(before: str, after: str) -> bool:
    return bool(
        _DIVISOR_AFTER.match(after)
        or _MULTIPLE_BEFORE.search(before)
        or _DIVIDEND_BEFORE.search(before)
    )


def _follows_prefix(before: str, unit: HeaderUnit) -> bool:
    """Whether a symbol has a lone letter before it that may be its prefix, as in "Current m A"."""
    is_symbol = unit.text in ("A", "V", "W")
    return is_symbol and bool(re.search(r"(?<![^\W_])(?<!\d[ _])[mMµ][ _]$", before))


def _stands_as_unit(found: HeaderUnit, before: str, after: str) -> bool:
    """Whether words of a name, outside brackets, are its unit and not a label or a rating."""
    text = found.text
    if found.si == "m/s":  # in Spd80mS, m is the height's unit and S the boom
        return not (before[-1:].isdigit() and re.fullmatch(r"m[ _]?[sS]", text))
    if re.search(r"\d$|(?<![^\W_])\d+ $", before):  # a rating, as in "Turbine 10 kW"
        return False
    if text.lower() in _NEVER_BARE:
        return False
    if re.fullmatch(r"[^kK][ _.]\w", text) and found.si not in ("N.m", "J"):  # labels, as in P_a
        return False
    if re.search(r"/ ?$", before) or (_LOGGER_CHANNEL.match(before) and not after):
        return True
    if not _may_be_label(found, is_first_word=not before):
        return True
    quantity_name = _QUANTITY_NAMES.get(found.si)
    if found.si == "W":
        return bool(quantity_name and quantity_name.search(before))
    ends_name = re.fullmatch(r"(?i)([ _]\(?(avg|mean|min|max|std|\d+)\)?)?", after)
    return bool(ends_name and quantity_name and quantity_name.search(before))


def _may_be_label(found: HeaderUnit, is_first_word: bool) -> bool:
    """Whether a unit is spelled as a label or a common word may be, such as C, PA or bar."""
    text = found.text
    if text.lower() in _WORDS_TOO or (len(text) == 1 and text.isalpha()):
        return True
    if found.si in _UNMISTAKABLE or len(text) > 2 or not text.isalpha():
        return False
    if is_first_word and text[0].isupper():  # Pa is also the power of phase a
        return True
    return text.islower() or text.isupper()


def other_unit(name: str) -> str:
    """What stands as a unit in a name that has no common one, such as "kVA"; else ""."""
    if _PLANE.fullmatch(name):
        return ""
    for bracket in reversed(list(BRACKETS.finditer(name))):
        is_tag = bracket.start() == 0 and bracket.end() < len(name)  # as in "[T1] load"
        if not (is_tag or is_remark(bracket[1])):
            return bracket[1].strip().removeprefix("in ")
    name = BRACKETS.sub("", name).strip()
    if found := unit_in_words(name):
        return found
    if length := _LENGTH.search(name):
        return length[0]
    before_slash, _, after_slash = name.partition("/")
    if is_remark(after_slash):
        return ""
    dividend = re.search(r"[ _]([^\W\d_]{1,3})$", before_slash)  # the L of "flow_L/h"
    return f"{dividend[1]}/{after_slash}" if dividend else after_slash.strip()


def unit_in_words(text: str) -> str:
    """Those of a text's words that are surely a unit, though not a common one; else ""."""
    for before, unit, after in _units_among_words(text):
        # "Phase 1 kW" may be in kW, and "Turbine 10 kW" in anything.
        follows_number = re.search(r"(?<![^\W_])[\d.,]+ $", before) and not after
        is_part = _is_part_of_another(before, after) or _follows_prefix(before, unit)
        if is_part or (follows_number and len(unit.text) > 1):
            last_word = re.search(r"[^\s_]*([\s_]per)?[\s_]?$", before)
            if _DIVISOR_AFTER.match(after) or not last_word:
                return unit.text + after
            return last_word[0] + unit.text
    uncommon = _UNCOMMON.search(text)
    if not uncommon:
        return ""
    rest = re.match(_AFTER_WORD, text[uncommon.end() :])
    return uncommon[0] + (rest[0] if rest else "")


def is_remark(text: str) -> bool:
    """Whether what stands where a unit might, as in brackets, is known to be none.

    A phrase is a remark unless it holds a unit. A single word is one only if it is listed.
    """
    text = text.strip()
    if _LABEL.fullmatch(text) or text.lower().rstrip(".") in _REMARKS:
        return True
    if _MARKUP.search(text):
        return True
    if unit_in_words(text) or re.search(r"/|\bper\b|\w-[123]\b|^[\d.]+ ?\w{1,3}$", text):
        return False
    return " " in text.removeprefix("in ")


def is_plain_number(text: str) -> bool:
    """Whether what stands as a unit, such as "unitless" or "EUR/kWh", calls for no conversion."""
    return _PLAIN_NUMBER.fullmatch(text) is not None


def remaining_scale(unit: HeaderUnit | None, scale: float) -> float:
    """The user's factor on a column, less any conversion that the reader has made already.

    A factor of 0.001 on `current_mA` is that conversion, and is not to be made twice.

    Args:
        unit: The unit that the column was converted from.
        scale: The user's factor.
    """
    if unit and unit.tentative and math.isclose(abs(scale), unit.gain, rel_tol=_ROUNDED_FACTOR):
        return scale / unit.gain
    return scale
