"""Checks the best design in dynamic models, over its hardest week and an ordinary one.

The design first runs for its whole span in the searched scenario, with a row for each hour. That
shows which weeks to take, and in what state the stores begin them. Each week then runs in both
scenarios. A study's file calls this check `proof`.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from windfmu.component.roles import Role
from windfmu.data.times.moments import after
from windfmu.studies.common.cases import Job, Json
from windfmu.studies.common.scenario_cases import run_packed
from windfmu.studies.common.sites import DAY
from windfmu.system.bundle import pack
from windfmu.system.definition.scenario import Scenario
from windfmu.system.resolve import resolve
from windfmu.system.system import Signal, System
from windfmu.units import UnitError, convert

from .designs import Design, DesignEvaluator, outcome
from .subject import Meter, SizingSubject

HOUR = 3600.0  # s
# The states that a week takes over from the year, each with the role that sets it.
_CARRIED: dict[Role, Role] = {
    "state_of_charge": "initial_state_of_charge",
    "health": "initial_health",
}
# A figure differs past 5 %, and a share past 2 points. An energy must also differ by more than
# 0.1 % of the energy delivered.
_APART, _POINTS_APART, _LITTLE_ENERGY = 0.05, 2.0, 0.001
_SAME_CHARGE = 0.005  # a store that starts this near to the year's state of charge starts from it
_ROUNDING = 1e-6  # of a figure, or of a time in s


class CarriedState(NamedTuple):
    """A kind of state in one store, by which the two scenarios' variables are matched.

    Attributes:
        component: The whole name of the component.
        part: The part of its model that holds the state, or "" for the model itself.
        role: The role of the state's output.
    """

    component: str
    part: str
    role: Role


class Week(NamedTuple):
    """A span of the year. It is a week, unless `proof.duration` says otherwise.

    Attributes:
        name: What the answer calls it.
        start: Its start, in s.
        stop: Its end, in s.
        states: The values that the stores had at its start.
    """

    name: str
    start: float
    stop: float
    states: dict[CarriedState, list[float]]


class MissedStart(NamedTuple):
    """A store that began a week with another state of charge than the year had.

    Attributes:
        signal: The output that holds its state of charge.
        asked: The year's value.
        found: The value that the week's run began with.
    """

    signal: Signal
    asked: float
    found: float


@dataclass(frozen=True)
class SpanRun:
    """A run of the design over a span, in one scenario.

    Attributes:
        outcome: What is kept of its summary.
        rows: Its rows, about one for each hour.
        litres: The fuel burnt up to each row.
        unserved: The demand not met up to each row, in J, or None if nothing counts it.
        charge: The stores' mean state of charge in each row. With no store it is NaN.
        missed_starts: The stores that did not start from the state of charge asked for.
    """

    outcome: Json
    rows: pd.DataFrame
    litres: NDArray[np.float64]
    unserved: NDArray[np.float64] | None
    charge: NDArray[np.float64]
    missed_starts: list[MissedStart]

    @property
    def figures(self) -> Json:
        """The figures of its summary."""
        figures: Json = self.outcome["figures"]
        return figures

    def fuel_burnt(self, first: int = 0, last: int = -1) -> float:
        """The litres that are burnt between two rows."""
        return float(self.litres[last] - self.litres[first])

    def energy_unserved(self, first: int = 0, last: int = -1) -> float:
        """The demand that is not met between two rows, in J."""
        if self.unserved is None:
            return 0.0
        return float(self.unserved[last] - self.unserved[first])


@dataclass(frozen=True)
class CheckedWeek:
    """A week, run in both scenarios.

    Attributes:
        week: The week.
        begins: Its date, or its day of the run, in words.
        as_searched: Its run in the searched scenario.
        dynamic: Its run in the dynamic one.
    """

    week: Week
    begins: str
    as_searched: SpanRun
    dynamic: SpanRun

    def differs(self, figure: str, unit: str) -> bool:
        """Whether a figure differs between the two runs by enough to point it out.

        Args:
            figure: The figure's name.
            unit: Its unit.
        """
        searched, dynamic = self.as_searched.figures[figure], self.dynamic.figures[figure]
        if searched is None or dynamic is None:
            return searched is not dynamic
        if unit == "%":
            return bool(abs(dynamic - searched) > _POINTS_APART)
        least = _ROUNDING
        with suppress(UnitError):  # the figure is no energy
            delivered = self.as_searched.outcome["delivered"]
            least += _LITTLE_ENERGY * delivered * convert("J", unit or "1")[0]
        return not math.isclose(searched, dynamic, rel_tol=_APART, abs_tol=least)


class DynamicCheck(NamedTuple):
    """The outcome of the check.

    Attributes:
        weeks: The weeks in which both scenarios ran, with the hardest first.
        units: The unit of each figure that both scenarios have.
    """

    weeks: list[CheckedWeek]
    units: dict[str, str]


def _run_case(data: bytes, case: Json) -> Json:
    """Runs one span, on a worker."""
    result = run_packed(data, case["state"], case["span"])
    rows = result.table.select_dtypes("number")
    return outcome(result.summary) | {"rows": {name: rows[name].tolist() for name in rows}}


def _describe(case: Json) -> str:
    return str(case["title"])


def _by_state(system: System, initial: bool) -> dict[CarriedState, list[Signal]]:
    """The outputs that hold each carried state, or else the parameters that set it."""
    signals = defaultdict(list)
    for role, initial_role in _CARRIED.items():
        for signal in system.find(initial_role if initial else role):
            part = signal.variable.rpartition(".")[0]
            signals[CarriedState(signal.component, part, role)].append(signal)
    return dict(signals)


def _alike(states: Iterable[CarriedState], state: CarriedState) -> list[CarriedState]:
    """Those states that are of the same component and role, in whichever part."""
    return [each for each in states if (each.component, each.role) == (state.component, state.role)]


def _year_values(
    week: Week, signals: dict[CarriedState, list[Signal]], role: Role
) -> dict[Signal, float]:
    """The value that the year had at a week's start, for each variable that matches a state.

    Args:
        week: The week.
        signals: A scenario's outputs or parameters, as `_by_state` gives them.
        role: The kind of state.
    """
    year_values: dict[Signal, float] = {}
    for state, values in week.states.items():
        if state.role != role:
            continue
        matches = signals.get(state, [])
        if not matches and len(_alike(week.states, state)) == 1:
            # One scenario holds the store in a part, as a HybridStorage does its battery.
            for other in _alike(signals, state):
                matches = matches + signals[other]
        if len(matches) == len(values):
            year_values.update(zip(matches, values, strict=True))
    return year_values


class _SpanRunner:
    """Runs one scenario of the design over spans, and records what they are compared by."""

    def __init__(self, evaluator: DesignEvaluator, scenario: Scenario, title: str) -> None:
        self.subject = subject = SizingSubject(scenario, resolve(scenario))
        self.title, self._runner = title, evaluator.runner
        self.states = _by_state(subject.system, initial=False)
        self._initial_values = _by_state(subject.system, initial=True)
        fuel_meters = [meter for part in evaluator.parts for meter in part.meters.litres]
        self._fuel = self._columns(fuel_meters)
        self._unserved = self._columns(subject.unserved_meters())
        self._charges = self._columns([Meter(each, 1) for each in subject.find("state_of_charge")])

        states = [str(signal) for signals in self.states.values() for signal in signals]
        step = subject.system.schedule.step
        scenario = scenario.with_simulation(
            record=[*states, *self._unserved, *self._fuel],
            record_interval=float(math.ceil(HOUR / step) * step),
            record_as="samples",
        )
        self._job = Job(_run_case, pack(scenario), _describe)

    def _columns(self, meters: list[Meter]) -> dict[str, float]:
        """The columns of those meters that this scenario has, each with its gain."""
        members, gains = self.subject.system.members, {}
        for (name, variable), gain in meters:
            for copy in self.subject.copies(name, members):
                if variable in members[copy].interface.variables:
                    gains[f"{copy}.{variable}"] = gain
        return gains

    def _start_values(self, week: Week) -> Json:
        return {
            str(parameter): value
            for role in _CARRIED
            for parameter, value in _year_values(week, self._initial_values, role).items()
        }

    def _missed_starts(self, week: Week, rows: pd.DataFrame) -> list[MissedStart]:
        missed = []
        for signal, asked in _year_values(week, self.states, "state_of_charge").items():
            found = float(rows[str(signal)].iloc[0])
            if abs(found - asked) > _SAME_CHARGE:
                missed.append(MissedStart(signal, asked, found))
        return missed

    def _span_run(self, week: Week, run: Json) -> SpanRun:
        rows = pd.DataFrame(run["rows"])

        def summed(gains: dict[str, float]) -> NDArray[np.float64]:
            return (rows[list(gains)] * list(gains.values())).sum(axis=1).to_numpy(float)

        unserved = summed(self._unserved) if self._unserved else None
        charge = rows[list(self._charges)].mean(axis=1).to_numpy(float)
        missed_starts = self._missed_starts(week, rows)
        return SpanRun(run, rows, summed(self._fuel), unserved, charge, missed_starts)

    def run(self, weeks: list[Week], stage: str) -> list[SpanRun | None]:
        """Runs each week, and gives None for each run that failed."""
        cases = [
            {
                "title": f"The best design over {week.name}, {self.title}",
                "span": [week.start, week.stop],
                "state": self._start_values(week),
            }
            for week in weeks
        ]
        runs = self._runner.run(self._job, cases, stage)
        return [
            self._span_run(week, run) if run else None
            for week, run in zip(weeks, runs, strict=True)
        ]


class _Hardness(NamedTuple):
    """How hard a span is. Each item counts only where those before it are equal."""

    unserved: float  # W.h, rounded so that noise decides nothing
    litres: float
    lack_of_charge: float


class _CandidateSpan(NamedTuple):
    """A span that could be chosen, by its first and last row in the year."""

    first: int
    last: int
    hardness: _Hardness


def _candidates(year: SpanRun, duration: float) -> list[_CandidateSpan]:
    """The spans of some duration that start on each day of the year."""
    time = year.rows["time"].to_numpy()
    duration = min(duration, time[-1] - time[0])
    starts = np.arange(time[0], time[-1] - duration + _ROUNDING, DAY)
    candidates = []
    for first in dict.fromkeys(np.searchsorted(time, starts - _ROUNDING).tolist()):
        last = min(int(np.searchsorted(time, time[first] + duration - _ROUNDING)), len(time) - 1)
        if last > first:
            hardness = _Hardness(
                unserved=round(year.energy_unserved(first, last) / HOUR),
                litres=float(np.round(year.fuel_burnt(first, last), 3)),
                lack_of_charge=-float(np.nan_to_num(year.charge[first : last + 1].mean())),
            )
            candidates.append(_CandidateSpan(first, last, hardness))
    return candidates


def _chosen_spans(year: SpanRun, duration: float) -> dict[str, _CandidateSpan]:
    """The hardest span, and an ordinary one if the year has room for both, by their names.

    The ordinary one is nearest to the mean in fuel, or else in charge.
    """
    candidates = _candidates(year, duration)
    noun = "week" if duration == 7 * DAY else "span"
    hardest = max(candidates, key=lambda span: span.hardness)
    chosen = {f"the hardest {noun}": hardest}
    mean = _Hardness(*np.mean([span.hardness for span in candidates], axis=0))

    def distance_from_mean(span: _CandidateSpan) -> tuple[float, float]:
        own = span.hardness
        return abs(own.litres - mean.litres), abs(own.lack_of_charge - mean.lack_of_charge)

    apart = [
        span for span in candidates if span.last <= hardest.first or span.first >= hardest.last
    ]
    if apart:
        chosen[f"an ordinary {noun}"] = min(apart, key=distance_from_mean)
    return chosen


def _weeks(searched: _SpanRunner, year: SpanRun, duration: float) -> list[Week]:
    rows, weeks = year.outcome["rows"], []
    for name, span in _chosen_spans(year, duration).items():
        states = {
            state: [rows[str(signal)][span.first] for signal in signals]
            for state, signals in searched.states.items()
        }
        weeks.append(Week(name, rows["time"][span.first], rows["time"][span.last], states))
    return weeks


def _moment(date: datetime | None, time: float) -> str:
    return f"{after(date, time):%Y-%m-%d %H:%M}" if date else f"day {time / DAY:.4g}"


def check_dynamically(evaluator: DesignEvaluator, best: Design, scenario: Scenario) -> DynamicCheck:
    """Runs a design's hardest week and an ordinary one, as searched and in dynamic models.

    Args:
        evaluator: What the design was run and priced by.
        best: The design.
        scenario: The design in dynamic models.
    """
    searched_scenario = evaluator.subject.scenario.with_values(best.values)
    searched = _SpanRunner(evaluator, searched_scenario, "as it was searched")
    dynamic = _SpanRunner(evaluator, scenario, "in the dynamic models")
    system = searched.subject.system
    whole = Week("its whole span", float(system.schedule.start), float(system.schedule.stop), {})
    (year,) = searched.run([whole], "Finding the hardest week")
    if year is None:
        return DynamicCheck([], {})

    weeks = _weeks(searched, year, evaluator.study.proof.duration)
    searched_runs = searched.run(weeks, f"Running the weeks {searched.title}")
    dynamic_runs = dynamic.run(weeks, f"Running the weeks {dynamic.title}")
    checked = [
        CheckedWeek(week, _moment(system.date, week.start), searched_run, dynamic_run)
        for week, searched_run, dynamic_run in zip(weeks, searched_runs, dynamic_runs, strict=True)
        if searched_run and dynamic_run
    ]
    dynamic_figures = dynamic.subject.system.figures
    units = {}
    for name, figure in system.figures.items():
        is_shared = name in dynamic_figures and dynamic_figures[name].unit == figure.unit
        if is_shared and name in evaluator.units:
            units[name] = evaluator.units[name]
    return DynamicCheck(checked, units)
