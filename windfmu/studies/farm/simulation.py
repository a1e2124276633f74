"""One design in a long record of wind, through the FMU of model.py."""

import copy
import json
import math
import tempfile
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import fmpy
import numpy as np
from fmpy.fmi2 import FMU2Slave
from numpy.typing import NDArray

from windfmu.fmu.recipe import Recipe, built
from windfmu.fmu.sources import builtin_models, find_model
from windfmu.site import PowerCurve
from windfmu.site.energy import density_factors
from windfmu.studies.common.cases import LOADING, CaseRunner, Job, Json
from windfmu.studies.common.sites import YEAR
from windfmu.studies.common.turbines import thinned

from .schema import FarmSettings
from .search import FarmOutcome
from .space import FarmDesign, Space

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
_ROWS_A_CALL = 1000


def _in_air(curve: PowerCurve, study: FarmSettings, density: float | None) -> PowerCurve:
    if density is None:
        return curve
    regulation = study.turbines.regulation or "pitch"
    on_speed, on_power = density_factors(curve, np.array(density), regulation)
    return PowerCurve(curve.speeds / on_speed, curve.powers * on_power)


def fixed_values(study: FarmSettings, space: Space, density: float | None = None) -> Json:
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
    """From the values of OUTPUTS at the end of a run."""
    values = {key: finals[name] for key, name in _OUTPUTS.items()}
    values["generated"] -= values.pop("standby")
    for key in ("generated", "delivered", "own_use"):
        values[key] *= YEAR / seconds / 3.6e6
    if _UNDER_FLOOR in finals:
        values[_UNDER_FLOOR] = finals[_UNDER_FLOOR] * YEAR / seconds / 3600
    return FarmOutcome(**values)


def describe(design: FarmDesign) -> str:
    store = f"{design.flywheels} × {design.flywheel}" if design.flywheels else "no flywheels"
    return f"{design.turbines} × {design.turbine} at {design.hub_height:g} m with {store}"


class FarmSimulator:
    def __init__(self, runner: CaseRunner, fixed: Json, wind: NDArray[np.float64]) -> None:
        self.runner, self.seconds = runner, INTERVAL * len(wind)
        data = json.dumps(fixed).encode() + b"\n" + wind.astype("<f8").tobytes()
        self.job = Job(_simulate, data, lambda case: describe(FarmDesign(**case)))

    def __call__(self, designs: Sequence[FarmDesign]) -> list[FarmOutcome | None]:
        results = self.runner.run(self.job, [design._asdict() for design in designs])
        return [outcome(finals, self.seconds) if finals else None for finals in results]


class _Farm:
    """The FMU with its wind inside, loaded once in each process."""

    def __init__(self, data: bytes) -> None:
        header, _, speeds = data.partition(b"\n")
        self.fixed = json.loads(header)
        # The dispatcher gives up at the end of a step, so max_gap must be a whole number of them.
        self.step = math.gcd(INTERVAL, self.fixed["all"]["dispatcher.max_gap"])
        wind = np.repeat(np.frombuffer(speeds, "<f8"), INTERVAL // self.step)
        source = find_model(str(Path(__file__).with_name("model.py")))
        self.recipe = Recipe(source, {"interval": self.step}, data=wind.tobytes())
        self.layout, self.rows = self.recipe.layout(), len(wind)
        self.folder = tempfile.TemporaryDirectory(prefix="windfmu-", ignore_cleanup_errors=True)
        fmpy.extract(str(built(self.recipe)), self.folder.name)
        self.library = FMU2Slave(
            guid=self.recipe.guid, unzipDirectory=self.folder.name, modelIdentifier="Farm"
        )

    def run(self, design: FarmDesign) -> Json:
        fmu = copy.copy(self.library)
        fmu.instantiate()
        try:
            for name, value in self.layout.numbers(design_values(self.fixed, design)).items():
                self._access(fmu, "set", name, value)
            fmu.setupExperiment()
            fmu.enterInitializationMode()
            fmu.exitInitializationMode()
            for row in range(0, self.rows, _ROWS_A_CALL):
                fmu.doStep(row * self.step, min(_ROWS_A_CALL, self.rows - row) * self.step)
            return {name: self._access(fmu, "get", name)[0] for name in (*OUTPUTS, _UNDER_FLOOR)}
        finally:
            fmu.fmi2FreeInstance(fmu.component)

    def _access(self, fmu: Any, verb: str, name: str, *value: float) -> Any:
        variable = self.layout.variables[name]
        values = [[each if variable.kind == "Real" else int(each)] for each in value]
        return getattr(fmu, verb + variable.kind)([variable.reference], *values)


_farm = lru_cache(maxsize=1)(_Farm)


def _simulate(data: bytes, case: Json) -> Json:
    with LOADING:
        farm = _farm(data)
    return farm.run(FarmDesign(**case))
