"""The report of a study, from its tables and the plots that it asks for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from textwrap import wrap
from typing import TYPE_CHECKING, Any, Literal, Protocol

from windfmu.plots.figures import HOVER_FORMAT, Json, axis, colour, labelled, line, plain
from windfmu.results.wording import spaced

from .page import Chart, TextTable, as_toml, shown, write_page, xy_chart

if TYPE_CHECKING:
    import pandas as pd

_MOST_LINES = 24  # in one plot
_MOST_MARKERS = 40  # a line of more points is drawn without them
_MOST_POINTS = 20_000  # in one plot; of a longer table, rows are skipped evenly
_MANY_DOTS = 200  # from this many on, measurements are drawn smaller
_LABEL_LETTERS, _LABEL_LINES = 16, 4  # the room under a bar


@dataclass(frozen=True, eq=False)
class Table:
    """One table of a study's result.

    Attributes:
        title: Its heading in the report.
        data: Its rows. Columns NAME_low and NAME_high are shown with NAME, as its interval.
        units: The unit of each column, by name. A column of names or pure numbers has none.
    """

    title: str
    data: "pd.DataFrame"
    units: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Plot:
    """A plot that a study asks for: some columns of one of its tables, against another.

    Attributes:
        title: Its heading in the report.
        table: The key of the table, among the result's `tables`.
        x: The column along the horizontal axis.
        y: The columns to draw. They share one axis, so they should share a unit.
        kind: "line"; "bar" for bars side by side; "stack" for bars on top of each other; or
            "points" for a scatter plot.
        group: A column whose values each get a line of their own.
        interval: The columns that hold the low and the high end of the first y. They are drawn
            as whiskers.
        measured: The one of `y` that is drawn as dots.
        labels: For "points": the columns that name a point when the pointer is on it.
        highest: Rows whose first y is above this are left out, lest they flatten the rest.
    """

    title: str
    table: str
    x: str
    y: tuple[str, ...]
    kind: Literal["line", "bar", "stack", "points"] = "line"
    group: str | None = None
    interval: tuple[str, str] | None = None
    measured: str | None = None
    labels: tuple[str, ...] = ()
    highest: float | None = None

    @property
    def has_bars(self) -> bool:
        """Whether it is drawn as bars, so that each x is a name and not a place on a scale."""
        return self.kind in ("bar", "stack")


class ReportedStudy(Protocol):
    """What the report reads of a study's result."""

    @property
    def title(self) -> str: ...
    @property
    def answer(self) -> str: ...
    @property
    def tables(self) -> Mapping[str, Table]: ...
    @property
    def plots(self) -> Sequence[Plot]: ...
    @property
    def notes(self) -> Sequence[str]: ...
    @property
    def warnings(self) -> Sequence[str]: ...
    @property
    def failures(self) -> Sequence[str]: ...
    @property
    def cases_run(self) -> int: ...
    @property
    def cases_reused(self) -> int: ...


def _heading(table: Table, column: str) -> str:
    return labelled(spaced(column), table.units.get(column, ""))


def _values(column: "pd.Series[Any]") -> list[Any]:
    """A column as plain Python values, with None for those that are missing."""
    return column.astype(object).where(column.notna(), None).tolist()


def _texts(column: "pd.Series[Any]") -> list[str]:
    return [shown(value) for value in _values(column)]


def _texts_with_intervals(data: "pd.DataFrame", name: str) -> list[str]:
    """A column's cells, each with its interval on a second line, if that has any width."""
    lows, highs = _values(data[f"{name}_low"]), _values(data[f"{name}_high"])
    cells = []
    for text, low, high in zip(_texts(data[name]), lows, highs, strict=True):
        if low is None or low == high:
            cells.append(text)
        else:
            cells.append(f"{text}\n{shown(low)} to {shown(high)}")
    return cells


def grid_of(table: Table) -> TextTable:
    """A table as text. NAME_low and NAME_high go into the column of NAME, as its interval."""
    data = table.data
    ranged = [name for name in data if f"{name}_low" in data and f"{name}_high" in data]
    ends = {f"{name}_{end}" for name in ranged for end in ("low", "high")}
    names = [str(name) for name in data if name not in ends]
    columns = [
        _texts_with_intervals(data, name) if name in ranged else _texts(data[name])
        for name in names
    ]
    is_numeric = [data[name].dtype.kind in "iuf" for name in names]  # integer, unsigned or float
    labels = is_numeric.index(True) if any(is_numeric) else len(names)
    rows = list(zip(*columns, strict=True))
    return TextTable([_heading(table, name) for name in names], rows, labels)


def _series(plot: Plot, table: Table) -> Iterator[tuple[str, "pd.DataFrame", str]]:
    """The label, the rows and the column of each line."""
    rows = table.data
    if not plot.has_bars:
        rows = rows.sort_values(plot.x, kind="stable")
    if plot.highest is not None:
        rows = rows[rows[plot.y[0]] <= plot.highest]
    stride = len(rows) // _MOST_POINTS + 1
    rows = rows.iloc[::stride]
    if plot.group is None:
        for column in plot.y:
            yield spaced(column), rows, column
        return
    for value in table.data[plot.group].dropna().unique().tolist():
        group_label = f"{shown(value)} {table.units.get(plot.group, '')}".strip()
        group_rows = rows[rows[plot.group] == value]
        for column in plot.y:
            label = f"{group_label}, {column}" if len(plot.y) > 1 else group_label
            yield label, group_rows, column


