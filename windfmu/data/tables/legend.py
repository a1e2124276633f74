"""What the text above or below a table says about its columns and its site."""

import re
from collections.abc import Sequence

from .header_units import BRACKETS, HeaderUnit, listed_unit

_ELEVATION = re.compile(
    r"(?i)\b(?:elevation|altitude)(?: ?[(\[](m|ft)[)\]])? ?[:= ] ?"
    r"(-?\d+(?:[.,]\d\d?)?) ?(ft|feet|m\w*)?$"
)


def explained(name: str, lines: Sequence[str]) -> tuple[str, HeaderUnit | None]:
    """A column's description and unit, from a line such as `FH = mean speed (in 0.1 m/s)`."""
    key, described = name.casefold(), ""
    for line in lines if key else ():
        text = line.lstrip("#!%*/ ")
        if not text.casefold().startswith(key) or text[len(key) :][:1] not in tuple(" :=(["):
            continue
        rest = text[len(key) :]
        # A line of prose may well start with the word, so a short name needs its exact case.
        if not (text.startswith(name) or len(name) > 3):
            continue
        rest = re.sub(r"(?i)^\W*units?\b", "", rest).lstrip(" :=-")
        if unit := unit_in(rest):
            return rest, unit
        described = described or rest
    return described, None


def unit_in(text: str) -> HeaderUnit | None:
    """The one unit that stands in brackets, after "in", or at the end."""
    candidates = [part for inside in BRACKETS.findall(text) for part in re.split(", |; ", inside)]
    found = [unit for part in candidates if (unit := listed_unit(part.removeprefix("in ")))]
    if not found:
        words = text.rstrip(".; ").split()
        starts = [at + 1 for at, word in enumerate(words) if word.lower() in ("in", "en")]
        sizes = range(5, 0, -1)
        phrases = [words[at : at + size] for size in sizes for at in starts]
        # After a number, as in "up to 120 km/h", a unit is that number's.
        phrases += [words[-n:] for n in sizes if not "".join(words[:-n])[-1:].isdigit()]
        units = (listed_unit(" ".join(phrase).rstrip(".,;)")) for phrase in phrases)
        found = [unit for unit in units if unit and (len(unit.text) > 1 or len(words) == 1)][:1]
    return found[0] if found and all(found[0].same_as(other) for other in found) else None


def elevation(lines: Sequence[str]) -> float | None:
    """The site's height above the sea in m, from a line such as `Elevation = 438 m`."""
    for line in lines:
        if match := _ELEVATION.search(line.strip()):
            feet = (match[1] or match[3] or "m").lower().startswith("f")
            return float(match[2].replace(",", ".")) * (0.3048 if feet else 1)
    return None
