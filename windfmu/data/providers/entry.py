"""How a provider's layout is declared."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from windfmu.data.tables.layout import Rows, TableLayout
from windfmu.data.tables.source import Row, Source


@dataclass(frozen=True)
class Field:
    """What a column holds."""

    meaning: str  # a plain name, which the general reader reads in place of the provider's
    unit: str = ""
    choices: str = ""  # the units that the file's owner may have chosen, so that the reader asks
    cell: str = ""  # a pattern for a cell with a value, which is its group; others are missing
    missing: tuple[float, ...] = ()


OTHER = Field("another quantity")


@dataclass(frozen=True)
class Provider:
    """A layout. It is recognised if all that it gives of the first four hold."""

    name: str
    opening: str = ""  # a pattern that the start of the text holds
    columns: Sequence[str] = ()  # patterns, each of which a column's whole name must fit
    layout: Callable[[Rows], TableLayout | None] | None = None  # for a table with no usual header
    rows: Callable[[Source, bytes], Iterable[Row] | None] | None = None  # for what is no table
    fields: Mapping[str, Field] = field(default_factory=dict)  # by a pattern for the whole name
    utc: bool = False
    breakpoints: bool = False  # straight lines join the rows, however far apart they are

    def opens(self, source: Source) -> bool:
        return not self.opening or bool(re.search(self.opening, source.opening))

    def heads(self, names: Sequence[str]) -> bool:
        return all(any(_fits(pattern, name) for name in names) for pattern in self.columns)

    def field_of(self, name: str) -> Field | None:
        return next((each for pattern, each in self.fields.items() if _fits(pattern, name)), None)


def _fits(pattern: str, name: str) -> bool:
    return re.fullmatch(pattern, name, re.IGNORECASE) is not None
