"""What the text above or below a table says about its columns and its site."""

import re
from collections.abc import Sequence

from .header_units import BRACKETS, FOOT, HeaderUnit, listed_unit

_ELEVATION = re.compile(
    r"(?i)\b(?:elevation|altitude)(?: ?[(\[](?P<unit_before>m|ft)[)\]])? ?[:= ] ?"
    r"(?P<number>-?\d+(?:[.,]\d\d?)?) ?(?P<unit_after>ft|feet|m\w*)?$"
)
_CHANNEL_NAME = re.compile(r"(?i)ch(?:annel)?[ _]?0*(\d+)")
_CHANNEL_LINE = re.compile(r"(?i)channel ?#?[:= ]+0*(\d+)")
_HEIGHT_LINE = re.compile(r"(?i)height[:= ]+(?P<number>\d+(?:[.,]\d+)?) ?(?P<unit>m|ft)?")
_AFTER_NAME = (" ", ":", "=", "(", "[")  # what may follow a column's name in a legend
_LONGEST_SHORT_NAME = 3
_MOST_UNIT_WORDS = 5  # as in "tenths of metres per second"


def explained(name: str, lines: Sequence[str]) -> tuple[str, HeaderUnit | None]:
    """A column's description and unit, from a line such as `FH = mean speed (in 0.1 m/s)`.

    Args:
        name: The column's name.
        lines: The text around the table. Of several lines on the column, one with a unit wins.
    """
    if not name:
        return "", None
    key = name.casefold()
    first_description = ""
    for line in lines:
        text = line.lstrip("#!%*/ ")
        rest = text[len(key) :]
        if not (text.casefold().startswith(key) and rest.startswith(_AFTER_NAME)):
            continue
        # A line of prose may well start with the word, so a short name needs its exact case.
        if len(name) <= _LONGEST_SHORT_NAME and not text.startswith(name):
            continue
        description = re.sub(r"(?i)^\W*units?\b", "", rest).lstrip(" :=-")
        if unit := unit_in(description):
            return description, unit
        first_description = first_description or description
    return first_description, None


def unit_in(text: str) -> HeaderUnit | None:
    """The unit of a description: in brackets, after "in", or at the end. None if two disagree."""
    parts = [part for inside in BRACKETS.findall(text) for part in re.split(", |; ", inside)]
    bracketed = [unit for part in parts if (unit := listed_unit(part.removeprefix("in ")))]
    if not bracketed:
        return _unit_outside_brackets(text)
    if all(bracketed[0].same_as(other) for other in bracketed):
        return bracketed[0]
    return None


def _unit_outside_brackets(text: str) -> HeaderUnit | None:
    words = text.rstrip(".; ").split()
    longest_first = range(_MOST_UNIT_WORDS, 0, -1)
    after_in = [at + 1 for at, word in enumerate(words) if word.lower() in ("in", "en")]
    phrases = [words[at : at + size] for size in longest_first for at in after_in]
    for size in longest_first:
        # After a number, as in "up to 120 km/h", a unit is that number's.
        follows_number = "".join(words[:-size])[-1:].isdigit()
        if not follows_number:
            phrases.append(words[-size:])
    for phrase in phrases:
        unit = listed_unit(" ".join(phrase).rstrip(".,;)"))
        # One letter in a sentence is more likely a label, as in "boom A".
        if unit and (len(unit.text) > 1 or len(words) == 1):
            return unit
    return None


def channel_height(name: str, lines: Sequence[str]) -> float | None:
    """The height in m of a column such as Ch2_Avg, from `Channel: 2` with `Height: 50` below it.

    Args:
        name: The column's name.
        lines: The text above the table. If it gives the channel several heights, none counts.
    """
    own = _CHANNEL_NAME.match(name)
    if not own:
        return None
    channel = ""
    heights = set()
    for line in map(str.strip, lines):
        if heading := _CHANNEL_LINE.fullmatch(line):
            channel = heading[1]
        elif channel == own[1] and (stated := _HEIGHT_LINE.fullmatch(line)):
            number = float(stated["number"].replace(",", "."))
            heights.add(number * FOOT if stated["unit"] == "ft" else number)
    return heights.pop() if len(heights) == 1 else None


def elevation(lines: Sequence[str]) -> float | None:
    """The site's height above the sea in m, from a line such as `Elevation = 438 m`."""
    for line in lines:
        if match := _ELEVATION.search(line.strip()):
            number = float(match["number"].replace(",", "."))
            unit = match["unit_before"] or match["unit_after"] or "m"
            return number * FOOT if unit.lower().startswith("f") else number
    return None
