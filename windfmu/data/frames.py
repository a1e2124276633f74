"""A pandas table as a data file in the cache, so that it is read and checked as any file is."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from windfmu.cache import cached, digest
from windfmu.errors import InputError, suggest

from .tables.header_units import any_unit, listed_unit
from .tables.options import ReadOptions
from .tables.source import FRAME
from .times.moments import zone_name

_TIME, _SECONDS = "time", "time [s]"


@dataclass(frozen=True)
class Stored:
    path: Path
    headers: dict[str, str]  # of the columns of numbers, by their names in the frame
    read: ReadOptions
    rare: dict[str, str]  # by column, the units that a header would not be trusted with

    def header(self, column: str | None) -> str | None:
        """A Series has one column, whatever it is called."""
        if column is None:
            return next(iter(self.headers.values())) if len(self.headers) == 1 else None
        return self.headers.get(column, column)


def is_frame(given: object) -> bool:
    return any(kind.__name__ == "NDFrame" for kind in type(given).__mro__)


def _times(frame: Any, read: ReadOptions) -> tuple[Any, Any]:
    """The times, if the frame's types tell them, and its other columns."""
    import pandas as pd

    index, named = frame.index, read.time_column
    if isinstance(index, pd.MultiIndex) or isinstance(frame.columns, pd.MultiIndex):
        raise InputError(FRAME, "it has a MultiIndex; choose one turbine or station, with xs")
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    timed = [name for name, kind in frame.dtypes.items() if kind.kind in "mM"]
    if named in timed:
        return pd.Index(frame[named]), frame.drop(columns=timed)
    if named and named != index.name:
        return None, frame
    if index.dtype.kind in "mM":
        return index, frame.drop(columns=timed)
    if len(timed) > 1:
        cause = f"{' and '.join(timed)} each hold times; make one the index, with set_index"
        raise InputError(FRAME, cause)
    if timed:
        return pd.Index(frame[timed[0]]), frame.drop(columns=timed)
    # Whole numbers with no name only count the rows, as after a filter.
    if index.dtype.kind in "iu" and index.name is None:
        return None, frame
    return None, frame.rename_axis(index.name or _TIME).reset_index()


def _stamps(times: Any) -> Any:
    """As text, in the frame's own time as it stands at the first row."""
    import numpy as np

    if times.dtype.kind == "m":
        return times.total_seconds()
    wall = times.tz_localize(None)
    unit: Any = "s" if (wall.dropna().microsecond == 0).all() else "us"
    text = np.datetime_as_string(wall.to_numpy(), unit).astype(object)
    if times.tz is not None:
        minutes = np.nan_to_num((wall - times.tz_convert(None)).total_seconds() // 60).astype(int)
        for each in np.unique(minutes):
            text[minutes == each] += (
                f"{'-' if each < 0 else '+'}{abs(each) // 60:02}:{abs(each) % 60:02}"
            )
    return np.where(times.isna(), "", text)


def first_elapsed(path: Path) -> float:
    """The least time of a stored table whose times are numbers, and otherwise 0."""
    with path.open(encoding="utf-8") as file:
        if file.readline().partition(",")[0] in (_TIME, _SECONDS):
            with suppress(ValueError):
                return min(float(line.partition(",")[0]) for line in file)
    return 0.0


def stored(given: Any, units: Mapping[str, str] | None, read: ReadOptions) -> Stored:
    """`units` are by column. Without them, those in the frame's `attrs["units"]` count."""
    if not is_frame(given):
        cause = f"give a pandas DataFrame or Series, not {type(given).__name__}"
        raise InputError("frame", cause)
    if given.ndim == 1:
        name = given.name if isinstance(given.name, str) else next(iter(units or ()), "speed")
        given = given.to_frame(name)
    times, frame = _times(given.rename(columns=str), read)
    if not len(frame):
        raise InputError(FRAME, "it has no rows; check the filter that made it")
    if not frame.columns.is_unique:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(FRAME, f"two columns are called {twice}; rename one")
    for name in (units or {}).keys() - set(frame.columns):
        cause = f"there is no such column; {suggest(name, frame.columns)}"
        raise InputError(FRAME, f"units.{name}", cause)
    stated = {**given.attrs.get("units", {}), **(units or {})}
    known = {name: text for name, text in stated.items() if text not in ("", "1", "-")}
    for name, text in known.items():
        if not (isinstance(text, str) and any_unit(text)):
            remedy = "write one such as m/s, kW or degC, or convert the column and give no unit"
            raise InputError(FRAME, f"units.{name}", f"{text!r} is not a known unit; {remedy}")
    frame, headers = frame.infer_objects(), {}
    if times is not None:
        frame = frame.drop(columns=_TIME, errors="ignore")
    for name, kind in frame.dtypes.items():
        timing = name == read.time_column or re.fullmatch(r"(?i)t|time(\W.*|_\w{1,3})?", name)
        if kind.kind == "b":
            frame[name] = frame[name].astype(float)
        numbers = name in (units or ()) or (kind.kind in "biuf" and frame[name].notna().any())
        if numbers and (times is not None or not timing):
            headers[name] = f"{name} [{known[name]}]" if known.get(name) else name
    frame, options = frame.rename(columns=headers), dict[str, Any]()
    if times is not None:
        options["time_column"] = _SECONDS if times.dtype.kind == "m" else _TIME
        frame.insert(0, options["time_column"], _stamps(times))
        options["timezone"] = zone_name(getattr(times, "tz", None)) or read.timezone
    content = frame.to_csv(index=False, na_rep="NaN", lineterminator="\n").encode()
    path = cached(digest(content), FRAME, lambda: content)
    rare = {name: text for name, text in known.items() if not listed_unit(text)}
    return Stored(path, headers, read.model_copy(update=options), rare)
