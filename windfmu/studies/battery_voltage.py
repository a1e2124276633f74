"""The battery-voltage study: which bank takes the most from a directly coupled turbine."""

import math
from typing import Annotated, Literal

import pandas as pd
from pydantic import AfterValidator, Field

from windfmu.errors import InputError, RunError, at
from windfmu.report import Plot, Table
from windfmu.site import Frequencies, PowerCurve, Series, Weibull, annual_energy
from windfmu.system.names import find_signal
from windfmu.system.values import checked

from .common.cases import CaseRunner
from .common.curves import CurveBench, CurveStudy, GivenTurbulence
from .common.result import StudyResult
from .common.schema import Height, ShearExponent, Speed, listed, of_unit
from .common.sites import Site

BLOCK = 12  # V
_UNITS = {
    **dict.fromkeys(("voltage", "best_voltage"), "V"),
    **dict.fromkeys(("wind_speed", "mean_speed"), "m/s"),
    "power": "W",
    "energy": "kWh/a",
}
_Voltage = Annotated[int, Field(gt=0, multiple_of=BLOCK), of_unit("V")]


class BatteryVoltageStudy(CurveStudy):
    """Power curves for several bank voltages, and the voltage that yields most at a site."""

    kind: Literal["battery_voltage"] = "battery_voltage"
    site: Site
    """The wind at which the yields are compared."""
    hub_height: Height | None = None
    """In m. Give it if the site has a height."""
    shear_exponent: ShearExponent = 0.17
    """Of the power law that takes a site's wind to the hub's height."""
    voltages: Annotated[
        list[_Voltage], Field(min_length=1), listed("V"), AfterValidator(lambda v: sorted(set(v)))
    ] = list(range(24, 121, BLOCK))
    """The bank's nominal voltages to try, in multiples of 12 V."""
    blocks: str | None = None
    """The parameter that counts 12 V blocks, if the scenario has more than one named blocks."""
    turbulence: GivenTurbulence = 0.0
    """An intensity or a class. With 0, the wind is steady."""
    mean_speeds: Annotated[list[Speed], Field(min_length=1), listed("m/s")] = [3, 4, 5, 6, 7, 8, 9]
    """The mean winds of the Rayleigh sites for which the best voltage is listed too."""

    def run(self, runner: CaseRunner) -> StudyResult:
        """Measures a power curve for each voltage, and finds the yield of each.

        Args:
            runner: Runs the cases on the workers.
        """
        return _run(self, runner)


def _blocks(study: BatteryVoltageStudy, bench: CurveBench) -> str:
    """The parameter that counts the bank's blocks, which must take the count of every voltage."""
    names = [
        f"{component}.{name}"
        for component, member in bench.system.members.items()
        for name in member.interface.named("parameter")
        if name.rpartition(".")[2] == "blocks"
    ]
    if study.blocks:
        names = [study.blocks]
    if len(names) != 1:
        cause = (
            f"the scenario has {len(names)} batteries; name the parameter that counts the blocks"
        )
        raise InputError(study.place("blocks"), cause)
    with at(study.place("blocks")):
        variable = bench.system.variable(find_signal(bench.system, names[0], "parameter"))
    for voltage in study.voltages:
        with at(study.place("voltages"), f"{voltage} V", names[0]):
            checked(variable, voltage // BLOCK)
    return names[0]


def _energies(
    curves: dict[int, PowerCurve], wind: Weibull | Series | Frequencies, factor: float
) -> dict[int, float]:
    return {voltage: annual_energy(curve, wind, factor) for voltage, curve in curves.items()}


def _best(energies: dict[int, float]) -> int:
    return max(energies, key=energies.__getitem__)


def _run(study: BatteryVoltageStudy, runner: CaseRunner) -> StudyResult:
    site = study.site.load(study)
    factor = site.to_hub(study.hub_height, study.shear_exponent)
    bench = CurveBench(study, runner, site.mean_density)
    blocks = _blocks(study, bench)
    variants = {
        f"{voltage} V": ({blocks: voltage // BLOCK}, study.turbulence) for voltage in study.voltages
    }
    measured = bench.measure(variants)
    powers = {
        voltage: [point.mean for point in measured[f"{voltage} V"]] for voltage in study.voltages
    }
    curves = {
        voltage: PowerCurve(study.speeds, own)
        for voltage, own in powers.items()
        if math.isfinite(sum(own))  # a point that failed is NaN
    }
    if not curves:
        raise RunError(f"no curve is whole; the first case to fail was {runner.failures[0]}")
    energies = _energies(curves, site.wind, factor)
    best = _best(energies)
    results = pd.DataFrame({"voltage": study.voltages})
    results["energy"] = [energies.get(voltage, math.nan) for voltage in study.voltages]
    results["share_of_best"] = results["energy"] / (energies[best] or math.nan)
    points = [
        (voltage, speed, power)
        for voltage, own in powers.items()
        for speed, power in zip(study.speeds, own, strict=True)
    ]
    by_wind = []
    for mean in study.mean_speeds:
        there = _energies(curves, Weibull.rayleigh(mean), 1)
        by_wind.append((mean, _best(there), max(there.values())))

    notes = [
        *bench.notes,
        f"Power outside {study.speeds[0]:g} to {study.speeds[-1]:g} m/s counts as 0.",
        "Voltages are nominal. Yields assume that the bank or its load takes all the power.",
        *site.notes,
    ]
    warnings = [*bench.warnings, *site.warnings]
    if len(curves) > 1 and best in (min(curves), max(curves)):
        warnings.append("The best voltage is at an end of those tried; one beyond may yield more.")
    return StudyResult(
        title=study.description or "Battery voltage",
        answer=f"At {study.site.name or 'this site'}, with a mean wind of "
        f"{factor * site.mean_speed:.1f} m/s, a bank of {best} V yields most: "
        f"{energies[best]:,.0f} kWh a year.{site.caveat}",
        tables={
            "results": Table("Annual energy at the site", results, _UNITS),
            "curves": Table(
                "Power curves",
                pd.DataFrame(points, columns=["voltage", "wind_speed", "power"]),
                _UNITS,
            ),
            "by_wind": Table(
                "Best voltage at Rayleigh sites",
                pd.DataFrame(by_wind, columns=["mean_speed", "best_voltage", "energy"]),
                _UNITS,
            ),
        },
        plots=(
            Plot("Annual energy at the site", "results", "voltage", ("energy",), kind="bar"),
            Plot("Power curves", "curves", "wind_speed", ("power",), group="voltage"),
            Plot("Best voltage against mean wind", "by_wind", "mean_speed", ("best_voltage",)),
        ),
        figures={"best_voltage": best, "energy": energies[best]},
        notes=tuple(notes),
        warnings=tuple(warnings),
    )
