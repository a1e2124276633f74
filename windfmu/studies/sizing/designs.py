"""Runs designs, and says what each costs and whether it meets the requirements."""

from collections.abc import Container, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from windfmu.errors import InputError, suggest
from windfmu.results.summary_types import RunSummary
from windfmu.studies.common.cases import CaseRunner, Job, Json, label
from windfmu.studies.common.money import KWH
from windfmu.studies.common.scenario_cases import run_packed, unrecorded
from windfmu.studies.common.sites import YEAR
from windfmu.system.bundle import pack
from windfmu.system.definition.sections import Figure
from windfmu.units import UnitError, convert

from .costs import Bill, Use, bill, fixed_bill, life, total
from .parts import PricedPart
from .requirements import UNSERVED, UNSERVED_ENERGY, Bound, bounds
from .schema import SizingCosts, SizingSettings
from .subject import Meter, SizingSubject

# The figures that the study adds to the summary for its own use.
PEAK_DEMAND, BUS_VOLTAGE, MEAN_WIND = "_peak_demand", "_bus_voltage", "_mean_wind"
_COLUMNS = ("cost", "net_present_cost", "investment", "served", "feasible", "warnings", "design")
_SERVES_NOTHING = 1e3  # a miss that is larger than any missed requirement's
# Of the energy served. A run ends at some point of the stores' daily cycle, which is no deficit.
_HARMLESS_DISCHARGE = 0.02


class PartCost(NamedTuple):
    """What one part of a design costs, with all its copies.

    Attributes:
        size: Their sizes together. The fixed costs have none.
        unit: The unit of the size, or "" for pieces.
        life: The years that the shortest-lived copy lasts, or None if there is nothing to wear.
        bill: Their present costs.
    """

    size: float | None
    unit: str
    life: float | None
    bill: Bill


@dataclass(frozen=True, eq=False)
class Design:
    """One choice of sizes, run and priced.

    Attributes:
        values: What it changes in the scenario.
        run: What was kept of its run.
        figures: The figures of the run's summary, and the study's own.
        served: The energy that it serves, in kWh a year.
        parts: What each part costs, by its name.
        bill: What they cost together.
        cost: The cost of a kWh.
        missed: The requirements that it does not meet.
        borrowed: The energy, in J, that its run served by running its stores down. It is not
            counted as served.
    """

    values: Json
    run: Json
    figures: dict[str, float | None]
    served: float
    parts: dict[str, PartCost]
    bill: Bill
    cost: float
    missed: list[Bound]
    borrowed: float

    @property
    def feasible(self) -> bool:
        """Whether it serves energy, and meets all requirements."""
        return not self.missed and self.served > 0

    @property
    def miss(self) -> float:
        """How far it is from being feasible, which is 0 if it is."""
        miss = sum(bound.miss(self.figures) for bound in self.missed)
        return miss if self.served > 0 else miss + _SERVES_NOTHING

    @property
    def rank(self) -> tuple[float, float]:
        """A key that sorts feasible designs first, by cost, and the rest by how near they are."""
        return self.miss, self.cost


def outcome(summary: RunSummary) -> Json:
    """What the study keeps of any run's summary."""
    energy = summary["energy"] or {"components": {}, "delivered": 0.0}
    return {
        "figures": {name: figure["value"] for name, figure in summary["figures"].items()},
        "delivered": energy["delivered"],
        "supplied": {
            name: sum(balance["supplied"].values())
            for name, balance in energy["components"].items()
        },
        "lost": {name: sum(each["lost"].values()) for name, each in energy["components"].items()},
        "stored": {name: each["stored"] for name, each in energy["components"].items()},
        "warnings": summary["warnings"],
        "limits": summary.get("limits", []),
    }


def _run_case(data: bytes, case: Json) -> Json:
    """Runs one design, on a worker. It knows no price, so a kept case outlives a change of one.

    Returns:
        The run's `outcome`; under "ends", the first and the last value of each column; and under
        "parameters", each component's values of the parameters that sizes are made of.
    """
    result = run_packed(data, case["values"])
    rows = result.table.select_dtypes("number")
    parameters = {}
    for name, component in result.summary["components"].items():
        values = component["parameters"]
        parameters[name] = {key: values[key] for key in values if key in case["sizes"]}
    ends = {column: rows[column].iloc[[0, -1]].tolist() for column in rows}
    return outcome(result.summary) | {"ends": ends, "parameters": parameters}


