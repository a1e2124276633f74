"""One design in a long record of wind, through the FMU of model.py."""

import json
import math
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from windfmu.fmu.recipe import Recipe, built
from windfmu.fmu.sources import builtin_models, find_model
from windfmu.site import PowerCurve
from windfmu.site.energy import density_factors
from windfmu.studies.common.cases import LOADING, CaseRunner, Job, Json
from windfmu.studies.common.direct import DirectFmu
from windfmu.studies.common.money import KWH
from windfmu.studies.common.sites import YEAR
from windfmu.studies.common.turbines import thinned
from windfmu.system.definition.scenario import Scenario
from windfmu.system.resolve import resolve

from .schema import FarmSettings
from .search import FarmOutcome
from .space import DesignSpace, FarmDesign

INTERVAL = 60
"""Seconds for which each wind speed holds."""
_OUTPUTS = {
    "generated": "turbines.wind_energy",
    "standby": "turbines.standby_energy",
    "delivered": "dispatcher.grid_energy",
    "own_use": "dispatcher.auxiliaries_energy",
    "k_l": "dispatcher.eliminated_share",
    "gaps": "dispatcher.gaps",
    "admissible_gaps": "dispatcher.admissible_gaps",
    "eliminated_gaps": "dispatcher.eliminated_gaps",
}
OUTPUTS = tuple(_OUTPUTS.values())
_UNDER_FLOOR = "time_under_floor"  # of Farm alone
_ROWS_A_CALL = 1000  # Python heeds Ctrl-C only between calls
_HOUR = 3600  # s


def _in_air(curve: PowerCurve, study: FarmSettings, density: float | None) -> PowerCurve:
    """A maker's curve as it is in air of another density."""
    if density is None:
        return curve
    regulation = study.turbines.regulation or "pitch"
    on_speed, on_power = density_factors(curve, np.array(density), regulation)
    return PowerCurve(curve.speeds / on_speed, curve.powers * on_power)


def fixed_values(study: FarmSettings, space: DesignSpace, density: float | None = None) -> Json:
    """Parameters by their names in flywheel_farm: those of every design, and of each type."""
    most = builtin_models()["PowerCurveTurbine"].power_curve.size  # type: ignore[attr-defined]
    return {
        "all": {
            "turbines.wind_height": study.wind.height,
            "turbines.shear_exponent": study.wind.shear_exponent,
            "turbines.averaging_time": 0,
            "dispatcher.max_gap": study.require.max_gap,
            "dispatcher.own_use": study.require.own_use,
        },
        "curves": {
            name: thinned(_in_air(each.curve, study, density), most)
            for name, each in space.turbines.items()
        },
        "flywheels": space.flywheels,
    }


def design_values(fixed: Json, design: FarmDesign) -> Json:
    """All the parameters of one design, from what `fixed_values` gives."""
    return {
        **fixed["all"],
        "turbines.power_curve": fixed["curves"][design.turbine],
        "turbines.count": design.turbines,
        "turbines.hub_height": design.hub_height,
        **{
            f"flywheels.{name}": value
            for name, value in fixed["flywheels"][design.flywheel].items()
        },
        "flywheels.count": design.flywheels,
        "dispatcher.floor": design.floor,
    }


def outcome(finals: Json, seconds: float) -> FarmOutcome:
    """A design's annual figures, from the values of `OUTPUTS` after a run of some length."""
    values = {key: finals[name] for key, name in _OUTPUTS.items()}
    values["generated"] -= values.pop("standby")
    for key in ("generated", "delivered", "own_use"):
        values[key] *= YEAR / seconds / KWH
    if _UNDER_FLOOR in finals:
        values[_UNDER_FLOOR] = finals[_UNDER_FLOOR] * YEAR / seconds / _HOUR
    return FarmOutcome(**values)


def describe(design: FarmDesign) -> str:
    """A design in words."""
    store = f"{design.flywheels} × {design.flywheel}" if design.flywheels else "no flywheels"
    return f"{design.turbines} × {design.turbine} at {design.hub_height:g} m with {store}"


class FarmSimulator:
    """Simulates designs on the study's workers.

    Args:
        runner: The study's.
        fixed: What `fixed_values` gives.
        wind: The speed in each `INTERVAL`, in m/s.
    """

    def __init__(self, runner: CaseRunner, fixed: Json, wind: NDArray[np.float64]) -> None:
        self._runner = runner
        self._seconds = INTERVAL * len(wind)
        data = json.dumps(fixed).encode() + b"\n" + wind.astype("<f8").tobytes()
        self._job = Job(_simulate, data, lambda case: describe(FarmDesign(**case)))

    def __call__(self, designs: Sequence[FarmDesign]) -> list[FarmOutcome | None]:
        """The outcome of each design, or None if its run failed."""
        results = self._runner.run(self._job, [design._asdict() for design in designs])
        return [outcome(finals, self._seconds) if finals else None for finals in results]


class _LoadedFarm:
    """The FMU with its wind inside, which each process loads once."""

    def __init__(self, data: bytes) -> None:
        header, _, speeds = data.partition(b"\n")
        self.fixed = json.loads(header)
        # The dispatcher gives up at the end of a step, so max_gap must be a whole number of them.
        self.step = math.gcd(INTERVAL, self.fixed["all"]["dispatcher.max_gap"])
        wind = np.repeat(np.frombuffer(speeds, "<f8"), INTERVAL // self.step)
        self.rows = len(wind)
        source = find_model(str(Path(__file__).with_name("model.py")))
        recipe = Recipe(source, {"interval": self.step}, data=wind.tobytes())
        self.layout = recipe.layout()
        tables = {
            "simulation": {"stop": self.step, "step": self.step},
            "components": {"farm": {"fmu": str(built(recipe))}},
        }
        self.fmu = DirectFmu(resolve(Scenario.from_dict(tables)))

    def run(self, design: FarmDesign) -> Json:
        """The values of the outputs at the end of the wind."""
        values = self.layout.numbers(design_values(self.fixed, design))
        with self.fmu.started(values, stop=self.rows * self.step) as instance:
            for row in range(0, self.rows, _ROWS_A_CALL):
                rows = min(_ROWS_A_CALL, self.rows - row)
                if instance.do_step(row * self.step, rows * self.step, 1):
                    raise instance.error_at(row * self.step)
            return {name: instance.value(name) for name in (*OUTPUTS, _UNDER_FLOOR)}


_loaded_farm = lru_cache(maxsize=1)(_LoadedFarm)


def _simulate(data: bytes, case: Json) -> Json:
    with LOADING:
        farm = _loaded_farm(data)
    return farm.run(FarmDesign(**case))
