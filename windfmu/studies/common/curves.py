"""A scenario's mean power at a constant mean wind, as on a test bench."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import AfterValidator, Field, PlainValidator

from windfmu.errors import InputError, at
from windfmu.site import standard_density
from windfmu.system.bundle import pack
from windfmu.system.names import find_signal
from windfmu.system.resolve import settled
from windfmu.system.scenario import Scenario
from windfmu.system.sections import Connection, File, Model, ports_of, split_name, terms_of
from windfmu.units import UnitError, convert, seconds

from .cases import CaseRunner, Job, Json
from .intervals import Estimate, estimate
from .scenario_cases import ScenarioStudy, run_packed, run_warnings, seed_values
from .schema import Confidence, Duration, Seeds, Speed, listed, number
from .sites import Density, Elevation

_WINDOWS = 20  # rows that make up the measured time
Turbulence: TypeAlias = float | Literal["high", "low"]


def _turbulence(value: Any) -> Any:
    if value in ("high", "low"):
        return value
    if isinstance(value, str) and not value.endswith("%"):
        value = None
    if not isinstance(share := number(value), int | float) or not 0 <= share <= 1:
        raise ValueError('give an intensity from 0 to 1, such as 0.15, or "high" or "low"')
    return float(share)


def _rising(speeds: list[float]) -> list[float]:
    if len(set(speeds)) < 2:
        raise ValueError("a curve needs two speeds or more")
    return sorted(set(speeds))


GivenTurbulence: TypeAlias = Annotated[Turbulence, PlainValidator(_turbulence)]


class CurveStudy(ScenarioStudy):
    power: str
    """The output that is the power, such as "generator.power"."""
    speeds: Annotated[list[Speed], listed("m/s"), AfterValidator(_rising)] = Field(
        default=[float(speed) for speed in range(1, 26)]
    )
    settle: Duration = 300.0
    """Time to reach the operating point, which is left out of the mean."""
    duration: Duration = 600.0
    seeds: Seeds = [1, 2, 3, 4]
    confidence: Confidence = 0.95
    air_density: Density | None = None
    """For every component that has such a parameter. By default, each keeps its own."""
    elevation: Elevation | None = None
    """Above the sea. It gives the standard atmosphere's air density."""


def _on_bench(scenario: Scenario, fields: list[str]) -> Scenario:
    """Without events, and without whatever drove the wind fields."""
    driven = {
        f"{field}.{name}" for field in fields for name in ("mean_speed", "turbulence_intensity")
    }
    wires = [
        w for w in scenario.connections if ports_of(w) or Connection.of(w).target not in driven
    ]
    sources = [Connection.of(wire).source for wire in wires if not ports_of(wire)]
    terms = [name for each in sources for _, name in terms_of(each) or [("+", each)]]
    used = {split_name(name, scenario.components)[0] for name in terms}
    components = {
        name: component
        for name, component in scenario.components.items()
        if name in used or not isinstance(component, File)
    }
    changes = {"connections": wires, "components": components, "events": [], "summary": {}}
    plain: dict[str, Any] = {"averaging_time": 0, "shear_exponent": 0}
    return scenario.model_copy(update=changes).with_values(
        {f"{field}.{name}": value for field in fields for name, value in plain.items()}
    )


def _mean_power(data: bytes, case: Json) -> Json:
    result = run_packed(data, case["values"])
    means = result.table.iloc[-_WINDOWS:, 1].to_numpy()
    early, late = means.reshape(2, -1).mean(axis=1).tolist()
    return {"early": early, "late": late, "warnings": result.summary["warnings"]}


