"""The runs of words in a name that spell a common unit, with the text around each."""

import re
from dataclasses import dataclass, replace

from windfmu.data.tables.header_units import HeaderUnit, listed_unit

# Letters, perhaps with an exponent as in "m^2" and "s-1"; or a per cent sign.
_UNIT_WORD = re.compile(r"(?i)(?:[^\W\d_]|°)+(?:(?<=m)(?:\^|\*\*)?-?2(?!\d)|\^?-1)?|%")
_MOST_UNIT_WORDS = 3  # as in "metres per second"
_MOST_WORDS = 40  # of a name, from its end, among which a unit is looked for

# A short word, such as A, C or bar, is as often a label. It is a unit after a name of its quantity.
QUANTITY_NAMES = {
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
_PREFIX_BEFORE = re.compile(r"(?<![^\W_])(?<!\d[ _])[mMµ][ _]$")  # the m of "Current m A"


@dataclass(frozen=True)
class UnitRun:
    """Words of a name that spell a common unit. They may yet be a label, or a part of another unit.

    Attributes:
        before: The name up to them.
        unit: What they spell.
        after: The rest of the name.
    """

    before: str
    unit: HeaderUnit
    after: str

    @property
    def is_divided(self) -> bool:
        """Whether a divisor follows, as in "kW/m" and "kWh per day"."""
        return bool(_DIVISOR_AFTER.match(self.after))

    @property
    def is_part_of_another(self) -> bool:
        """Whether the words around it make it another unit, as in "thousand kWh" and "m A"."""
        is_symbol = self.unit.text in ("A", "V", "W")
        return bool(
            self.is_divided
            or _MULTIPLE_BEFORE.search(self.before)
            or _DIVIDEND_BEFORE.search(self.before)
            or (is_symbol and _PREFIX_BEFORE.search(self.before))
        )


def unit_runs(name: str) -> list[UnitRun]:
    """Each run of a name's words that spells a unit.

    The longest comes first; of several as long, the last.
    """
    words = list(_UNIT_WORD.finditer(name))[-_MOST_WORDS:]
    found = []
    for length in range(_MOST_UNIT_WORDS, 0, -1):
        for first in reversed(range(len(words) - length + 1)):
            start, end = words[first].start(), words[first + length - 1].end()
            if unit := unit_of(name[:start], name[start:end]):
                found.append(UnitRun(name[:start], unit, name[end:]))
    return found


def unit_of(label: str, text: str) -> HeaderUnit | None:
    """The common unit that a text names. After the name of a temperature, F and k are degrees."""
    letter = text.strip(" []()").upper()
    if letter in ("F", "K") and QUANTITY_NAMES["K"].search(label):
        degrees = listed_unit(f"deg{letter}")
        return replace(degrees, text=text) if degrees else None
    if letter == "N" and _FORCE_NAME.search(label):
        return HeaderUnit("N", text=text)
    if text.strip(" []()") == "nm" and QUANTITY_NAMES["N.m"].search(label):
        return HeaderUnit("N.m", text=text)
    return listed_unit(text)
