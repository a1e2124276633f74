"""Brings a user's DataFrame or Series into the form of a data file: its time, headers and units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from windfmu.errors import InputError, suggest

from .frames import NUMBER_KINDS, TIME_HEADER, KeptFrame, kept
from .tables.header_units import any_unit, listed_unit
from .tables.options import ReadOptions
from .tables.source import FRAME
from .times.moments import zone_name

if TYPE_CHECKING:
    import pandas as pd


_SECONDS = "time [s]"  # the header of a first column of timedeltas
_TIME_NAME = re.compile(r"(?i)t|time(\W.*|_\w{1,3})?")
_NO_UNIT = ("", "1", "-")

# numpy's letters for the kinds of a column's type.
_TIMEDELTA_KIND = "m"
_TIME_KINDS = "mM"  # timedeltas and stamps
_INTEGER_KINDS = "iu"
_BOOLEAN_KIND = "b"


@dataclass(frozen=True)
class Stored:
    """A pandas table that can be read as a file.

    Attributes:
        frame: Its copy. That can be read for as long as something refers to it.
        headers: The file's header for each column of numbers, by its name in the table.
        read: The user's read options, with the table's own time column and zone.
        rare: By column, the uncommon units, which the reader might not take from a header.
    """

    frame: KeptFrame
    headers: dict[str, str]
    read: ReadOptions
    rare: dict[str, str]

    @property
    def path(self) -> Path:
        """The path under which it is read."""
        return self.frame.path

    def header(self, column: str | None) -> str | None:
        """The file's header for a column of the table. For None, that of its only one, if any."""
        if column is not None:
            return self.headers.get(column, column)
        if len(self.headers) == 1:
            return next(iter(self.headers.values()))
        return None


def is_frame(given: object) -> bool:
    """Whether something is a pandas DataFrame or Series. Asking does not load pandas."""
    return any(kind.__name__ == "NDFrame" for kind in type(given).__mro__)


def stored(given: Any, units: Mapping[str, str] | None, read: ReadOptions) -> Stored:
    """Takes a copy of a pandas table, which `read_table_or_frame` then finds by its path.

    Args:
        given: A DataFrame or a Series. Anything else is refused.
        units: The units of its columns, by name. They overrule those in its `attrs["units"]`.
        read: The user's read options.

    Raises:
        InputError: If the table's shape, its time or a unit cannot be used.
    """
    if not is_frame(given):
        cause = f"give a pandas DataFrame or Series, not {type(given).__name__}"
        raise InputError("frame", cause)
    units = units or {}
    if given.ndim == 1:  # a Series with no name is what `units` calls it, or else a wind
        name = given.name if isinstance(given.name, str) else next(iter(units), "speed")
        given = given.to_frame(name)
    times, frame = _split_off_times(given.rename(columns=str), read.time_column)
    _require_usable(frame, units)
    known_units = _checked_units({**given.attrs.get("units", {}), **units})

    frame = frame.infer_objects()
    if times is not None:
        frame = frame.drop(columns=TIME_HEADER, errors="ignore")
    headers = {}
    for name, dtype in frame.dtypes.items():
        if dtype.kind == _BOOLEAN_KIND:
            frame[name] = frame[name].astype(float)
        has_numbers = name in units or (dtype.kind in NUMBER_KINDS and frame[name].notna().any())
        is_time = times is None and (name == read.time_column or _TIME_NAME.fullmatch(name))
        if has_numbers and not is_time:
            headers[name] = f"{name} [{known_units[name]}]" if name in known_units else name
    frame = frame.rename(columns=headers)

    options, stamps = {}, None
    if times is not None:
        if times.dtype.kind == _TIMEDELTA_KIND:
            time_header = _SECONDS
            frame.insert(0, time_header, times.total_seconds())
        else:
            time_header, stamps = TIME_HEADER, times
        zone = zone_name(getattr(times, "tz", None)) or read.timezone
        options = {"time_column": time_header, "timezone": zone}
    rare = {name: text for name, text in known_units.items() if not listed_unit(text)}
    return Stored(kept(frame, stamps), headers, read.model_copy(update=options), rare)


def _split_off_times(frame: Any, time_column: str | None) -> tuple[Any, Any]:
    """A DataFrame's times as an Index, and its other columns.

    The times are None unless their type tells them. The reader then finds them, as in any file.
    """
    import pandas as pd

    index = frame.index
    if isinstance(index, pd.MultiIndex) or isinstance(frame.columns, pd.MultiIndex):
        raise InputError(FRAME, "it has a MultiIndex; choose one turbine or station, with xs")
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    timed = [name for name, dtype in frame.dtypes.items() if dtype.kind in _TIME_KINDS]
    if time_column in timed:
        return _time_index(frame[time_column]), frame.drop(columns=timed)
    if time_column and time_column != index.name:
        return None, frame
    if index.dtype.kind in _TIME_KINDS:
        return _time_index(index), frame.drop(columns=timed)
    if len(timed) > 1:
        cause = f"{' and '.join(timed)} each hold times; make one the index, with set_index"
        raise InputError(FRAME, cause)
    if timed:
        return _time_index(frame[timed[0]]), frame.drop(columns=timed)
    # Whole numbers with no name only count the rows, as after a filter.
    if index.dtype.kind in _INTEGER_KINDS and index.name is None:
        return None, frame
    return None, frame.rename_axis(index.name or TIME_HEADER).reset_index()


def _time_index(times: Any) -> "pd.DatetimeIndex | pd.TimedeltaIndex":
    """Stamps or timedeltas as pandas' own index of times. One of Arrow's lacks its methods."""
    import pandas as pd

    if times.dtype.kind == _TIMEDELTA_KIND:
        return pd.TimedeltaIndex(times)
    return pd.DatetimeIndex(times)


def _require_usable(frame: "pd.DataFrame", units: Mapping[str, str]) -> None:
    """Refuses a table with no rows or with a name twice, and a unit for a column it lacks."""
    if not len(frame):
        raise InputError(FRAME, "it has no rows; check the filter that made it")
    if not frame.columns.is_unique:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(FRAME, f"two columns are called {twice}; rename one")
    for name in units:
        if name not in frame.columns:
            cause = f"there is no such column; {suggest(name, frame.columns)}"
            raise InputError(FRAME, f"units.{name}", cause)


def _checked_units(stated: Mapping[str, str]) -> dict[str, str]:
    """The units by column, without those that stand for none. Refuses an unknown one."""
    known = {name: text for name, text in stated.items() if text not in _NO_UNIT}
    for name, text in known.items():
        if not (isinstance(text, str) and any_unit(text)):
            remedy = "write one such as m/s, kW or degC, or convert the column and give no unit"
            raise InputError(FRAME, f"units.{name}", f"{text!r} is not a known unit; {remedy}")
    return known
