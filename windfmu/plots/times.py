"""The axis of time: elapsed, in a unit that suits it, or the calendar's."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np

from windfmu.data.times.moments import moment_of, wall_seconds

from .traces import Floats

_UNITS = (("d", 86400, 4), ("h", 3600, 2), ("min", 60, 5), ("s", 1, 1))


class TimeAxis:
    """Covers some runs, given by their summaries. It shows dates if all have the same one."""

    def __init__(self, *summaries: Mapping[str, Any]) -> None:
        runs = [each["simulation"] for each in summaries]
        self.start, self.end = min(r["start"] for r in runs), max(r["reached"] for r in runs)
        span, dates = self.end - self.start, {each.get("date") for each in runs}
        fitting = ((name, size) for name, size, least in _UNITS if span >= least * size)
        chosen: tuple[str, float] = next(fitting, ("ms", 1e-3))
        self.unit, self._size = chosen
        date = dates.pop() if len(dates) == 1 and span >= 60 else None
        self.origin: datetime | None = moment_of(date) if date else None

    @property
    def title(self) -> str:
        """Dates keep the offset from UTC that they start with, so that the axis never runs back."""
        if not self.origin:
            return f"Time ({self.unit})"
        offset = self.origin.strftime("%z")
        return f"Date (UTC{offset[:3]}:{offset[3:5]})" if offset else "Date"

    def numbers(self, times: Floats) -> Floats:
        """In its unit. Dates are in ms since 1970."""
        return 1e3 * (wall_seconds(self.origin) + times) if self.origin else times / self._size

    def places(self, times: Floats) -> Any:
        """As plotly takes them."""
        numbers = self.numbers(times)
        return np.round(numbers).astype("datetime64[ms]") if self.origin else numbers
