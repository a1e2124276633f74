"""The tables of a sizing study."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from windfmu.report import Table
from windfmu.results.wording import spaced
from windfmu.studies.common.cases import Json
from windfmu.studies.common.grid import Axis
from windfmu.studies.common.sites import DAY

from ..costs import Bill
from ..designs import Design
from ..dynamic_check import CheckedWeek, DynamicCheck, SpanRun
from ..effects import BaselineDesign, Sensitivity
from ..parts import PricedPart
from ..requirements import UNSERVED
from ..search import DesignGrid

COSTS_IN_EFFECTS = ("this_design", "cheapest", "baseline")  # columns
_LEADING_DESIGNS = 10  # the rows of the main table


def shown_size(each: Axis, value: object) -> tuple[object, str]:
    """A value of an axis as tables and sentences show it, with its unit."""
    if isinstance(value, list | tuple):
        return str(value), each.unit
    if each.unit == "W" and isinstance(value, int | float):
        return value / 1e3, "kW"
    return value, each.unit


class PriceEntry(NamedTuple):
    """A price, a rate or a life that the study used.

    Attributes:
        key: Where a user would give it, such as "prices.battery.price".
        unit: Its unit, in words.
        value: Its value.
        assumed: Whether the user did not give it.
    """

    key: str
    unit: str
    value: float
    assumed: bool


class SizingTables:
    """Makes the tables of a study whose search is done.

    Attributes:
        currency: The unit of all sums of money.
        per_kwh: The unit of the cost of energy.
        units: The unit of each column that several tables share.
        leading: The figures that the short tables show.
    """

    def __init__(self, grid: DesignGrid) -> None:
        self._grid, self._evaluator = grid, grid.evaluator
        self._costs = grid.evaluator.study.costs
        self.currency = self._costs.currency
        self.per_kwh = f"{self.currency}/kWh"
        self.units = {each.name: shown_size(each, each.values[0])[1] for each in grid.axes}
        self.units |= grid.evaluator.units | {"cost": self.per_kwh, "served": "kWh/a"}
        self.units |= {"net_present_cost": self.currency, "investment": self.currency}
        required = [bound.figure for bound in grid.evaluator.bounds]
        wanted = (grid.evaluator.against, "renewable_share", "fuel", *required, UNSERVED)
        self.leading = [name for name in dict.fromkeys(wanted) if name in grid.evaluator.units]

    def _table(self, title: str, rows: list[Json], **units: str) -> Table:
        return Table(title, pd.DataFrame(rows), self.units | units)

    def _sizes(self, design: Design) -> Json:
        """The design's value on each axis. A baseline may have none on some."""
        return {
            each.name: shown_size(each, design.values[each.name])[0]
            for each in self._grid.axes
            if each.name in design.values
        }

    def _row(self, design: Design, figures: Sequence[str]) -> Json:
        money = {
            "cost": design.cost if design.served > 0 else None,
            "net_present_cost": sum(design.bill),
            "investment": design.bill.investment,
        }
        return self._sizes(design) | money | {name: design.figures[name] for name in figures}

    def full_row(self, design: Design) -> Json:
        """A design's sizes, its costs and all its figures."""
        row = self._row(design, list(self._evaluator.units))
        return row | {"served": design.served, "feasible": design.feasible}

    def results(self) -> Table:
        """The main table: the best designs, or the nearest ones if none is feasible."""
        title = "The best design and the runners-up"
        designs = [design for design in self._grid.ranked if design.feasible]
        if not designs:
            title, designs = "The nearest designs; none is feasible", self._grid.ranked
        rows = [self._row(design, self.leading) for design in designs[:_LEADING_DESIGNS]]
        return self._table(title, rows)

    def designs(self) -> Table:
        """Every design that was run, with all its figures."""
        rows = []
        for rank, design in enumerate(self._grid.ranked):
            verdict = "not feasible"
            if design.feasible:
                verdict = "best" if rank == 0 else "feasible"
            row = self._row(design, list(self._evaluator.units))
            warnings = len(design.run["warnings"])
            rows.append(row | {"served": design.served, "design": verdict, "warnings": warnings})
        return self._table("Every design that was run", rows)

    def parts(self, design: Design) -> Table:
        """Each part of a design, with its share of the cost of a kWh."""
        rows = []
        for name, part in design.parts.items():
            row: Json = {"part": name, "unit": part.unit, "size": part.size, "life": part.life}
            row["purchase"] = part.bill.investment
            present_costs = part.bill._asdict() | {"cost": sum(part.bill)}
            for column, present_cost in present_costs.items():
                row[column] = self._costs.per_kwh(present_cost, design.served)
            rows.append(row)
        units = dict.fromkeys(Bill._fields, self.per_kwh)
        title = "The cost of a kWh, by part"
        return self._table(title, rows, life="years", purchase=self.currency, **units)

    def baseline(self, best: Design | None, baseline: BaselineDesign) -> Table:
        """The baseline beside the best design, in the sizes that both have bought."""
        designs = [(baseline.title, baseline.design)]
        if best:
            designs.insert(0, ("Best design", best))
        unbought = tuple(f"{name}." for name in baseline.without)
        rows = []
        for title, design in designs:
            row = self._row(design, self.leading)
            shown = {column: row[column] for column in row if not column.startswith(unbought)}
            rows.append({"design": title} | shown | {"feasible": design.feasible})
        return self._table(f"Against the baseline: {baseline.title}", rows)

    def effect(self, title: str, column: str, cases: list[Sensitivity]) -> Table:
        """The costs at other fuel prices, or in other winds.

        Args:
            title: The table's title.
            column: The name of the column for what is varied.
            cases: One for each row.
        """
        feasible = [bool(case.winner and case.winner.feasible) for case in cases]
        rows = []
        for case, is_feasible in zip(cases, feasible, strict=True):
            row: Json = {column: case.value}
            row["this_design"] = case.winner.cost if case.winner else None
            if not all(feasible):
                row["feasible"] = is_feasible
            if case.baseline:
                row["baseline"] = case.baseline.cost
            row["cheapest"] = None
            if case.cheapest:
                row |= {"cheapest": case.cheapest.cost} | self._sizes(case.cheapest)
            rows.append(row)
        units = dict.fromkeys(COSTS_IN_EFFECTS, self.per_kwh)
        return self._table(title, rows, fuel_price=f"{self.currency}/L", mean_wind="m/s", **units)

    def price_entries(self) -> list[PriceEntry]:
        """Every price, rate and life that the study used."""
        costs = self._costs
        units = {"interest_rate": "a year", "lifetime_years": "years"}
        if self._evaluator.burns_fuel:
            units["fuel_price"] = f"{self.currency}/L"
        if costs.fixed:
            units["fixed"] = self.currency
        if costs.fixed_per_year:
            units["fixed_per_year"] = f"{self.currency}/a"
        entries = [
            PriceEntry(f"costs.{key}", unit, getattr(costs, key), key not in costs.model_fields_set)
            for key, unit in units.items()
        ]
        for part in self._evaluator.parts:
            entries += self._entries_of(part)
        return entries

    def _entries_of(self, part: PricedPart) -> Iterator[PriceEntry]:
        each = f"{self.currency}/{part.prices.per}" if part.prices.per else f"{self.currency} each"
        units = {
            "price": each,
            "base_price": self.currency,
            "upkeep": "of the purchase, a year",
            "upkeep_per_hour": f"{each}, an hour",
            "life_years": "years",
            "life_hours": "hours of running",
            "life_cycles": "full cycles",
        }
        for key, unit in units.items():
            value = getattr(part.prices, key)
            if value is not None:
                yield PriceEntry(f"prices.{part.name}.{key}", unit, value, key in part.assumed)
        subject = self._evaluator.subject
        for life in part.rated_lives:
            unit = "full cycles" if subject.unit(life) == "1" else subject.unit(life)
            yield PriceEntry(str(life), unit, subject.number(life, {}), not subject.is_given(life))

    def prices(self) -> Table:
        """The price entries, each marked as given or assumed."""
        rows = [
            {
                "key": entry.key,
                "source": "assumed" if entry.assumed else "given",
                "unit": entry.unit,
                "value": float(entry.value),
            }
            for entry in self.price_entries()
        ]
        return Table("Prices and lives", pd.DataFrame(rows))


