"""How a provider's layout is declared."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo

from windfmu.data.tables.layout import Rows, TableLayout
from windfmu.data.tables.source import Row, Source
from windfmu.data.times.moments import fixed_zone

_WIDEST_ZONE = 14 * 3600  # s from UTC


@dataclass(frozen=True)
class Field:
    """What a provider's column holds.

    Attributes:
        meaning: A plain name, which the general reader reads in place of the provider's. If it
            is empty, the provider's name is plain enough.
        unit: The unit, which counts unless the file states one.
        choices: The units that the file's owner may have chosen, in words. The reader then asks.
        cell: A pattern for a cell that packs several values, whose group is the one in use.
            A cell that does not fit is missing.
        missing: The numbers that mark a missing value.
        height: In m above the ground, where the name has it as a bare number.
    """

    meaning: str
    unit: str = ""
    choices: str = ""
    cell: str = ""
    missing: tuple[float, ...] = ()
    height: float | None = None


OTHER = Field("another quantity")  # for a column whose name would pass for a wind's


def in_utc(_text: str) -> tzinfo:
    """The `zone` of a provider whose stamps are all in UTC."""
    return UTC


def _no_zone(_text: str) -> None:
    return None


def stated_zone(pattern: str, text: str, unit: float = 3600.0) -> tzinfo | None:
    """The zone whose offset from UTC a text states; None if it states none.

    Args:
        pattern: For the line that states it, with {} in place of the number.
        text: The lines around the table.
        unit: The seconds in one of that number.
    """
    found = re.search(pattern.replace("{}", r"([-+]?\d+(?:\.\d*)?)"), text, re.MULTILINE)
    if not found or abs(float(found[1]) * unit) > _WIDEST_ZONE:
        return None
    return fixed_zone(round(float(found[1]) * unit))


@dataclass(frozen=True)
class Provider:
    """A known layout. A file has it if it fits `opening`, `columns`, `layout` and `rows`.

    Each of those four may be left out.

    Attributes:
        name: What the summary and the manual call the layout.
        opening: A pattern that the start of the text holds.
        columns: Patterns, each of which some column's whole name must fit.
        layout: For a table with no usual header, a function from the first rows to the layout.
            It gives None for another kind of file.
        rows: For a file that is no table, a function from the source and its text to rows, the
            first of them names. It gives None for another kind of file.
        fields: What the columns hold, by a pattern for the whole name. The first that fits counts.
        zone: A function from the lines around the table to the zone of stamps with no offset.
            It gives None if that is not known.
        may_be_utc: A pattern that the start of the text holds if the stamps may be in UTC, though
            the file states another zone.
        has_usual_zone_names: Whether a name that several zones share, such as CST, is surely
            that of its usual one.
        ending: A pattern for the whole names of the columns that hold the mean of the interval
            before each stamp.
        breakpoints: Whether straight lines join the rows, however far apart they are.
    """

    name: str
    opening: str = ""
    columns: Sequence[str] = ()
    layout: Callable[[Rows], TableLayout | None] | None = None
    rows: Callable[[Source, bytes], Iterable[Row] | None] | None = None
    fields: Mapping[str, Field] = field(default_factory=dict)
    zone: Callable[[str], tzinfo | None] = _no_zone
    may_be_utc: str = ""
    has_usual_zone_names: bool = False
    ending: str = ""
    breakpoints: bool = False

    def opens(self, source: Source) -> bool:
        """Whether a file's text starts as this provider's do."""
        return not self.opening or bool(re.search(self.opening, source.opening))

    def heads(self, names: Sequence[str]) -> bool:
        """Whether a header has all the columns that identify this provider."""
        return all(any(_fits(pattern, name) for name in names) for pattern in self.columns)

    def ends_at_stamp(self, name: str) -> bool:
        """Whether the column of this name holds the mean of the interval before each stamp."""
        return bool(self.ending) and _fits(self.ending, name)

    def field_of(self, name: str) -> Field | None:
        """What the column of this name holds, if the entry says."""
        for pattern, described in self.fields.items():
            if _fits(pattern, name):
                return described
        return None


def _fits(pattern: str, name: str) -> bool:
    return re.fullmatch(pattern, name, re.IGNORECASE) is not None
