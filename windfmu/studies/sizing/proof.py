"""The best design at both levels, over its hardest week and an ordinary one."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from windfmu.data.times.moments import after
from windfmu.studies.common.cases import Job, Json
from windfmu.studies.common.scenario_cases import run_packed
from windfmu.system.bundle import pack
from windfmu.system.definition.scenario import Scenario
from windfmu.system.resolve import resolve
from windfmu.units import UnitError, convert

from .designs import Design, Judge, outcome
from .subject import SizingSubject

HOUR, DAY = 3600.0, 86400.0
_CARRIED = ("soc", "health")
_APART, _POINTS_APART = 0.05, 2.0
_LITTLE_ENERGY = 0.001  # of that delivered


class Week(NamedTuple):
    name: str
    start: float
    stop: float
    state: Json  # the stores as the year left them


@dataclass(frozen=True)
class DynamicRuns:
    """Each run has the keys of `outcome`, its `rows`, and its `litres` and `unserved` energy."""

    week: Week
    begins: str
    coarse: Json
    fine: Json

    def differs(self, figure: str, unit: str) -> bool:
        coarse, fine = (run["figures"][figure] for run in (self.coarse, self.fine))
        if coarse is None or fine is None:
            return coarse is not fine
        if unit == "%":
            return bool(abs(fine - coarse) > _POINTS_APART)
        least = 1e-6
        with suppress(UnitError):
            least += _LITTLE_ENERGY * self.coarse["delivered"] * convert("J", unit or "1")[0]
        return not math.isclose(coarse, fine, rel_tol=_APART, abs_tol=least)


def _run_case(data: bytes, case: Json) -> Json:
    result = run_packed(data, case["state"], case["span"])
    rows = result.table.select_dtypes("number")
    return outcome(result.summary) | {"rows": {name: rows[name].tolist() for name in rows}}


def _describe(case: Json) -> str:
    return str(case["title"])


def _watched(judge: Judge, subject: SizingSubject) -> dict[str, float]:
    """The fuel meters that this scenario has, each with its litres for a unit."""
    meters = (
        (part.name, *part.meters["litres"]) for part in judge.parts if "litres" in part.meters
    )
    return {
        f"{copy}.{variable}": gain
        for name, variable, gain in meters
        if f"{name}.{variable}" in subject.having(variable)
        for copy in subject.copies(name, subject.system.members)
    }


class _Level:
    """One scenario of the design, which records what the weeks are chosen and judged by."""

    def __init__(self, judge: Judge, scenario: Scenario, title: str) -> None:
        self.subject = subject = SizingSubject(scenario, resolve(scenario))
        self.runner, self.title, self.fuel = judge.runner, title, _watched(judge, subject)
        record = [name for each in (*_CARRIED, "unserved_energy") for name in subject.having(each)]
        step = subject.system.schedule.step
        scenario = scenario.with_simulation(
            record=[name for name in record if not self._is_input(name)] + list(self.fuel),
            record_interval=float(math.ceil(HOUR / step) * step),
            record_as="samples",
        )
        self._job = Job(_run_case, pack(scenario), _describe)

    def _is_input(self, name: str) -> bool:
        component, _, variable = name.rpartition(".")
        return self.subject.members[component].interface.variables[variable].causality == "input"

    def _start_value(self, column: str) -> str | None:
        component, _, variable = column.rpartition(".")
        member = self.subject.system.members.get(component)
        known = member and f"initial_{variable}" in member.interface.variables
        return f"{component}.initial_{variable}" if known else None

    def run(self, weeks: list[Week], stage: str) -> list[Json | None]:
        cases = [
            {
                "title": f"The best design over {week.name}, {self.title}",
                "span": [week.start, week.stop],
                "state": {k: x for n, x in week.state.items() if (k := self._start_value(n))},
            }
            for week in weeks
        ]
        return [run and run | self._sums(run) for run in self.runner.run(self._job, cases, stage)]

    def _sums(self, run: Json) -> Json:
        rows = pd.DataFrame(run["rows"])
        return {
            "litres": (rows[list(self.fuel)] * list(self.fuel.values())).sum(axis=1).to_numpy(),
            "unserved": rows.filter(regex=r"\.unserved_energy$").sum(axis=1).to_numpy(),
            "charge": rows.filter(regex=r"\.soc$").mean(axis=1).to_numpy(),
        }


def _spans(year: Json, duration: float) -> Iterator[tuple[int, int, tuple[float, ...]]]:
    """The rows at the ends of a span from each day on, and how hard it is."""
    time = np.array(year["rows"]["time"])
    duration = min(duration, time[-1] - time[0])
    starts = np.arange(time[0], time[-1] - duration + 1e-6, DAY)
    for first in dict.fromkeys(np.searchsorted(time, starts - 1e-6).tolist()):
        last = min(int(np.searchsorted(time, time[first] + duration - 1e-6)), len(time) - 1)
        unserved, litres = (year[k][last] - year[k][first] for k in ("unserved", "litres"))
        charge = np.nan_to_num(year["charge"][first : last + 1].mean())
        if last > first:
            yield first, last, (round(unserved / HOUR), round(litres, 3), -float(charge))


def _weeks(year: Json, duration: float) -> list[Week]:
    """The hardest leaves the most unserved, or else burns the most, or else has the least charge.

    The ordinary one is nearest to the mean in fuel, or else in charge.
    """
    spans, rows = list(_spans(year, duration)), year["rows"]
    hardest = max(spans, key=lambda span: span[2])
    mean = np.mean([hardness for *_, hardness in spans], axis=0)
    apart = [span for span in spans if span[1] <= hardest[0] or span[0] >= hardest[1]]
    usual = sorted(apart, key=lambda span: abs(np.array(span[2]) - mean)[1:].tolist())
    what = "week" if duration == 7 * DAY else "span"
    names = (f"the hardest {what}", f"an ordinary {what}")
    return [
        Week(
            name,
            rows["time"][first],
            rows["time"][last],
            {key: x[first] for key, x in rows.items() if key.rpartition(".")[2] in _CARRIED},
        )
        for name, (first, last, _) in zip(names, [hardest, *usual[:1]], strict=False)
    ]


def moment(date: datetime | None, time: float) -> str:
    return f"{after(date, time):%Y-%m-%d %H:%M}" if date else f"day {time / DAY:.4g}"


def prove(
    judge: Judge, best: Design, dynamic: Scenario
) -> tuple[list[DynamicRuns], dict[str, Any]]:
    """The weeks in which both levels ran, and the units of the figures that both have."""
    coarse = _Level(judge, judge.subject.scenario.with_values(best.values), "as it was searched")
    fine = _Level(judge, dynamic, "in the dynamic models")
    system = coarse.subject.system
    span = Week("its whole span", float(system.schedule.start), float(system.schedule.stop), {})
    if (year := coarse.run([span], "Finding the hardest week")[0]) is None:
        return [], {}
    weeks = _weeks(year, judge.study.proof.duration)
    runs = (level.run(weeks, f"Running the weeks {level.title}") for level in (coarse, fine))
    trials = [
        DynamicRuns(week, moment(system.date, week.start), one, other)
        for week, one, other in zip(weeks, *runs, strict=True)
        if one and other
    ]
    theirs = fine.subject.system.figures
    shared = (n for n, f in system.figures.items() if n in theirs and theirs[n].unit == f.unit)
    return trials, {name: judge.units[name] for name in shared if name in judge.units}
