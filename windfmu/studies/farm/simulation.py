"""One design in a long record of wind, through the FMU of model.py."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from windfmu.data.tables.table import Floats
from windfmu.fmu.recipe import Recipe, built
from windfmu.fmu.sources import builtin_models, find_model
from windfmu.site import PowerCurve
from windfmu.site.energy import density_factors
from windfmu.studies.common.cases import LOADING, CaseRunner, Job, Json
from windfmu.studies.common.direct import DirectFmu
from windfmu.studies.common.money import KWH
from windfmu.studies.common.sites import YEAR
from windfmu.studies.common.turbines import Turbine, thinned
from windfmu.studies.common.wakes.thrust import generic_thrust
from windfmu.system.definition.scenario import Scenario
from windfmu.system.resolve import resolve

from .generation import INTERVAL, FarmGenerator
from .schema import FarmSettings
from .search import FarmOutcome
from .space import DesignSpace, FarmDesign

_GENERATED = "dispatcher.turbines_energy"  # a port's, and so not of Farm, whose parts have no ports
_OUTPUTS = {
    "generated": _GENERATED,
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
_WAKE_LOSS = "wake_loss"
_DOUBLE = "<f8"
_KEPT_BYTES = 2**27  # of the farms' powers, in each process
_KEPT_FMUS = 2  # each holds a row for every step, which may be as short as a second


def _air_factors(
    curve: PowerCurve, study: FarmSettings, density: float | None
) -> tuple[float, float]:
    """What air of another density multiplies the wind speed by, and what a curve's power."""
    if density is None:
        return 1.0, 1.0
    regulation = study.turbines.regulation or "pitch"
    on_speed, on_power = density_factors(curve, np.array(density), regulation)
    return float(on_speed), float(on_power)


def _in_air(curve: PowerCurve, study: FarmSettings, density: float | None) -> PowerCurve:
    """A maker's curve as it is in air of another density."""
    on_speed, on_power = _air_factors(curve, study, density)
    return PowerCurve(curve.speeds / on_speed, curve.powers * on_power)


def wake_values(
    study: FarmSettings, space: DesignSpace, intensity: float, density: float | None
) -> Json:
    """What a layout adds to `fixed_values`, under the key "wakes"."""
    assert space.layout is not None

    def rotor(turbine: Turbine) -> Json:
        points = space.thrust_curves.get(turbine.name) or generic_thrust(turbine.curve)
        on_speed, _ = _air_factors(turbine.curve, study, density)
        in_air = [(speed / on_speed, thrust) for speed, thrust in points]
        return {"diameter": turbine.diameter, "thrust": in_air}

    return {
        "layout": space.layout.model_dump(mode="json"),
        "most_turbines": space.turbine_counts[-1],
        "rotors": {name: rotor(turbine) for name, turbine in space.turbines.items()},
        "intensity": intensity,
        "seed": study.wind.seed,
    }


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


def store_values(values: Json) -> Json:
    """Of a design's parameters, those of the flywheels and the dispatcher."""
    return {name: value for name, value in values.items() if not name.startswith("turbines.")}


def outcome(finals: Json, seconds: float) -> FarmOutcome:
    """A design's annual figures, from the values of `OUTPUTS` after a run of some length."""
    values = {key: finals[name] for key, name in _OUTPUTS.items()}
    for key in ("generated", "delivered", "own_use"):
        values[key] *= YEAR / seconds / KWH
    if _UNDER_FLOOR in finals:
        values[_UNDER_FLOOR] = finals[_UNDER_FLOOR] * YEAR / seconds / _HOUR
    return FarmOutcome(**values, wake_loss=finals.get(_WAKE_LOSS))


def describe(design: FarmDesign) -> str:
    """A design in words."""
    store = f"{design.flywheels} × {design.flywheel}" if design.flywheels else "no flywheels"
    return f"{design.turbines} × {design.turbine} at {design.hub_height:g} m with {store}"


