"""The zone of a table's stamps: from the stamps, the user, the header or the provider."""

import re
from collections.abc import Sequence
from datetime import UTC, tzinfo

import numpy as np

from windfmu.data.tables.meanings import words
from windfmu.data.tables.table import DataTable, Floats, TableColumn

from .civil_time import by_fitting_rule, to_universal
from .dates import DAY, HOUR
from .moments import fixed_zone, zone_of
from .zone_names import ZONES, hours_ahead

# A clock's names in winter and in summer, and a zone whose clock changes between them.
_NAME_PAIRS = {
    "GMT/BST": "Europe/London",
    "WET/WEST": "Europe/Lisbon",
    "CET/CEST": "Europe/Berlin",
    "MEZ/MESZ": "Europe/Berlin",
    "EET/EEST": "Europe/Athens",
    "EST/EDT": "America/New_York",
    "CST/CDT": "America/Chicago",
    "MST/MDT": "America/Denver",
    "PST/PDT": "America/Los_Angeles",
    "AEST/AEDT": "Australia/Sydney",
    "NZST/NZDT": "Pacific/Auckland",
}
# Outside a stamp, a short name counts only in capitals, and only if it is no plain word.
_SHORT_NAMES = "|".join(sorted(ZONES.keys() - {"z", "ut", "utc", "gmt", "wet", "west"})).upper()
_ZONE = (
    rf"(?P<zone>{'|'.join(_NAME_PAIRS)}"
    r"|(?i:utc|gmt)(?: ?[-+] ?\d\d?(?::?\d\d|\.\d+)?)?"
    r"|(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|US)/[\w/-]+"
    rf"|(?:{_SHORT_NAMES})(?!/[A-Z]))(?![A-Za-z]|\W*(?i:offset))"  # an unlisted pair is no zone
)
_IN_NAME = re.compile(rf"(?<![A-Z])(?<![A-Z]/){_ZONE}")
# "Times are in UTC", "Date and time (utc)", "Time zone: Europe/Paris".
_IN_TEXT = re.compile(
    r"(?i:(?<!site )\b(?:time ?(?:stamp|zone)?s?|dates?|zeit(?:zone|stempel)?)"
    r"(?:\W+(?:are|is|all|in|as|given|recorded|reported|standard|reference))*)"
    rf"[ :=(\[\"'-]+{_ZONE}"
)
_HOURS_IN_TEXT = re.compile(
    r"(?i)\W*(?:time ?zone|utc[ _]offset)(?: \(h\w*\))?[ :=]+"
    r"(?P<zone>[-+]?\d\d?(?::\d\d|\.\d+)?)(?: ?h\w*)? *"
)


def zoned_times(
    table: DataTable, local: Floats, offsets: Floats, used: Sequence[TableColumn]
) -> tuple[Floats, tzinfo | None]:
    """Makes stamps run evenly, on the clock that the earliest row has.

    Args:
        table: The table.
        local: Each row's seconds since 1970, as its stamp has them.
        offsets: The seconds by which each stamp says that it is ahead of UTC, or NaN.
        used: The columns that the stamps come from.

    Returns:
        The seconds since 1970 on that clock, and its zone if that is known.
    """
    has_offset = np.isfinite(offsets)
    if has_offset.any():
        universal, zone = _by_offsets(table, local, offsets, used), None
    else:
        universal, zone = _by_zone(table, local, used)
    if np.isnan(universal).all():
        return universal, zone
    earliest = np.nanargmin(universal)
    ahead = local[earliest] - universal[earliest]
    if has_offset.any() and abs(ahead) < DAY:
        zone = fixed_zone(round(ahead)) if offsets[has_offset].any() else UTC
    return universal + ahead, zone


def _by_offsets(
    table: DataTable, local: Floats, offsets: Floats, used: Sequence[TableColumn]
) -> Floats:
    """The times in UTC, of stamps of which some or all give their offset."""
    lacks_offset = np.isnan(offsets) & np.isfinite(local)
    if not lacks_offset.any():
        return local - offsets
    chosen = table.source.options.timezone
    if not chosen:
        problem = "some stamps give a time zone and this one does not"
        row = int(np.argmax(lacks_offset))
        raise table.error(row, used[0], problem, "set the read option timezone", option="timezone")
    return np.where(
        lacks_offset, to_universal(table, local, zone_of(chosen), used), local - offsets
    )


def _by_zone(
    table: DataTable, local: Floats, used: Sequence[TableColumn]
) -> tuple[Floats, tzinfo | None]:
    """The times in UTC as far as that is known, and the zone that the user or the file names."""
    chosen = table.source.options.timezone
    documented = table.provider.zone("\n".join(table.layout.prose))
    named = _in_names(table, used)
    stated = [named or documented] if named or documented else _in_text(table, used)
    if chosen:
        zone = zone_of(chosen)
        if stated and str(zone) not in map(str, stated):
            overruled = f"The stamps are stated to be in {stated[0]}"
            table.source.note(f"{overruled}, but are read in {zone} (read option timezone).")
        return to_universal(table, local, zone, used), zone
    if len(stated) > 1:
        problem = f"the text around the table gives the time in {stated[0]} and in {stated[1]}"
        remedy = "set the read option timezone to the zone of this column"
        raise table.error(None, used[0], problem, remedy, option="timezone")
    if not stated or stated[0] is None:
        return by_fitting_rule(table, local, used), None
    zone = stated[0]
    telltale = table.provider.may_be_utc
    if telltale and zone != UTC and re.search(telltale, table.source.opening):
        table.source.note(
            f"It states {zone}, but its maker may have written UTC; if the sun peaks at the wrong "
            "hour, set the read option timezone to UTC."
        )
    if zone is not UTC and zone is not documented and zone.utcoffset(None) is not None:
        # A header may well say CET or UTC+1 of a clock that changes in summer.
        moved = by_fitting_rule(table, local, used)
        if moved is not local:
            return moved, None
    return to_universal(table, local, zone, used), zone


def _in_names(table: DataTable, used: Sequence[TableColumn]) -> tzinfo | None:
    """The zone in the header of the time, such as "time (UTC+1)" or "MST"."""
    for column in used:
        found = _IN_NAME.search(f"{column.name} {column.unit_text}")
        if found and (zone := _zone_named(table, found["zone"])):
            return zone
    return None


def _in_text(table: DataTable, used: Sequence[TableColumn]) -> list[tzinfo]:
    """The different zones that the lines around the table give the time."""
    is_local = any("local" in words(column.name).split() for column in used)
    zones = []
    for line in table.layout.prose:
        texts = [found["zone"] for found in _IN_TEXT.finditer(line)]
        if hours := _HOURS_IN_TEXT.fullmatch(line):
            sign = "" if hours["zone"][0] in "+-" else "+"
            texts.append(f"UTC{sign}{hours['zone']}")
        for text in texts:
            zone = _zone_named(table, text)
            if zone and zone not in zones and not (is_local and zone is UTC):
                zones.append(zone)
    return zones


def _zone_named(table: DataTable, text: str) -> tzinfo | None:
    """The zone that a file names; None if there is no such zone."""
    text = _NAME_PAIRS.get(text, text)
    if text.lower() in ZONES:
        ahead = HOUR * hours_ahead(table, text.lower())
        return fixed_zone(ahead) if ahead else UTC
    try:
        zone = zone_of(text)
    except ValueError:
        return None
    return UTC if zone == UTC else zone
