"""Runs designs, and says what each costs and whether it meets the requirements."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from windfmu.errors import InputError, suggest
from windfmu.results.summary_types import RunSummary
from windfmu.studies.common.cases import CaseRunner, Job, Json
from windfmu.studies.common.grid import label
from windfmu.studies.common.scenario_cases import run_packed, unrecorded
from windfmu.studies.common.sites import YEAR
from windfmu.system.bundle import pack
from windfmu.system.definition.sections import Figure
from windfmu.units import UnitError, convert

from .costs import WORN_OUT, Bill, Use, bill, fixed_bill, life, total
from .parts import KWH, PricedPart
from .requirements import UNSERVED, Bound, bounds
from .schema import SizingCosts, SizingStudy
from .subject import SizingSubject

PEAK_DEMAND, BUS_VOLTAGE, MEAN_WIND = "_peak_demand", "_bus_voltage", "_mean_wind"
COLUMNS = ("cost", "net_present_cost", "investment", "served", "feasible", "warnings", "design")


class Line(NamedTuple):
    """One part of a design."""

    size: float | None
    unit: str
    life: float | None
    bill: Bill


@dataclass(frozen=True, eq=False)
class Design:
    values: Json
    run: Json
    figures: dict[str, float | None]
    served: float  # kWh a year
    lines: dict[str, Line]
    bill: Bill
    cost: float  # of a kWh
    missed: list[Bound]

    @property
    def feasible(self) -> bool:
        return not self.missed and self.served > 0

    @property
    def miss(self) -> float:
        return sum(bound.miss(self.figures) for bound in self.missed) + 1e3 * (self.served <= 0)

    @property
    def rank(self) -> tuple[float, float]:
        """Feasible designs come first, by their cost. The others follow by how near they are."""
        return self.miss, self.cost


def outcome(summary: RunSummary) -> Json:
    """What is kept of any run."""
    energy = summary["energy"] or {"components": {}, "delivered": 0.0}
    return {
        "figures": {name: figure["value"] for name, figure in summary["figures"].items()},
        "delivered": energy["delivered"],
        "supplied": {n: sum(c["supplied"].values()) for n, c in energy["components"].items()},
        "warnings": summary["warnings"],
        "limits": summary.get("limits", []),
    }


def _run_case(data: bytes, case: Json) -> Json:
    """It knows no price, so a kept case outlives a change of one."""
    result = run_packed(data, case["values"])
    rows = result.table.select_dtypes("number")
    return outcome(result.summary) | {
        "ends": {name: rows[name].iloc[[0, -1]].tolist() for name in rows},
        "parameters": {
            name: {key: x for key, x in each["parameters"].items() if key in case["sizes"]}
            for name, each in result.summary["components"].items()
        },
    }


def _describe(case: Json) -> str:
    return label(case["values"])


def _own_figures(subject: SizingSubject) -> Iterator[tuple[str, Figure]]:
    members = subject.system.members
    for name in subject.of_model("EnergyManager")[:1]:
        yield PEAK_DEMAND, Figure(of=[f"{name}.power_demand"], take="max")
        yield BUS_VOLTAGE, Figure(of=[f"{name}.dc_voltage"], take="mean")
    for name in [name for name in subject.of_model("WindField") if name in members][:1]:
        yield MEAN_WIND, Figure(of=[f"{name}.hub_mean_speed"], take="mean")


class Judge:
    """All its checks are made when it is created, before any run."""

    def __init__(
        self,
        study: SizingStudy,
        subject: SizingSubject,
        parts: list[PricedPart],
        runner: CaseRunner,
    ) -> None:
        self.study, self.subject, self.parts, self.runner = study, subject, parts, runner
        figures = subject.system.figures
        self.units = {name: "" if f.unit == "1" else f.unit for name, f in figures.items()}
        if taken := self.units.keys() & {*COLUMNS, UNSERVED, PEAK_DEMAND, BUS_VOLTAGE, MEAN_WIND}:
            cause = f"the tables have a column {min(taken)} of their own; rename the figure"
            raise InputError(study.place("summary"), cause)
        self._served_gain = self._check_served()
        self.unserved = subject.having("unserved_energy")
        self.units |= {UNSERVED: "%"} if self.unserved else {}
        self.bounds = bounds(study, self.units)
        if study.against and study.against not in self.units:
            cause = f"the summary has no such figure; {suggest(study.against, self.units)}"
            raise InputError(study.place("against"), cause)
        self.against = study.against or "wind_share"
        self.burns_fuel = any("litres" in part.meters for part in parts)
        meters = [f"{part.name}.{name}" for part in parts for name, _ in part.meters.values()]
        summary = subject.scenario.summary | dict(_own_figures(subject))
        scenario = unrecorded(subject.scenario).model_copy(update={"summary": summary})
        scenario = scenario.with_simulation(record=sorted({*meters, *self.unserved}))
        self._job = Job(_run_case, pack(scenario), _describe)
        self._sizes = sorted({name for part in parts for name in part.parameters})

    def _check_served(self) -> float:
        name, members = self.study.served, self.subject.members.values()
        place = self.study.place("served")
        if name is None:
            if not any(flow.term == "delivered" for m in members for flow in m.interface.flows):
                cause = "no component declares what it delivers"
                raise InputError(place, f"{cause}; name the figure that holds the energy served")
            return 1.0
        if name not in self.units:
            raise InputError(place, f"the summary has no such figure; {suggest(name, self.units)}")
        try:
            return convert(self.units[name] or "1", "J")[0]
        except UnitError:
            raise InputError(place, f"{name} is not an energy; name a figure that is") from None

    def run(self, points: Sequence[Json], stage: str = "") -> list[Design | None]:
        cases = [{"values": point, "sizes": self._sizes} for point in points]
        runs = self.runner.run(self._job, cases, stage)
        return [self.judged(p, run) if run else None for p, run in zip(points, runs, strict=True)]

    def judged(
        self,
        values: Json,
        run: Json,
        costs: SizingCosts | None = None,
        without: Container[str] = (),
    ) -> Design:
        costs, figures = costs or self.study.costs, dict(run["figures"])
        named = self.study.served
        served = self._served_gain * (figures[named] or 0) if named else run["delivered"]
        if self.unserved:
            ends = (x for name, x in run["ends"].items() if name.endswith(".unserved_energy"))
            lacking = sum(last - first for first, last in ends)
            figures[UNSERVED] = 100 * lacking / (served + lacking) if lacking else 0.0
        lines = {p.name: self._line(p, run, costs) for p in self.parts if p.name not in without}
        if costs.fixed or costs.fixed_per_year:
            lines["(fixed)"] = Line(None, "", None, fixed_bill(costs))
        whole = total(line.bill for line in lines.values())
        yearly = served / KWH * YEAR / self.subject.duration
        missed = [bound for bound in self.bounds if bound.miss(figures)]
        cost = costs.per_kwh(sum(whole), yearly)
        return Design(values, run, figures, yearly, lines, whole, cost, missed)

    def _use(self, part: PricedPart, copy: str, ends: dict[str, Any]) -> Use:
        use = {}
        for meter, (name, gain) in part.meters.items():
            first, last = ends[f"{copy}.{name}"]
            use[meter] = gain * (last - first) * YEAR / self.subject.duration
        return Use(wear=use.pop("health", 0.0) / (WORN_OUT - 1), **use)

    def _line(self, part: PricedPart, run: Json, costs: SizingCosts) -> Line:
        copies = [
            (part.size(run["parameters"][copy]), self._use(part, copy, run["ends"]))
            for copy in self.subject.copies(part.name, run["parameters"])
        ]
        size = sum(size for size, _ in copies)
        years = min(life(part.prices, *each) for each in copies) if size else None
        bills = total(bill(costs, part.prices, *each) for each in copies)
        return Line(size, part.prices.per or "", years, bills)
