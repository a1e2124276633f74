"""The axis of time: elapsed, in a unit that suits it, or the calendar's."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np

from windfmu.data.durations import unit_for
from windfmu.data.times.moments import moment_of, wall_seconds

from .traces import Floats

_LEAST_ON_AXIS = {"d": 4, "h": 2, "min": 5, "s": 1}  # an axis must span so many of its unit
_SHORTEST_DATED = 60  # s; a shorter run reads better as elapsed time


class TimeAxis:
    """An axis that covers one run or several. It shows dates if all start from the same one.

    Args:
        *summaries: The summary of each run.

    Attributes:
        start: The earliest start, in s.
        end: The latest time that was reached, in s.
        unit: The unit of elapsed time.
        origin: The calendar time of time 0, if the axis shows dates.
    """

    def __init__(self, *summaries: Mapping[str, Any]) -> None:
        runs = [summary["simulation"] for summary in summaries]
        self.start = min(run["start"] for run in runs)
        self.end = max(run["reached"] for run in runs)
        span = self.end - self.start
        self.unit, self._size = unit_for(span, _LEAST_ON_AXIS, otherwise="ms")
        self.origin: datetime | None = None
        date = runs[0].get("date")
        if date and span >= _SHORTEST_DATED and all(run.get("date") == date for run in runs):
            self.origin = moment_of(date)

    @property
    def zone(self) -> str:
        """The dates' offset, such as "UTC+01:00", if any. It is fixed, so they never run back."""
        offset = self.origin.strftime("%z") if self.origin else ""
        return f"UTC{offset[:3]}:{offset[3:5]}" if offset else ""

    @property
    def title(self) -> str:
        """The title of the axis, with its unit or its offset from UTC."""
        if not self.origin:
            return f"Time ({self.unit})"
        return f"Date ({self.zone})" if self.zone else "Date"

    def numbers(self, times: Floats) -> Floats:
        """Times in s as numbers on this axis: in its unit, or for dates in ms since 1970."""
        if self.origin:
            return 1e3 * (wall_seconds(self.origin) + times)
        return times / self._size

    def places(self, times: Floats) -> Any:
        """Times in s as plotly takes them for this axis: as numbers, or as numpy's dates."""
        numbers = self.numbers(times)
        return np.round(numbers).astype("datetime64[ms]") if self.origin else numbers