class CurveBench:
    """Measures power curves, in W at the study's speeds."""

    def __init__(self, study: CurveStudy, runner: CaseRunner, density: float | None = None) -> None:
        """`density` is a site's, which the study's own overrules."""
        self.study, self.runner = study, runner
        self.warnings: list[str] = []
        scenario = settled(study.base())
        self.notes = ["The scenario's events are left out."] * bool(scenario.events)
        self.fields = [
            name
            for name, component in scenario.components.items()
            if isinstance(component, Model) and component.model == "WindField"
        ]
        if not self.fields:
            raise InputError(study.place("scenario"), "it has no WindField to set the speed of")
        step = seconds(scenario.simulation.step)
        window = step * math.ceil(seconds(study.duration) / _WINDOWS / step)
        stop = window * (math.ceil(seconds(study.settle) / window) + _WINDOWS)
        scenario = _on_bench(scenario, self.fields).with_simulation(
            start=0, stop=float(stop), record_interval=float(window), record=[]
        )
        self.system = study.resolved(scenario)
        with at(study.place("power")):
            stated = self.system.variable(find_signal(self.system, study.power, "output")).unit
            try:
                self.gain = convert(stated or "W", "W")[0]
            except UnitError:
                raise InputError(f"{study.power} is in {stated}; name a power") from None
        files = [Path(c.file).name for c in scenario.components.values() if isinstance(c, File)]
        self.notes += [note for note in self.system.notes if note.partition(": ")[0] in files]
        if study.elevation is not None:
            density = standard_density(study.elevation)
        if density := study.air_density or density:
            scenario = scenario.with_values(self._in_air(density))
        scenario = scenario.with_simulation(record=[study.power], record_as="statistics")
        self.job = Job(_mean_power, pack(scenario), lambda case: str(case["name"]))

    def _in_air(self, density: float) -> dict[str, float]:
        names = [
            f"{component}.{name}"
            for component, member in self.system.members.items()
            for name in member.interface.named("parameter")
            if name.rpartition(".")[2] == "air_density"
        ]
        if not (free := [name for name in names if name not in self.study.set]):
            cause = (
                "set gives it too; keep one"
                if names
                else ("no component has such a parameter; a yield study scales a maker's curve")
            )
            raise InputError(self.study.place("air_density"), cause)
        self.notes.append(f"The air density is {density:.3f} kg/m3, in {', '.join(free)}.")
        return dict.fromkeys(free, density)

    def _cases(
        self, name: str, values: Mapping[str, Any], turbulence: Turbulence, speed: float
    ) -> list[Json]:
        wind = {
            "mean_speed": speed,
            "turbulence": turbulence if isinstance(turbulence, str) else "given",
            "turbulence_intensity": 0.0 if isinstance(turbulence, str) else turbulence,
        }
        values = {
            **values,
            **{f"{f}.{key}": value for f in self.fields for key, value in wind.items()},
        }
        if not turbulence:
            return [{"name": f"{name}, {speed:g} m/s", "values": values}]
        return [
            {
                "name": f"{name}, {speed:g} m/s, seed {seed}",
                "values": {**values, **seed_values(self.system, seed, self.study.set)},
            }
            for seed in self.study.seeds
        ]

    def measure(
        self, variants: Mapping[str, tuple[Mapping[str, Any], Turbulence]]
    ) -> dict[str, list[Estimate]]:
        """A curve for each named pair of values and turbulence. A failed point is NaN."""
        speeds = self.study.speeds
        self.study.check_size(len(variants) * len(speeds) * len(self.study.seeds))
        points = {
            name: [self._cases(name, values, turbulence, speed) for speed in speeds]
            for name, (values, turbulence) in variants.items()
        }
        cases = [case for curve in points.values() for point in curve for case in point]
        results = self.runner.run(self.job, cases, "Running cases")
        self.runner.require_any(results)
        self.warnings += run_warnings(self.job, cases, results)
        remaining, curves = iter(results), {}
        for name, curve in points.items():
            found = [[each for _ in point if (each := next(remaining))] for point in curve]
            powers = [[self.gain * (r["early"] + r["late"]) / 2 for r in runs] for runs in found]
            curves[name] = [estimate(each, self.study.confidence) for each in powers]
            if not variants[name][1]:
                self._check_settled(name, found)
        return curves

    def _check_settled(self, name: str, found: Sequence[Sequence[Json]]) -> None:
        runs = [(s, run) for s, each in zip(self.study.speeds, found, strict=True) for run in each]
        allowed = 0.01 * max((abs(run["late"]) for _, run in runs), default=0)
        if moving := [f"{s:g}" for s, run in runs if abs(run["late"] - run["early"]) > allowed]:
            self.warnings.append(
                f"{name}: at {', '.join(moving)} m/s the power was still changing, by more than "
                "1 % of the highest; lengthen settle, or enlarge a store that fills."
            )
