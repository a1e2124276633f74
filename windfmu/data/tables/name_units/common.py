"""Finds a common unit in a name: in brackets, or after a slash, an underscore or a space."""

import re
from dataclasses import replace
from functools import lru_cache

from windfmu.data.tables.header_units import BRACKETS, HeaderUnit, listed_unit, without

from .runs import QUANTITY_NAMES, UnitRun, unit_of, unit_runs

# A unit at the end of a name, with nothing between them: "speedkmh", "loadMW", "currentmA".
_GLUED = re.compile(
    r"(?i)(km/?h|kph|mph|knots|kts|(?<=[a-z])kwh?|(?<=load|ower|mand)mwh?"
    r"|(?-i:(?<=[a-z]{3})(m[AV]|kV)))$"
)
_PER_INTERVAL = re.compile(  # the end of "kWh/30min"
    r"(?i)(?<=wh)(?: ?/ ?|[ _]per[ _])(hh|interval|half[ _-]hour|\d+ ?min\w*)"
)
_TRAILING_UNIT = re.compile(r"(?:\bin |[ _](?=0[.,]0?1))(.+)$")  # "speed in knots", "FF 0.1 m/s"

# Outside brackets, the units of these dimensions are seldom anything else.
_UNMISTAKABLE = ("m/s", "W", "J", "rad", "rad/s")
_LOGGER_CHANNEL = re.compile(r"(?i)^ch\d+_(?!anem|vane).*_(avg|sd|min|max)_$")  # the unit follows
_WORDS_TOO = ("bar", "amp", "we", "wel", "arms")
_NEVER_BARE = ("rad", "atm")  # as in "solar_rad" and "p_atm"
_AFTER_RATING = re.compile(r"\d$|(?<![^\W_])\d+ $")  # what is before the kW of "Turbine 10 kW"
_HEIGHT_AND_BOOM = re.compile(r"m[ _]?[sS]")  # in Spd80mS, m is the height's unit and S the boom
_LETTER_AND_INDEX = re.compile(r"[^kK][ _.]\w")  # as in P_a, which is no pascal
_STATISTIC_OR_NOTHING = re.compile(r"(?i)([ _]\(?(avg|mean|min|max|std|\d+)\)?)?")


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


def _trailing_unit(name: str) -> tuple[str, HeaderUnit] | None:
    tail = _TRAILING_UNIT.search(name)
    if tail and (unit := listed_unit(tail[1])):
        return name[: tail.start()].strip(), unit
    return None


def _unit_among_words(name: str) -> tuple[str, HeaderUnit] | None:
    for run in unit_runs(name):
        if run.is_part_of_another:
            return None
        if _stands_as_unit(run):
            label = f"{run.before.rstrip(' _-/,')} {run.after}".strip()
            # After a number, as in "Load1 kW", it may be that of a rating.
            follows_number = run.unit.si != "m/s" and run.before.rstrip(" ")[-1:].isdigit()
            tentative = follows_number or run.unit.si not in _UNMISTAKABLE
            return label, replace(run.unit, tentative=tentative)
    return None


def _glued_unit(name: str) -> tuple[str, HeaderUnit] | None:
    glued = _GLUED.search(name)
    unit = listed_unit(glued[0]) if glued else None
    if not glued or not unit:
        return None
    run = UnitRun(name[: glued.start()], unit, after="")
    if run.is_part_of_another:
        return None
    return run.before, replace(unit, tentative=unit.si not in _UNMISTAKABLE)


def _stands_as_unit(run: UnitRun) -> bool:
    """Whether words of a name, outside brackets, are its unit. The first rule that fits decides."""
    if run.unit.si == "m/s":
        return not (run.before[-1:].isdigit() and _HEIGHT_AND_BOOM.fullmatch(run.unit.text))
    if _is_rating_or_label(run):
        return False
    if _is_in_units_place(run) or not _may_be_label(run.unit, is_first_word=not run.before):
        return True
    quantity_name = QUANTITY_NAMES.get(run.unit.si)
    if not (quantity_name and quantity_name.search(run.before)):
        return False
    return run.unit.si == "W" or bool(_STATISTIC_OR_NOTHING.fullmatch(run.after))


def _is_rating_or_label(run: UnitRun) -> bool:
    """Whether the words are surely not the column's unit, as in "Turbine 10 kW" and "p_atm"."""
    if _AFTER_RATING.search(run.before) or run.unit.text.lower() in _NEVER_BARE:
        return True
    is_two_symbols = run.unit.si in ("N.m", "J")  # "N m", "W h"
    return bool(_LETTER_AND_INDEX.fullmatch(run.unit.text)) and not is_two_symbols


def _is_in_units_place(run: UnitRun) -> bool:
    """Whether the words follow a slash, or end the name of a logger's channel."""
    if run.before.endswith(("/", "/ ")):
        return True
    return bool(_LOGGER_CHANNEL.match(run.before)) and not run.after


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
