"""Finds what stands as a unit in a name that has no common one, and tells it from a remark."""

import re

from windfmu.data.tables.header_units import BRACKETS, any_unit

from .runs import unit_runs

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
_LENGTH = re.compile(  # at the end of a name, as in "rain_mm" and "run km/day"
    r"(?i)(?<=\D[ _-])(?:[mck]m|mi|ft|feet|miles?|m(?=/|[ _]per))(?:[ _/](?:per[ _])?\w+)?$"
)
_NUMBER_BEFORE = re.compile(r"(?<![^\W_])[\d.,]+ $")
_LAST_WORD = re.compile(r"[^\s_]*([\s_]per)?[\s_]?$")
_BUILT_AS_UNIT = re.compile(r"/|\bper\b|\w-[123]\b|^[\d.]+ ?\w{1,3}$")  # "L per h", "100 W"
# What a misspelt or a local unit is likely to hold. A meter's "units" are often kWh.
_UNIT_STEM = re.compile(
    r"(?i)kilo|mega|giga|milli|micro|centi|hundred|tenth|watt|volt|amper|joule|knot|unit|^[kmg]w"
)
_JOINT = re.compile(r"[-_,]|(?<=[a-z]{2})(?=[A-Z][a-z])")
_LONGEST_SYMBOL = 2  # letters; a word so short is as likely a unit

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
    "ev chp barn rn ts"
)
_REMARKS = frozenset(_REMARK_WORDS.split())
_HTML_TAG = re.compile(r"<.*>|>.*<|^\w+>$")  # the slash in "<b>Load</b>" divides nothing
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
    for run in unit_runs(text):
        # "Phase 1 kW" may be in kW, and "Turbine 10 kW" in anything.
        follows_number = _NUMBER_BEFORE.search(run.before) and not run.after
        if run.is_part_of_another or (follows_number and len(run.unit.text) > 1):
            last_word = _LAST_WORD.search(run.before)
            if run.is_divided or not last_word:
                return run.unit.text + run.after
            return last_word[0] + run.unit.text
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
    if _LABEL.fullmatch(text) or text.lower().rstrip(".") in _REMARKS or _HTML_TAG.search(text):
        return True
    if unit_in_words(text) or _BUILT_AS_UNIT.search(text):
        return False
    return " " in text.removeprefix("in ")


def is_ordinary_word(text: str) -> bool:
    """Whether what stands where a unit might is a word that is like no unit, such as "Home".

    Several such words may be joined, as in "heat_pump" and "HeatPump".
    """
    if unit_in_words(text) or _UNIT_STEM.search(text):
        return False
    return all(
        _is_spelled_as_word(word) and not any_unit(word) and not any_unit(word.lower())
        for word in _JOINT.split(text)
    )


def _is_spelled_as_word(word: str) -> bool:
    """Whether letters have the look of a word or an acronym, and not that of a symbol."""
    if len(word) <= _LONGEST_SYMBOL or not word.isalpha():
        return False
    has_vowel = bool(set(word) & set("aeiouy"))
    return word.isupper() or word.istitle() or (word.islower() and has_vowel)


def is_plain_number(text: str) -> bool:
    """Whether what stands as a unit, such as "unitless" or "EUR/kWh", calls for no conversion."""
    return _PLAIN_NUMBER.fullmatch(text) is not None
