"""The tables and plots of a sizing study."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from windfmu.report import Plot, Table
from windfmu.results.wording import spaced
from windfmu.studies.common.cases import Json
from windfmu.studies.common.grid import Axis

from .costs import Bill
from .designs import MEAN_WIND, Design
from .effects import Rival, Variant
from .proof import DAY, DynamicRuns
from .requirements import UNSERVED
from .search import DesignGrid

RUNNERS_UP = 10
_LIVES = {"life_years": "years", "life_hours": "hours of running", "life_cycles": "full cycles"}


def shown_size(each: Axis, value: Any) -> tuple[Any, str]:
    """With its unit."""
    if each.unit == "W":
        return value / 1e3, "kW"
    return str(value) if isinstance(value, list | tuple) else value, each.unit


class Tables:
    def __init__(self, grid: DesignGrid) -> None:
        self.grid, self.judge, self.study = grid, grid.judge, grid.judge.study
        self.currency = currency = self.study.costs.currency
        self.per_kwh = f"{currency}/kWh"
        self.units = {each.name: shown_size(each, each.values[0])[1] for each in grid.axes}
        self.units |= self.judge.units | {"cost": self.per_kwh, "served": "kWh/a"}
        self.units |= {"net_present_cost": currency, "investment": currency}
        required = [bound.figure for bound in self.judge.bounds]
        leading = (self.judge.against, "renewable_share", "fuel", *required, UNSERVED)
        self.leading = [name for name in dict.fromkeys(leading) if name in self.judge.units]

    def sizes(self, design: Design | None) -> Json:
        values = design.values if design else {}
        return {
            a.name: shown_size(a, values[a.name])[0] for a in self.grid.axes if a.name in values
        }

    def row(self, design: Design, figures: Sequence[str]) -> Json:
        money = {"net_present_cost": sum(design.bill), "investment": design.bill.investment}
        cost = design.cost if design.served > 0 else None
        return self.sizes(design) | {"cost": cost} | money | {n: design.figures[n] for n in figures}

    def full_row(self, design: Design) -> Json:
        more = {"served": design.served, "feasible": design.feasible}
        return self.row(design, list(self.judge.units)) | more

    def _table(self, title: str, rows: Any, **units: str) -> Table:
        return Table(title, pd.DataFrame(rows), self.units | units)

    def results(self) -> Table:
        ranked = self.grid.ranked
        best = [design for design in ranked if design.feasible]
        title = (
            "The best design and the runners-up"
            if best
            else "The nearest designs; none is feasible"
        )
        return self._table(
            title, [self.row(d, self.leading) for d in (best or ranked)[:RUNNERS_UP]]
        )

    def designs(self) -> Table:
        ranked, rows = self.grid.ranked, []
        for design in ranked:
            kind = "feasible" if design.feasible else "not feasible"
            kind = "best" if design is ranked[0] and design.feasible else kind
            rows.append(
                self.row(design, list(self.judge.units))
                | {"served": design.served, "design": kind}
                | {"warnings": len(design.run["warnings"])}
            )
        return self._table("Every design that was run", rows)

    def parts(self, design: Design) -> Table:
        rows = [
            {"part": name, "unit": line.unit, "size": line.size, "life": line.life}
            | {"purchase": line.bill.investment}
            | {
                key: self.study.costs.per_kwh(value, design.served)
                for key, value in (line.bill._asdict() | {"cost": sum(line.bill)}).items()
            }
            for name, line in design.lines.items()
        ]
        units = dict.fromkeys(Bill._fields, self.per_kwh)
        title = "The cost of a kWh, by part"
        return self._table(title, rows, life="years", purchase=self.currency, **units)

    def baseline(self, best: Design | None, rival: Rival) -> Table:
        unbought = tuple(f"{name}." for name in rival.without)
        named = [("Best design", best)] * bool(best) + [(rival.title, rival.design)]
        rows = [
            {"design": name}
            | {k: x for k, x in self.row(each, self.leading).items() if not k.startswith(unbought)}
            | {"feasible": each.feasible}
            for name, each in named
            if each
        ]
        return self._table(f"Against the baseline: {rival.title}", rows)

    def _variants(self, x: str, variants: list[Variant]) -> Iterator[Json]:
        for each in variants:
            row: Json = {x: each.x, "this_design": each.chosen and each.chosen.cost}
            if any(not (v.chosen and v.chosen.feasible) for v in variants):
                row["feasible"] = bool(each.chosen and each.chosen.feasible)
            row |= {"baseline": each.rival.cost} if each.rival else {}
            yield row | {"cheapest": each.best and each.best.cost} | self.sizes(each.best)

    def effects(
        self, best: Design, fuel: list[Variant], wind: list[Variant]
    ) -> Iterator[tuple[str, Table, Plot]]:
        units = dict.fromkeys(("this_design", "cheapest", "baseline"), self.per_kwh)
        units |= {"fuel_price": f"{self.currency}/L", "mean_wind": "m/s"}
        speed = "mean_wind" if best.figures.get(MEAN_WIND) else "wind_factor"
        for name, x, variants, what, among in (
            ("fuel_price", "fuel_price", fuel, "fuel price", "all that were run"),
            ("wind", speed, wind, "mean wind", "this one and its neighbours"),
        ):
            if variants:
                title = f"The effect of the {what}, with the best design among {among}"
                table = self._table(title, self._variants(x, variants), **units)
                y = tuple(c for c in ("this_design", "cheapest", "baseline") if c in table.data)
                yield name, table, Plot(f"Cost against the {what}", name, x, y)

    def proof(self, trials: list[DynamicRuns], units: dict[str, str]) -> Table:
        rows = []
        for trial in trials:
            for name, unit in units.items():
                coarse, fine = (run["figures"][name] for run in (trial.coarse, trial.fine))
                rows.append(
                    {"span": trial.week.name, "from": trial.begins, "figure": spaced(name)}
                    | {"unit": unit, "as_searched": coarse, "dynamic": fine}
                    | {"differs": trial.differs(name, unit)}
                )
        return Table("The best design in the dynamic models", pd.DataFrame(rows))

    def week(self, trial: DynamicRuns) -> Table | None:
        """The two levels may record at other times."""
        time = pd.Index(trial.coarse["rows"]["time"])
        runs = {"as_searched": trial.coarse, "dynamic": trial.fine}
        charge = {
            name: 100
            * pd.Series(run["charge"], run["rows"]["time"]).reindex(time, method="nearest")
            for name, run in runs.items()
        }
        table = pd.DataFrame({"time": (time - time[0]) / DAY, **charge}).reset_index(drop=True)
        title = f"State of charge over {trial.week.name}"
        units = dict.fromkeys(runs, "%") | {"time": "d"}
        return None if table.isna().any(axis=None) else Table(title, table, units)

    def _prices(self) -> Iterator[tuple[str, str, Any, bool]]:
        costs, currency = self.study.costs, self.currency
        units = {"interest_rate": "a year", "lifetime_years": "years"}
        units |= {"fuel_price": f"{currency}/L"} if self.judge.burns_fuel else {}
        given = {"fixed": currency, "fixed_per_year": f"{currency}/a"}
        for key, unit in (units | {k: u for k, u in given.items() if getattr(costs, k)}).items():
            yield f"costs.{key}", unit, getattr(costs, key), key not in costs.model_fields_set
        for part in self.judge.parts:
            each = f"{currency}/{part.prices.per}" if part.prices.per else f"{currency} each"
            units = {"price": each, "base_price": currency, "upkeep": "of the purchase, a year"}
            for key, unit in (units | {"upkeep_per_hour": f"{each}, an hour"} | _LIVES).items():
                if (value := getattr(part.prices, key)) is not None:
                    yield f"prices.{part.name}.{key}", unit, value, key in part.assumed
            if "health" in part.meters:
                member = self.judge.subject.members[part.name]
                for key, unit in (("cycle_life", "full cycles"), ("calendar_life", "s")):
                    yield f"{part.name}.{key}", unit, member.start_value(key), key in part.assumed

    def prices(self) -> Table:
        rows = (
            {"key": key, "source": "assumed" if assumed else "given", "unit": unit}
            | {"value": float(value)}
            for key, unit, value, assumed in self._prices()
        )
        return Table("Prices and lives", pd.DataFrame(rows))
