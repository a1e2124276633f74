"""The power-curve study: a scenario's power against the wind speed."""

from typing import Any, Literal

import pandas as pd

from windfmu.report import Plot, Table

from .common.cases import CaseRunner
from .common.curves import CurveBench, CurveStudy, GivenTurbulence, Turbulence
from .common.result import StudyResult


class PowerCurveStudy(CurveStudy):
    """A scenario's power curve, by co-simulation, in steady and in turbulent wind."""

    kind: Literal["power_curve"] = "power_curve"
    turbulence: GivenTurbulence = 0.15
    """An intensity or a class. With 0, only the steady curve is measured."""

    def run(self, runner: CaseRunner) -> StudyResult:
        """Measures the power at each wind speed.

        Args:
            runner: Runs the cases on the workers.
        """
        return _run(self, runner)


def _peak(table: pd.DataFrame, column: str) -> dict[str, float]:
    row = table.sort_values(column, ascending=False, kind="stable").iloc[0]
    return {"power": float(row[column]), "wind_speed": float(row["wind_speed"])}


def _run(study: PowerCurveStudy, runner: CaseRunner) -> StudyResult:
    bench = CurveBench(study, runner)
    variants: dict[str, tuple[dict[str, Any], Turbulence]] = {"steady": ({}, 0.0)}
    if study.turbulence:
        variants["turbulent"] = {}, study.turbulence
    curves = bench.measure(variants)
    table = pd.DataFrame({"wind_speed": study.speeds, "steady": [e.mean for e in curves["steady"]]})
    notes = [*bench.notes, f"Each point is the mean of {study.power}, at the hub's mean wind."]
    plot = Plot("Power curve", "results", "wind_speed", ("steady",))
    if study.turbulence:
        interval = ("turbulent_low", "turbulent_high")
        table[["turbulent", *interval]] = pd.DataFrame(curves["turbulent"]).to_numpy()
        plot = Plot(plot.title, "results", "wind_speed", ("turbulent", "steady"), interval=interval)
        notes.append(
            f"The turbulence is {study.turbulence}. Intervals are {100 * study.confidence:g} % "
            f"confidence intervals of the mean over {len(study.seeds)} seeds."
        )
    peaks = {name: _peak(table, name) for name in curves if table[name].notna().any()}
    found = [
        f"{peak['power']:,.0f} W at {peak['wind_speed']:g} m/s in {name} wind"
        for name, peak in peaks.items()
    ]
    units = dict.fromkeys(table.columns, "W") | {"wind_speed": "m/s"}
    return StudyResult(
        title=study.description or "Power curve",
        answer=f"The power peaks at {', and at '.join(found)}.",
        tables={"results": Table("Power against wind speed", table, units)},
        plots=(plot,),
        figures={f"{name}_peak": peak for name, peak in peaks.items()},
        notes=tuple(notes),
        warnings=tuple(bench.warnings),
    )
