"""What one cell of text holds: a number, a date, a time of day, a word or nothing."""

import re
import unicodedata
from enum import StrEnum
from functools import lru_cache


class Kind(StrEnum):  # which is much quicker to hash than a plain Enum
    """What a cell holds. A DATE may include a time of day; a CLOCK is a time of day alone."""

    MISSING = "missing"
    NUMBER = "number"
    DATE = "date"
    CLOCK = "clock"
    WORD = "word"


VALUE_KINDS = (Kind.NUMBER, Kind.DATE, Kind.CLOCK)
_LONGEST_VALUE = 64  # characters; a longer cell is text
# Blanks, dashes, words such as NaN, n/a and null, and spreadsheet errors such as #DIV/0!.
_MISSING = re.compile(
    r"[-–—?*/.]*|[-+]?(nan|inf|infinity)|n\.?/?a\.?|n/?d|nat|null|none|nil|missing|no ?data|mm?"
    r"|err(or)?|<na>|\\n|#n/?[av]|#[\w/]+[!?]|#{3,}",
    re.IGNORECASE,
)
# A number with any decimal and thousands marks, and perhaps a unit after it: "1 234,5 kW".
NUMBER = re.compile(
    r"(?P<number>[-+]?(?:\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?|\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)"
    r" ?(?P<unit>[kKM]?Wh?|m/s|km/h|kph|mph|kn|kts?|knots|°|%|ms|s|min|h)?"
)
_DOTTED_DATE = re.compile(r"\d{1,4}\.\d\d?\.\d{2,4}\.?")  # 31.01.2024, which NUMBER fits too
_COMMA_LIST = re.compile(r",\d\d?,")  # 270,1,5: the commas are too close to mark thousands

# How each month's name starts, in the languages of western Europe.
_MONTH_NAMES = (
    "jan ene gen|feb fev fév|mar mär mrz mrt|apr avr abr|may mai mei mag maj|jun juin giu"
    "|jul juil lug|aug aoû aou ago|sep set|oct okt ott out|nov|dec dez déc dic"
)
MONTHS = {
    prefix: number
    for number, prefixes in enumerate(_MONTH_NAMES.split("|"), 1)
    for prefix in prefixes.split()
}

# The patterns of stamps are for lower-case text. `times/dates.py` reads their named groups.
_MONTH = rf"(?:{'|'.join(MONTHS)})[^\W\d]*\.?"
# Any weekday, then the parts a, b and c as they are written. Their order is settled later.
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DATE = (
    rf"{_WEEKDAY}(?P<a>\d{{4}}|\d\d?|{_MONTH})(?:st|nd|rd|th)?(?P<mark>[-/. 年]) ?"
    rf"(?P<b>\d\d?|{_MONTH})(?:st|nd|rd|th)?(?:[-/.,月] ?|(?P<space> ))"
    r"(?P<c>\d{4}|\d\d?)(?!\d)[.日]?"
)
# A zone's name, an offset from UTC in hours (zh) and minutes (zm), or both.
_ZONE = r" ?(?P<zone>[a-z]{1,5})? ?(?:(?P<sign>[-+])(?P<zh>\d\d?):?(?P<zm>\d\d)?)?"
_SECONDS = r"(?P<second>\d\d?)(?:[.,](?P<fraction>\d{1,9}))?"
# The end of a period, as in "13:00 - 14:00". It is ignored: a period is known by its start.
_UNTIL = r"(?:(?: (?:-|to) |/)[\dp].*|(?<=[ap]m)-\d.*|-\d\d?:\d\d:\d\d)?"
_HALF = r"(?: ?(?P<half>[ap])(?:\.? ?m\.?|\b\.?))?"  # am or pm
_DATE_AND_TIME = re.compile(  # 2024-01-31t13:30+01:00, 31 jan 2024
    rf"{_DATE}(?:(?:,? +|[t_:]| - | at )(?P<hour>\d\d?)"
    rf"(?:[:.h]?(?P<minute>\d\d)(?:[:.]?{_SECONDS})?)?{_HALF}{_ZONE}{_UNTIL})?"
)
_NO_YEAR = re.compile(  # 01/31 13:30, 31 jan 13:30
    rf"{_WEEKDAY}(?P<a>\d\d?|{_MONTH})(?P<mark>[-/. ]) ?(?P<b>\d\d?|{_MONTH})(?:[.,]? +|t)"
    rf"(?P<hour>\d\d?):(?P<minute>\d\d)(?::{_SECONDS})?{_HALF}{_ZONE}{_UNTIL}"
)
_COMPACT = re.compile(  # 20240131, 202401311330
    r"(?P<a>\d{4})(?P<b>\d\d)(?P<c>\d\d)(?:[t_: -]?(?P<hour>\d\d)"
    rf"(?::?(?P<minute>\d\d)(?::?{_SECONDS})?)?{_HALF}{_ZONE})?"
)
_CLOCK = re.compile(  # 13:30:15, 2 days 01:30, 2d 01:30:00, 2.01:30:00
    r"(?:(?P<days>\d{1,5})(?: ?d(?:ays?)?,? *|\.(?=\d\d:\d\d:)))?"
    rf"(?P<hour>\d{{1,5}}):(?P<minute>\d\d)(?::{_SECONDS})?{_HALF}{_ZONE}{_UNTIL}"
)
_SHORT_CLOCK = re.compile(  # 1 pm, 13h30, 1330 utc
    r"(?=\d\d? ?[ap]\.?m|\d\d?h\d\d$|\d{4} ?(?:utc|gmt|z)$)"
    rf"(?P<hour>\d\d?)h?(?P<minute>\d\d)?{_HALF}{_ZONE}{_UNTIL}"
)


def plain(cell: str) -> str:
    """The cell without full-width digits, typographic minus signs and odd spaces."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    return cell.strip().lstrip("'")


def is_missing(cell: str) -> bool:
    """Whether a cell is blank, or holds one of the usual words for a missing value."""
    return _MISSING.fullmatch(cell) is not None


def match_stamp(text: str) -> re.Match[str] | None:
    """The fields of a date, a time of day or both; None if the lower-case text is no stamp."""
    for form in (_NO_YEAR, _DATE_AND_TIME, _COMPACT, _CLOCK, _SHORT_CLOCK):
        if stamp := form.fullmatch(text):
            return stamp
    return None


@lru_cache(maxsize=4096)
def kind(cell: str) -> Kind:
    """What a cell holds. Digits alone are a number, even if they could be a date."""
    cell = plain(cell)
    if len(cell) > _LONGEST_VALUE:
        return Kind.WORD
    if is_missing(cell):
        return Kind.MISSING
    if NUMBER.fullmatch(cell) and not _DOTTED_DATE.fullmatch(cell) and not _COMMA_LIST.search(cell):
        return Kind.NUMBER
    stamp = match_stamp(cell.lower())
    if stamp is None:
        return Kind.WORD
    return Kind.CLOCK if stamp.re in (_CLOCK, _SHORT_CLOCK) else Kind.DATE


def is_value(cell: str) -> bool:
    """Whether a cell holds a number, a date or a time of day."""
    return kind(cell) in VALUE_KINDS


def cell_at(row: list[str], index: int) -> str:
    """A row's cell at an index, or "" if the row is too short to have one."""
    return row[index] if index < len(row) else ""


def padded(row: list[str], width: int) -> list[str]:
    """A row with exactly `width` cells: cut short, or filled up with blanks."""
    return (row + [""] * width)[:width]
