"""What a view is, and what it knows of the run."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from windfmu.component.roles import Role
from windfmu.errors import listing
from windfmu.plots.roles import columns_with_roles
from windfmu.plots.traces import Floats, Rows, TraceReader, plottable
from windfmu.results.summary_types import Columns, RunSummary
from windfmu.results.wording import duration

from ..page import Chart
from ..timeline import ReportTimeAxis

_MOST_VALUES = 80_000  # in one view, which is 0.4 MB of a page
_MOST_NAMED = 5  # variables in a caption


class ViewedRun:
    """A run, as its views see it.

    Args:
        summary: Its summary.
        rows: How many rows it recorded.

    Attributes:
        summary: Its summary.
        columns: Its columns, each with its role.
        axis: The time axis of the page.
        has_statistics: Whether a row holds the mean and the extremes since the row before.
        skips_steps: Whether there are steps that have no row of their own.
        interval: The time between two rows, in words.
    """

    def __init__(self, summary: RunSummary, rows: int) -> None:
        simulation = summary["simulation"]
        self.summary = summary
        self.columns = columns_with_roles(summary)
        self.axis = ReportTimeAxis(summary)
        self._rows = rows
        self._numbers = plottable(self.columns)
        self.has_statistics = any(f"{name}:min" in self.columns for name in self._numbers)
        self.skips_steps: bool = simulation["steps"] >= rows
        self.interval = duration(simulation["record_interval"])

    def recorded(self, role: Role) -> list[str]:
        """The recorded variables that have a role, in the order of the columns."""
        return [name for name in self._numbers if self.columns[name]["role"] == role]

    def unrecorded(self, role: Role) -> list[str]:
        """The outputs that have a role, and are not among the rows."""
        roles = self.summary.get("roles", {})
        return [name for name in roles if roles[name] == role and name not in self.columns]

    def parameters(self, component: str, role: Role) -> list[float]:
        """The values of a component's parameters with a role, which must be one that is drawn."""
        return self.summary.get("drawn_parameters", {}).get(component, {}).get(role, [])

    def reader(
        self, names: Sequence[str], columns: Columns | None = None, period: int = 1
    ) -> TraceReader:
        """What thins some variables for one view.

        Args:
            names: The variables.
            columns: Their descriptions, if they are worked out by the view and not recorded.
            period: A number of rows. A point stands for a whole multiple of them.
        """
        # The run's last instant would begin a period of its own, and pass for the mean of one.
        rows = self._rows - 1 if period > 1 else self._rows
        return TraceReader(columns or self.columns, rows, names, _MOST_VALUES, period)


class View(ABC):
    """A few plots of the variables with certain roles. It sees every row once, and then draws.

    Attributes:
        run: The run.
        variables: The recorded variables that it draws. With none, it is left out of the page.
    """

    run: ViewedRun
    variables: list[str]

    def __init__(self, run: ViewedRun) -> None:
        self.run = run

    @property
    def drawn_in_full(self) -> list[str]:
        """The variables of which a plain plot would show nothing more."""
        return []

    @abstractmethod
    def add(self, rows: Rows) -> None:
        """Takes in the next rows, of which there is at least one."""

    @abstractmethod
    def charts(self) -> list[Chart]:
        """The plots, once all the rows have been added."""


class RowsBefore:
    """Gives each row's predecessor, also where that lay in the batch before."""

    def __init__(self) -> None:
        self._last: dict[str, float] = {}

    def of(self, rows: Rows, names: Sequence[str]) -> Mapping[str, Floats]:
        """Some columns, moved on by one row. The run's first row stands before itself."""
        before = {}
        for name in names:
            values = rows[name]
            before[name] = np.concatenate([[self._last.get(name, values[0])], values[:-1]])
            self._last[name] = values[-1]
        return before


def power_unit(peak: float) -> tuple[str, float]:
    """A unit that suits powers up to some peak, and its size in W."""
    if peak >= 5e6:
        return "MW", 1e6
    return ("kW", 1e3) if peak >= 2e3 else ("W", 1.0)


def missing(names: Sequence[str], why: str) -> str:
    """A caption's sentence on the variables that a view lacks, if it lacks any."""
    return f"Not drawn, {why}: {listing(names, _MOST_NAMED)}." if names else ""


def caption(*sentences: str) -> str:
    """Some sentences as one text. Any of them may be empty."""
    return " ".join(sentence for sentence in sentences if sentence)