def _describe(case: Json) -> str:
    return label(case["values"])


def _own_figures(subject: SizingSubject) -> dict[str, Figure]:
    """The figures that the baseline, the effects and the warnings need, where there are any."""
    figures = {}
    demands = subject.find("demand")
    if demands:
        figures[PEAK_DEMAND] = Figure(of=[str(demands[0])], take="max")
    chargers = subject.find("charger_limit")
    if chargers:
        name = chargers[0].component
        ports = subject.members[name].interface.ports.values()
        voltages = [port.across for port in ports if port.kind and port.kind.name == "dc"]
        if voltages:
            figures[BUS_VOLTAGE] = Figure(of=[f"{name}.{voltages[0]}"], take="mean")
    winds = [each for each in subject.find("hub_mean_wind") if subject.is_single(each.component)]
    if winds:
        figures[MEAN_WIND] = Figure(of=[str(winds[0])], take="mean")
    return figures


def _change(meter: Meter, copy: str, run: Json) -> float:
    """By how much a meter moved over a run, in one copy of its component."""
    first, last = run["ends"][f"{copy}.{meter.signal.variable}"]
    return float(meter.gain * (last - first))


class DesignEvaluator:
    """Runs designs and prices them. It makes all its checks when it is created, before any run.

    Attributes:
        study: The study's file.
        subject: The scenario that is sized.
        parts: The components that are paid for.
        runner: What runs the cases.
        units: The unit of each figure that the tables show.
        bounds: The requirements.
        against: The figure that the cost is plotted against.
        burns_fuel: Whether any part has fuel to pay for.
    """

    def __init__(
        self,
        study: SizingSettings,
        subject: SizingSubject,
        parts: list[PricedPart],
        runner: CaseRunner,
    ) -> None:
        self.study, self.subject, self.parts, self.runner = study, subject, parts, runner
        self.units = self._units_of_summary()
        self._served_gain = self._gain_of_served()
        self._unserved = subject.unserved_meters()
        if self._unserved:
            self.units[UNSERVED] = "%"
        self.bounds = bounds(study, self.units)
        if study.against and study.against not in self.units:
            cause = f"the summary has no such figure; {suggest(study.against, self.units)}"
            raise InputError(study.place("against"), cause)
        self.against = study.against or "wind_share"
        self.burns_fuel = any(part.meters.litres for part in parts)
        self._size_parameters = sorted({name for part in parts for name in part.size_parameters})
        self._job = self._make_job()

    def _units_of_summary(self) -> dict[str, str]:
        figures = self.subject.system.figures
        taken = figures.keys() & {*_COLUMNS, UNSERVED, PEAK_DEMAND, BUS_VOLTAGE, MEAN_WIND}
        if taken:
            cause = f"the tables have a column {min(taken)} of their own; rename the figure"
            raise InputError(self.study.place("summary"), cause)
        return {name: "" if each.unit == "1" else each.unit for name, each in figures.items()}

    def _gain_of_served(self) -> float:
        """The factor to J from whatever holds the energy served."""
        name, place = self.study.served, self.study.place("served")
        if name is None:
            flows = [f for member in self.subject.members.values() for f in member.interface.flows]
            if not any(flow.term == "delivered" for flow in flows):
                cause = "no component declares what it delivers"
                raise InputError(place, f"{cause}; name the figure that holds the energy served")
            return 1.0
        if name not in self.units:
            raise InputError(place, f"the summary has no such figure; {suggest(name, self.units)}")
        try:
            return convert(self.units[name] or "1", "J")[0]
        except UnitError:
            raise InputError(place, f"{name} is not an energy; name a figure that is") from None

    def _make_job(self) -> Job:
        """The scenario for the workers. It records only the meters, at the start and the end."""
        signals = [meter.signal for meter in self._unserved]
        for part in self.parts:
            signals += part.meters.signals
        summary = self.subject.scenario.summary | _own_figures(self.subject)
        scenario = unrecorded(self.subject.scenario).model_copy(update={"summary": summary})
        scenario = scenario.with_simulation(record=sorted({str(each) for each in signals}))
        return Job(_run_case, pack(scenario), _describe)

    def run(self, points: Sequence[Json], stage: str = "") -> list[Design | None]:
        """Runs designs, and prices them.

        Args:
            points: What each design changes in the scenario.
            stage: What the progress line calls these runs.

        Returns:
            The designs in the same order, with None for each whose run failed.
        """
        cases = [{"values": point, "sizes": self._size_parameters} for point in points]
        runs = self.runner.run(self._job, cases, stage)
        return [
            self.evaluate(point, run) if run else None
            for point, run in zip(points, runs, strict=True)
        ]

    def evaluate(
        self,
        values: Json,
        run: Json,
        costs: SizingCosts | None = None,
        without: Container[str] = (),
    ) -> Design:
        """Prices a design that has been run, and holds it against the requirements.

        Args:
            values: What the design changes in the scenario.
            run: What was kept of its run.
            costs: Other costs than the study's own.
            without: The names of parts that are not paid for.
        """
        costs = costs or self.study.costs
        figures = dict(run["figures"])
        served = run["delivered"]
        if self.study.served:
            served = self._served_gain * (figures[self.study.served] or 0)
        # The run stands for every year, and the stores' first charge can be spent only once.
        borrowed = max(min(self._net_discharge(run) - _HARMLESS_DISCHARGE * served, served), 0.0)
        lacking = max(borrowed - self._spare_energy(values, run), 0.0) if borrowed else 0.0
        if self._unserved:
            shed = self._unserved_energy(run)
            unserved = shed + lacking
            figures[UNSERVED] = 100 * unserved / (served + shed) if unserved else 0.0
        if lacking and figures.get(UNSERVED_ENERGY) is not None:
            with suppress(UnitError):  # a figure of that name need not be an energy
                figures[UNSERVED_ENERGY] += lacking * convert("J", self.units[UNSERVED_ENERGY])[0]

        parts = {
            part.name: self._part_cost(part, run, costs)
            for part in self.parts
            if part.name not in without
        }
        if costs.fixed or costs.fixed_per_year:
            parts["(fixed)"] = PartCost(None, "", None, fixed_bill(costs))
        whole_bill = total(part.bill for part in parts.values())
        kwh_a_year = (served - borrowed) / KWH * YEAR / self.subject.duration
        cost = costs.per_kwh(sum(whole_bill), kwh_a_year)
        missed = [bound for bound in self.bounds if bound.miss(figures)]
        return Design(values, run, figures, kwh_a_year, parts, whole_bill, cost, missed, borrowed)

    def _net_discharge(self, run: Json) -> float:
        """How much less the stores hold at a run's end than at its start. Fuel is paid for."""
        burners = [part.name for part in self.parts if part.meters.litres]
        tanks = {copy for name in burners for copy in self.subject.copies(name, run["stored"])}
        return -float(sum(change for name, change in run["stored"].items() if name not in tanks))

    def _spare_energy(self, values: Json, run: Json) -> float:
        """How much more the gensets could have made in a run, at their rated power."""
        spare = 0.0
        for rating in self.subject.genset_ratings():
            most = self.subject.number(rating, values) * self.subject.duration
            for copy in self.subject.copies(rating.component, run["parameters"]):
                made = run["supplied"].get(copy, 0.0) - run["lost"].get(copy, 0.0)
                spare += max(most - made, 0.0)
        return spare

    def _unserved_energy(self, run: Json) -> float:
        return sum(
            _change(meter, copy, run)
            for meter in self._unserved
            for copy in self.subject.copies(meter.signal.component, run["parameters"])
        )

    def _yearly_use(self, part: PricedPart, copy: str, run: Json) -> Use:
        def in_a_year(meters: list[Meter]) -> float:
            return sum(_change(meter, copy, run) for meter in meters) * YEAR / self.subject.duration

        meters, wear = part.meters, 0.0
        if part.life_health is not None:
            wear = in_a_year(meters.health) / (part.life_health - 1)
        return Use(
            in_a_year(meters.hours), in_a_year(meters.throughput), in_a_year(meters.litres), wear
        )

    def _part_cost(self, part: PricedPart, run: Json, costs: SizingCosts) -> PartCost:
        sizes, lives, bills = [], [], []
        for copy in self.subject.copies(part.name, run["parameters"]):
            size = part.size(run["parameters"][copy])
            use = self._yearly_use(part, copy, run)
            sizes.append(size)
            lives.append(life(part.prices, size, use))
            bills.append(bill(costs, part.prices, size, use))
        shortest_life = min(lives) if sum(sizes) else None
        return PartCost(sum(sizes), part.prices.per or "", shortest_life, total(bills))
