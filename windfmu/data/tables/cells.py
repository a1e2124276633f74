"""What one cell of text holds: a number, a date, a time of day, a word or nothing."""

import re
import unicodedata
from enum import Enum
from functools import lru_cache


class Kind(Enum):
    MISSING = "missing"
    NUMBER = "number"
    DATE = "date"
    CLOCK = "clock"
    WORD = "word"


VALUE_KINDS = (Kind.NUMBER, Kind.DATE, Kind.CLOCK)
_MISSING = re.compile(
    r"[-–—?*/.]*|[-+]?(nan|inf|infinity)|n\.?/?a\.?|n/?d|nat|null|none|nil|missing|no ?data|mm?"
    r"|err(or)?|<na>|\\n|#n/?[av]|#[\w/]+[!?]|#{3,}",
    re.IGNORECASE,
)
NUMBER = re.compile(
    r"(?P<number>[-+]?(?:\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?|\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)"
    r" ?(?P<unit>[kKM]?Wh?|m/s|km/h|kph|mph|kn|kts?|knots|°|%|ms|s|min|h)?"
)

_MONTH_NAMES = (
    "jan ene gen|feb fev fév|mar mär mrz mrt|apr avr abr|may mai mei mag maj|jun juin giu"
    "|jul juil lug|aug aoû aou ago|sep set|oct okt ott out|nov|dec dez déc dic"
)
MONTHS = {
    prefix: number
    for number, prefixes in enumerate(_MONTH_NAMES.split("|"), 1)
    for prefix in prefixes.split()
}
_MONTH = rf"(?:{'|'.join(MONTHS)})[^\W\d]*\.?"
_DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    rf"(?P<a>\d{{4}}|\d\d?|{_MONTH})(?:st|nd|rd|th)?(?P<mark>[-/. 年]) ?"
    rf"(?P<b>\d\d?|{_MONTH})(?:st|nd|rd|th)?(?:[-/.,月] ?| )(?P<c>\d{{4}}|\d\d?)(?!\d)[.日]?"
)
_ZONE = r" ?(?P<zone>[a-z]{1,5})? ?(?:(?P<sign>[-+])(?P<zh>\d\d?):?(?P<zm>\d\d)?)?"
_SECONDS = r"(?P<second>\d\d?)(?:[.,](?P<fraction>\d{1,9}))?"
# A period is known by its start.
_UNTIL = r"(?:(?: (?:-|to) |/)[\dp].*|(?<=[ap]m)-\d.*|-\d\d?:\d\d:\d\d)?"
_HALF = r"(?: ?(?P<half>[ap])(?:\.? ?m\.?|\b\.?))?"
_DATE_AND_TIME = re.compile(
    rf"{_DATE}(?:(?:,? +|[t_:]| - | at )(?P<hour>\d\d?)"
    rf"(?:[:.h]?(?P<minute>\d\d)(?:[:.]?{_SECONDS})?)?{_HALF}{_ZONE}{_UNTIL})?"
)
_COMPACT = re.compile(
    r"(?P<a>\d{4})(?P<b>\d\d)(?P<c>\d\d)(?:[t_: -]?(?P<hour>\d\d)"
    rf"(?::?(?P<minute>\d\d)(?::?{_SECONDS})?)?{_ZONE})?"
)
_CLOCK = re.compile(
    r"(?:(?P<days>\d{1,5}) days?,? )?"
    rf"(?P<hour>\d{{1,5}}):(?P<minute>\d\d)(?::{_SECONDS})?{_HALF}{_ZONE}{_UNTIL}"
)
_SHORT_CLOCK = re.compile(  # 1 PM, 13h30, 1330 UTC
    r"(?=\d\d? ?[ap]\.?m|\d\d?h\d\d$|\d{4} ?(?:utc|gmt|z)$)"
    rf"(?P<hour>\d\d?)h?(?P<minute>\d\d)?{_HALF}{_ZONE}{_UNTIL}"
)


def plain(cell: str) -> str:
    """The cell without full-width digits, typographic minus signs and odd spaces."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    return cell.strip().lstrip("'")


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def match_stamp(text: str) -> re.Match[str] | None:
    """The fields of a date, a time of day or both, in lower-case text."""
    forms = (_DATE_AND_TIME, _COMPACT, _CLOCK, _SHORT_CLOCK)
    return next(filter(None, (form.fullmatch(text) for form in forms)), None)


@lru_cache(maxsize=4096)
def kind(cell: str) -> Kind:
    cell = plain(cell)
    if len(cell) > 64:
        return Kind.WORD
    if is_missing(cell):
        return Kind.MISSING
    dotted_date = re.fullmatch(r"\d{1,4}\.\d\d?\.\d{2,4}\.?", cell)
    if NUMBER.fullmatch(cell) and not dotted_date and not re.search(r",\d\d?,", cell):
        return Kind.NUMBER
    if stamp := match_stamp(cell.lower()):
        return Kind.CLOCK if stamp.re in (_CLOCK, _SHORT_CLOCK) else Kind.DATE
    return Kind.WORD


def is_value(cell: str) -> bool:
    return kind(cell) in VALUE_KINDS
