"""A scenario's mean power at a constant mean wind, as on a test bench."""

import math
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import AfterValidator, Field, PlainValidator

from windfmu.errors import InputError, at
from windfmu.reseeding import seed_values
from windfmu.site import standard_density
from windfmu.system.bundle import pack
from windfmu.system.definition.draft import Draft
from windfmu.system.definition.scenario import Scenario, draft_of
from windfmu.system.definition.wind import check_takes_wind, wind_variables
from windfmu.system.names import find_signal
from windfmu.system.resolve import assemble
from windfmu.system.system import Signal
from windfmu.units import UnitError, convert, seconds

from .air import Density, Elevation
from .cases import CaseRunner, Job, Json
from .intervals import Estimate, estimate
from .scenario_cases import ScenarioStudy, run_packed, run_warnings
from .schema import Confidence, Duration, Seeds, Speed, listed, number

_WINDOWS = 20  # rows that make up the measured time
_SETTLED = 0.01  # the most that a steady point may still change, as a share of the highest power
Turbulence: TypeAlias = float | Literal["high", "low"]


def _turbulence(value: Any) -> Any:
    if value in ("high", "low"):
        return value
    if isinstance(value, str) and not value.endswith("%"):
        value = None
    share = number(value)
    if not isinstance(share, int | float) or not 0 <= share <= 1:
        raise ValueError('give an intensity from 0 to 1, such as 0.15, or "high" or "low"')
    return float(share)


def _rising(speeds: list[float]) -> list[float]:
    if len(set(speeds)) < 2:
        raise ValueError("a curve needs two speeds or more")
    return sorted(set(speeds))


GivenTurbulence: TypeAlias = Annotated[Turbulence, PlainValidator(_turbulence)]


class CurveStudy(ScenarioStudy):
    """The keys of the studies that measure power curves."""

    power: str
    """The output that is the power, such as "generator.power"."""
    speeds: Annotated[list[Speed], listed("m/s"), AfterValidator(_rising)] = Field(
        default=[float(speed) for speed in range(1, 26)]
    )
    """The mean wind speeds to measure at, in m/s."""
    settle: Duration = 300.0
    """Time to reach the operating point, which is left out of the mean."""
    duration: Duration = 600.0
    """The time over which the power is averaged."""
    seeds: Seeds = [1, 2, 3, 4]
    """The seeds of each point's runs in turbulent wind, or how many there are."""
    confidence: Confidence = 0.95
    """The level of the confidence intervals, such as 0.95."""
    air_density: Density | None = None
    """For every component that has such a parameter. By default, each keeps its own."""
    elevation: Elevation | None = None
    """The height above the sea. It gives the standard atmosphere's air density."""


def _put_on_bench(draft: Draft) -> None:
    """Takes out the events, the figures, and whatever drove the mean wind and its turbulence."""
    draft.data |= {"events": [], "summary": {}}
    draft.cut(wind_variables(draft, "mean_wind", "turbulence_intensity"))
    files = [name for name, table in draft.components().items() if "file" in table]
    draft.remove(*draft.unused(files))
    # The speeds are steady, and they are those at the hub.
    draft.fix(dict.fromkeys(wind_variables(draft, "averaging_time", "shear_exponent"), 0))


def _mean_power(data: bytes, case: Json) -> Json:
    """Runs one point, and gives the mean power in the two halves of the measured time."""
    result = run_packed(data, case["values"])
    means = result.table.iloc[-_WINDOWS:, 1].to_numpy()
    early, late = means.reshape(2, -1).mean(axis=1).tolist()
    return {"early": early, "late": late, "warnings": result.summary["warnings"]}