def check_table(check: DynamicCheck) -> Table:
    """Each figure of each checked week, in both scenarios."""
    rows = [
        {
            "span": checked.week.name,
            "from": checked.begins,
            "figure": spaced(name),
            "unit": unit,
            "as_searched": checked.as_searched.figures[name],
            "dynamic": checked.dynamic.figures[name],
            "differs": checked.differs(name, unit),
        }
        for checked in check.weeks
        for name, unit in check.units.items()
    ]
    return Table("The best design in the dynamic models", pd.DataFrame(rows))


def charge_table(checked: CheckedWeek) -> Table | None:
    """The state of charge over a week in both scenarios, or None if one of them has no store."""
    time = pd.Index(checked.as_searched.rows["time"].to_numpy())

    def percent(run: SpanRun) -> "pd.Series[float]":
        # The two scenarios may record at slightly different times.
        charge = pd.Series(run.charge, run.rows["time"].to_numpy())
        return 100 * charge.reindex(time, method="nearest")

    table = pd.DataFrame(
        {
            "time": (time - time[0]) / DAY,
            "as_searched": percent(checked.as_searched),
            "dynamic": percent(checked.dynamic),
        }
    ).reset_index(drop=True)
    if table.isna().any(axis=None):
        return None
    units = {"as_searched": "%", "dynamic": "%", "time": "d"}
    return Table(f"State of charge over {checked.week.name}", table, units)