def _point_labels(plot: Plot, rows: "pd.DataFrame") -> list[str]:
    """The text that shows when the pointer is on each point, with a line for each label."""
    columns = [[plain(f"{name} = {text}") for text in _texts(rows[name])] for name in plot.labels]
    return ["<br>".join(lines) for lines in zip(*columns, strict=True)]


def _mark(plot: Plot, name: str, rows: "pd.DataFrame", column: str, index: int) -> Json:
    """One series as plotly's data: as points, dots, bars or a line. `index` gives its colour."""
    x, y = _values(rows[plot.x]), _values(rows[column])
    if plot.kind == "points":
        if len(x) == 1:  # a lone point, such as the best design, must stand out
            marker: Json = {"size": 13, "color": colour(index)}
        else:
            marker = {"color": colour(index, opacity=0.55)}
        text = _point_labels(plot, rows)
        return line(name, x, y, index, mode="markers", marker=marker, text=text, zorder=-index)
    if column == plot.measured:
        size = 5 if rows[column].count() < _MANY_DOTS else 3
        marker = {"size": size, "color": colour(index, opacity=0.6)}
        return line(name, x, y, index, width=2, mode="markers", marker=marker)
    if plot.has_bars:
        mark: Json = {
            "name": plain(name),
            "y": y,
            "yhoverformat": HOVER_FORMAT,
            "type": "bar",
            "x": [plain(shown(value)) for value in x],
            "marker": {"color": colour(index, opacity=0.8)},
        }
    else:
        mode = "lines+markers" if len(x) <= _MOST_MARKERS else "lines"
        mark = line(name, x, y, index, width=2, mode=mode)
    if plot.interval and column == plot.y[0]:
        low, high = plot.interval
        mark["error_y"] = {
            "array": _values((rows[high] - rows[column]).abs()),
            "arrayminus": _values((rows[low] - rows[column]).abs()),
            "thickness": 1.2,
        }
    return mark


def _categories(column: "pd.Series[Any]") -> Json:
    """The settings of an axis of names. Long ones are folded, lest they squeeze the bars."""
    names = list(dict.fromkeys(_texts(column)))
    folded = []
    for name in names:
        lines = wrap(name, _LABEL_LETTERS, max_lines=_LABEL_LINES, placeholder="…")
        folded.append("<br>".join(plain(each) for each in lines))
    return {"type": "category", "tickvals": [plain(name) for name in names], "ticktext": folded}


def _caption(plot: Plot, table: Table, series_count: int) -> str:
    """What a reader must know of a plot: what its marks mean, and what it leaves out."""
    remarks = []
    if plot.group and plot.kind != "points":
        remarks.append(f"Each colour is one {spaced(plot.group)}.")
    if plot.interval:
        remarks.append("Whiskers show confidence intervals.")
    if series_count > _MOST_LINES:
        remarks.append(f"Only {_MOST_LINES} of {series_count:,} are drawn.")
    if plot.highest is not None and (table.data[plot.y[0]] > plot.highest).any():
        remarks.append(f"Those above {shown(plot.highest)} are left out.")
    if len(table.data) >= _MOST_POINTS:
        remarks.append("Not every row is drawn.")
    return " ".join(remarks)


def _chart(plot: Plot, table: Table) -> Chart:
    series = list(_series(plot, table))
    data = [
        _mark(plot, name, rows, column, index)
        for index, (name, rows, column) in enumerate(series[:_MOST_LINES])
    ]
    x = axis(_heading(table, plot.x))
    if plot.has_bars:
        x |= _categories(table.data[plot.x])
    # With several columns, the legend names them, and the axis gives only their unit.
    y_title = table.units.get(plot.y[0], "") if len(plot.y) > 1 else _heading(table, plot.y[0])
    settings: Json = {"showlegend": len(series) > 1}
    if plot.kind == "stack":
        settings["barmode"] = "relative"
    elif plot.kind == "points":
        settings["hovermode"] = "closest"
    chart = xy_chart(spaced(plot.title), data, x, axis(y_title), **settings)
    return replace(chart, caption=_caption(plot, table, len(series)))


def write_study_report(
    result: ReportedStudy, path: str | PathLike[str], study: Mapping[str, Any] | None = None
) -> Path:
    """Write the report of a study: its answer, its plots and its tables.

    Args:
        result: What `run_study` gave.
        path: The file to write. Its name ends in .html.
        study: The content of the study's file. The page shows it as TOML, to repeat the study.

    Returns:
        The path of the page.

    Raises:
        InputError: If the page cannot be written.
    """
    return write_page(
        path,
        "study",
        result=result,
        charts=[_chart(plot, result.tables[plot.table]) for plot in result.plots],
        tables=[(table.title, grid_of(table)) for table in result.tables.values()],
        source=as_toml(study or {}),
    )
