"""The report of a study, from its tables and the plots that it asks for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from textwrap import wrap
from typing import TYPE_CHECKING, Any, Literal, Protocol

from windfmu.plots.figures import Json, axis, colour, labelled, line, plain
from windfmu.results.wording import spaced

from .page import Chart, TextTable, as_toml, shown, write_page, xy_chart

if TYPE_CHECKING:
    import pandas as pd

_MOST_LINES = 24
_MOST_MARKERS = 40
_MOST_POINTS = 20_000


@dataclass(frozen=True, eq=False)
class Table:
    title: str
    data: "pd.DataFrame"
    units: dict[str, str] = field(default_factory=dict)
    """By column. A column of names or pure numbers has none."""


@dataclass(frozen=True)
class Plot:
    """Columns of one of the result's tables, against another."""

    title: str
    table: str
    x: str
    y: tuple[str, ...]
    kind: Literal["line", "bar", "stack", "points"] = "line"
    group: str | None = None
    """A column whose values each get a line of their own."""
    interval: tuple[str, str] | None = None
    """The columns that hold the low and the high end of the first y."""
    measured: str | None = None
    """The one of y that is drawn as dots."""
    labels: tuple[str, ...] = ()
    """The columns that name each of the points."""
    highest: float | None = None
    """Rows whose first y is above this are left out, lest they flatten the rest."""

    @property
    def has_bars(self) -> bool:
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
    return column.astype(object).where(column.notna(), None).tolist()


def grid_of(table: Table) -> TextTable:
    """NAME_low and NAME_high are shown in the column of NAME, as its interval."""
    data, columns = table.data, {}
    ranged = [name for name in data if f"{name}_low" in data and f"{name}_high" in data]
    ends = {f"{name}_{end}" for name in ranged for end in ("low", "high")}
    for name in (str(each) for each in data if each not in ends):
        columns[name] = list(map(shown, _values(data[name])))
        if name in ranged:
            lows, highs = _values(data[f"{name}_low"]), _values(data[f"{name}_high"])
            columns[name] = [
                text if low is None or low == high else f"{text}\n{shown(low)} to {shown(high)}"
                for text, low, high in zip(columns[name], lows, highs, strict=True)
            ]
    numeric = [data[name].dtype.kind in "iuf" for name in columns]
    labels = numeric.index(True) if any(numeric) else len(numeric)
    rows = list(zip(*columns.values(), strict=True))
    return TextTable([_heading(table, name) for name in columns], rows, labels)


def _series(plot: Plot, table: Table) -> Iterator[tuple[str, "pd.DataFrame", str]]:
    """The name, the rows and the column of each line."""
    rows = table.data if plot.has_bars else table.data.sort_values(plot.x, kind="stable")
    if plot.highest is not None:
        rows = rows[rows[plot.y[0]] <= plot.highest]
    rows = rows.iloc[:: len(rows) // _MOST_POINTS + 1]
    if plot.group is None:
        yield from ((spaced(column), rows, column) for column in plot.y)
        return
    for value in table.data[plot.group].dropna().unique().tolist():
        name = f"{shown(value)} {table.units.get(plot.group, '')}".strip()
        for column in plot.y:
            own = rows[rows[plot.group] == value]
            yield f"{name}, {column}" if plot.y[1:] else name, own, column


def _mark(plot: Plot, name: str, rows: "pd.DataFrame", column: str, index: int) -> Json:
    x, y = _values(rows[plot.x]), _values(rows[column])
    if plot.kind == "points":
        named = zip(*(map(shown, _values(rows[each])) for each in plot.labels), strict=True)
        text = [
            "<br>".join(plain(f"{k} = {v}") for k, v in zip(plot.labels, each, strict=True))
            for each in named
        ]
        look = (
            {"size": 13, "color": colour(index)} if len(x) == 1 else {"color": colour(index, 0.55)}
        )
        return line(name, x, y, index, mode="markers", marker=look, text=text, zorder=-index)
    if column == plot.measured:
        dots = {"size": 5 if rows[column].count() < 200 else 3, "color": colour(index, 0.6)}
        return line(name, x, y, index, 2, mode="markers") | {"marker": dots}
    mark = line(name, x, y, index, 2, mode="lines+markers" if len(x) <= _MOST_MARKERS else "lines")
    if plot.has_bars:
        mark = {key: mark[key] for key in ("name", "y", "yhoverformat")} | {"type": "bar"}
        mark |= {"x": [plain(shown(each)) for each in x], "marker": {"color": colour(index, 0.8)}}
    if plot.interval and column == plot.y[0]:
        below, above = (_values((rows[end] - rows[column]).abs()) for end in plot.interval)
        mark["error_y"] = {"array": above, "arrayminus": below, "thickness": 1.2}
    return mark


def _categories(column: "pd.Series[Any]") -> Json:
    """Long names are folded, or they would squeeze the bars out of a narrow page."""
    names = list(dict.fromkeys(map(shown, _values(column))))
    folded = [
        "<br>".join(map(plain, wrap(name, 16, max_lines=4, placeholder="…"))) for name in names
    ]
    return {"type": "category", "tickvals": list(map(plain, names)), "ticktext": folded}


def _chart(plot: Plot, table: Table) -> Chart:
    series = list(_series(plot, table))
    data = [_mark(plot, *each, index) for index, each in enumerate(series[:_MOST_LINES])]
    x = axis(_heading(table, plot.x))
    if plot.has_bars:
        x |= _categories(table.data[plot.x])
    y = axis(table.units.get(plot.y[0], "") if plot.y[1:] else _heading(table, plot.y[0]))
    look = {"stack": {"barmode": "relative"}, "points": {"hovermode": "closest"}}.get(plot.kind, {})
    chart = xy_chart(spaced(plot.title), data, x, y, showlegend=len(series) > 1, **look)
    remarks = {
        f"Each colour is one {spaced(plot.group or '')}.": plot.group and plot.kind != "points",
        "Whiskers show confidence intervals.": plot.interval,
        f"Only {_MOST_LINES} of {len(series):,} are drawn.": len(series) > _MOST_LINES,
        f"Those above {shown(plot.highest)} are left out.": plot.highest is not None
        and (table.data[plot.y[0]] > plot.highest).any(),
        "Not every row is drawn.": len(table.data) >= _MOST_POINTS,
    }
    return replace(chart, caption=" ".join(text for text, due in remarks.items() if due))


def write_study_report(
    result: ReportedStudy, path: str | PathLike[str], study: Mapping[str, Any] | None = None
) -> Path:
    """Write the report of a study, and return its path. `study` is the content of its file."""
    return write_page(
        path,
        "study",
        result=result,
        charts=[_chart(plot, result.tables[plot.table]) for plot in result.plots],
        tables=[(table.title, grid_of(table)) for table in result.tables.values()],
        source=as_toml(study or {}),
    )
