"""What a study returns: plain data, from which its files are written."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from windfmu.notebook import card
from windfmu.report import Plot, Table
from windfmu.report.study import grid_of


@dataclass(frozen=True, eq=False)
class StudyResult:
    """What a study found.

    Attributes:
        title: The report's heading.
        answer: The finding, in a sentence or two.
        tables: By their names, which are also those of their CSV files. The main one is named
            "results".
        plots: The report's charts, each of some columns of a table.
        figures: The finding as numbers and names, for scripts.
        notes: What a reader may want to know of how it was found.
        warnings: What puts the finding in doubt.
        failures: One line for each case that failed, with the cause. `run_study` fills this in.
        cases_run: How many cases were run. `run_study` fills this in.
        cases_reused: How many were kept from an earlier run. `run_study` fills this in.
        files: The text of further files, such as a fit's preset, by their names.
        cards: The report's headline figures, each after its label.
    """

    title: str
    answer: str
    tables: dict[str, Table]
    plots: tuple[Plot, ...] = ()
    figures: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    failures: tuple[str, ...] = ()
    cases_run: int = 0
    cases_reused: int = 0
    files: dict[str, str] = field(default_factory=dict)
    cards: tuple[tuple[str, str], ...] = ()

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