class FarmSimulator:
    """Simulates designs on the study's workers.

    Args:
        runner: The study's.
        fixed: What `fixed_values` gives.
        speeds: The wind in each `INTERVAL`, in m/s.
        directions: Where it comes from, in rad. Only a layout needs them.
    """

    def __init__(
        self, runner: CaseRunner, fixed: Json, speeds: Floats, directions: ArrayLike = ()
    ) -> None:
        self._runner = runner
        self._seconds = INTERVAL * len(speeds)
        header = json.dumps({"fixed": fixed, "rows": len(speeds)}).encode()
        data = header + b"\n" + np.append(speeds, directions).astype(_DOUBLE).tobytes()
        self._job = Job(_simulate, data, lambda case: describe(FarmDesign(**case)))

    def __call__(self, designs: Sequence[FarmDesign]) -> list[FarmOutcome | None]:
        """The outcome of each design, or None if its run failed."""
        results = self._runner.run(self._job, [design._asdict() for design in designs])
        return [outcome(finals, self._seconds) if finals else None for finals in results]


class _LoadedFarm:
    """The FMU and the wind, which each process loads once."""

    def __init__(self, data: bytes) -> None:
        header, _, numbers = data.partition(b"\n")
        given = json.loads(header)
        self.fixed = given["fixed"]
        speeds, directions = np.split(np.frombuffer(numbers, _DOUBLE), [given["rows"]])
        kept_farms = max(_KEPT_BYTES // speeds.nbytes, 1)
        self.generation = lru_cache(kept_farms)(FarmGenerator(self.fixed, speeds, directions))
        # The dispatcher gives up at the end of a step, so max_gap must be a whole number of them.
        self.step = math.gcd(INTERVAL, self.fixed["all"]["dispatcher.max_gap"])
        self.rows = len(speeds) * (INTERVAL // self.step)
        source = find_model(str(Path(__file__).with_name("model.py")))
        # It is built with one row, and is handed each farm's own.
        recipe = Recipe(source, {"interval": self.step}, data=np.zeros(1, _DOUBLE).tobytes())
        self.layout = recipe.layout()
        tables = {
            "simulation": {"stop": self.step, "step": self.step},
            "components": {"farm": {"fmu": str(built(recipe))}},
        }
        self.system = resolve(Scenario.from_dict(tables))
        self.fmu = lru_cache(_KEPT_FMUS)(self._loaded_with)

    def _loaded_with(self, turbine: str, count: int, hub_height: float) -> DirectFmu:
        """The FMU, with the power of one farm's turbines as its data."""
        powers = np.repeat(
            self.generation(turbine, count, hub_height).powers, INTERVAL // self.step
        )
        member = replace(self.system.members["farm"], data=powers.astype(_DOUBLE).tobytes())
        return DirectFmu(replace(self.system, members={"farm": member}))

    def run(self, design: FarmDesign) -> Json:
        """The values of the outputs at the end of the wind, and the wake loss."""
        farm = design.turbine, design.turbines, design.hub_height
        generation = self.generation(*farm)
        values = self.layout.numbers(store_values(design_values(self.fixed, design)))
        with self.fmu(*farm).started(values, stop=self.rows * self.step) as instance:
            for row in range(0, self.rows, _ROWS_A_CALL):
                rows = min(_ROWS_A_CALL, self.rows - row)
                if instance.do_step(row * self.step, rows * self.step, 1):
                    raise instance.error_at(row * self.step)
            names = [name for name in (*OUTPUTS, _UNDER_FLOOR) if name != _GENERATED]
            finals: Json = {name: instance.value(name) for name in names}
        finals[_GENERATED] = INTERVAL * float(generation.powers.sum())
        if generation.wake_loss is not None:
            finals[_WAKE_LOSS] = generation.wake_loss
        return finals


_loaded_farm = lru_cache(maxsize=1)(_LoadedFarm)


def _simulate(data: bytes, case: Json) -> Json:
    with LOADING:
        farm = _loaded_farm(data)
    return farm.run(FarmDesign(**case))