class CurveBench:
    """Measures power curves, in W at the study's speeds.

    Args:
        study: Gives the scenario, the speeds and the times.
        runner: The study's.
        density: That of a site's air, which the study's own overrules.

    Attributes:
        system: The scenario as it stands on the bench, built.
        notes: What was done to the scenario.
        warnings: What the runs so far put in doubt.
    """

    def __init__(self, study: CurveStudy, runner: CaseRunner, density: float | None = None) -> None:
        self.study = study
        self.runner = runner
        self.warnings: list[str] = []
        scenario = assemble(study.base()).as_scenario()
        self.notes = ["The scenario's events are left out."] if scenario.events else []
        draft = draft_of(scenario)
        with at(study.place("scenario")):
            check_takes_wind(draft)
        self._speeds = wind_variables(draft, "mean_wind")
        self._intensities = wind_variables(draft, "turbulence_intensity")
        self._classes = wind_variables(draft, "turbulence_source")
        _put_on_bench(draft)
        step = seconds(scenario.simulation.step)
        window = step * math.ceil(seconds(study.duration) / _WINDOWS / step)
        stop = window * (math.ceil(seconds(study.settle) / window) + _WINDOWS)
        scenario = Scenario.from_dict(draft.data, origin=scenario.origin).with_simulation(
            start=0, stop=float(stop), record_interval=float(window), record=[]
        )
        self.system = study.resolved(scenario)
        with at(study.place("power")):
            stated = self.system.variable(find_signal(self.system, study.power, "output")).unit
            try:
                self.gain = convert(stated or "W", "W")[0]
            except UnitError:
                raise InputError(f"{study.power} is in {stated}; name a power") from None
        self.notes += self.system.notes_on_files
        if study.elevation is not None:
            density = standard_density(study.elevation)
        density = study.air_density or density
        if density:
            scenario = scenario.with_values(self._in_air(density))
        scenario = scenario.with_simulation(record=[study.power], record_as="statistics")
        self.job = Job(_mean_power, pack(scenario), lambda case: str(case["name"]))

    def _in_air(self, density: float) -> dict[str, float]:
        """The values that put every component in air of this density, but those in `set`."""
        names = [str(signal) for signal in self.system.find("air_density")]
        place = self.study.place("air_density")
        if not names:
            cause = "no component has such a parameter; a yield study scales a maker's curve"
            raise InputError(place, cause)
        free = [name for name in names if name not in self.study.set]
        if not free:
            raise InputError(place, "set gives it too; keep one")
        self.notes.append(f"The air density is {density:.3f} kg/m3, in {', '.join(free)}.")
        return dict.fromkeys(free, density)

    def _wind(self, speed: float, turbulence: Turbulence) -> dict[str, Any]:
        """The values that give every wind field this mean speed and turbulence."""
        is_class = isinstance(turbulence, str)
        able = self._classes if is_class else self._intensities
        if turbulence and len(able) < len(self._speeds):
            role = "turbulence_source" if is_class else "turbulence_intensity"
            cause = f'a model that takes the mean wind has no variable with role="{role}"'
            raise InputError(self.study.place("turbulence"), f"{cause}; declare one, or give 0")
        values: dict[Signal, Any] = dict.fromkeys(self._speeds, speed)
        values |= dict.fromkeys(self._classes, turbulence if is_class else "given")
        values |= dict.fromkeys(self._intensities, 0.0 if is_class else turbulence)
        return {str(signal): value for signal, value in values.items()}

    def _cases(
        self, name: str, values: Mapping[str, Any], turbulence: Turbulence, speed: float
    ) -> list[Json]:
        """The runs of one point: one in steady wind, and else one for each seed."""
        values = {**values, **self._wind(speed, turbulence)}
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
        in_order = iter(results)
        curves = {}
        for name, (_, turbulence) in variants.items():
            finished = [list(filter(None, islice(in_order, len(point)))) for point in points[name]]
            curves[name] = [self._estimate(runs) for runs in finished]
            if not turbulence:
                self._check_settled(name, finished)
        return curves

    def _estimate(self, runs: Sequence[Json]) -> Estimate:
        powers = [self.gain * (run["early"] + run["late"]) / 2 for run in runs]
        return estimate(powers, self.study.confidence)

    def _check_settled(self, name: str, finished: Sequence[Sequence[Json]]) -> None:
        """Warns of the points of a steady curve whose power differs between the two halves."""
        runs = [
            (speed, run)
            for speed, of_speed in zip(self.study.speeds, finished, strict=True)
            for run in of_speed
        ]
        allowed = _SETTLED * max((abs(run["late"]) for _, run in runs), default=0)
        moving = [f"{speed:g}" for speed, run in runs if abs(run["late"] - run["early"]) > allowed]
        if moving:
            self.warnings.append(
                f"{name}: at {', '.join(moving)} m/s the power was still changing, by more than "
                "1 % of the highest; lengthen settle, or enlarge a store that fills."
            )
