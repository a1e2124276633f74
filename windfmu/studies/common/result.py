"""What a study returns: plain data, from which its files are written."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from windfmu.notebook import card
from windfmu.report import Plot, Table
from windfmu.report.study import grid_of


@dataclass(frozen=True, eq=False)
class StudyResult:
    title: str
    answer: str
    """The finding, in a sentence or two."""
    tables: dict[str, Table]
    """The first is the main one, and is named "results"."""
    plots: tuple[Plot, ...] = ()
    figures: dict[str, Any] = field(default_factory=dict)
    """The finding as numbers and names, for scripts."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    failures: tuple[str, ...] = ()
    """One line for each case that failed, with the cause."""
    cases_run: int = 0
    cases_reused: int = 0
    files: dict[str, str] = field(default_factory=dict)
    """The text of further files, such as a fit's preset, by their names."""
    cards: tuple[tuple[str, str], ...] = ()
    """The report's headline figures, each with its label."""

    @property
    def table(self) -> pd.DataFrame:
        """The main table, as in results.csv."""
        return self.tables["results"].data

    def _repr_html_(self) -> str:
        grid = grid_of(self.tables.get("winner", self.tables["results"]))
        return card(
            self.title,
            self.answer,
            (grid.headings, grid.rows),
            warnings=[*self.warnings, *self.failures],
            notes=self.notes,
        )
