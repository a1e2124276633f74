"""Writes models/rotors/_turbine_table.py: the mean power of hybrid_village's turbine.

It comes from the turbine's dynamics, and takes about two CPU minutes.
"""

from itertools import product
from pathlib import Path

import windfmu
from windfmu.studies import PowerCurveStudy
from windfmu.studies.common.cases import CaseRunner
from windfmu.studies.common.curves import CurveBench

PATH = Path(__file__).parents[1] / "models/rotors/_turbine_table.py"
VOLTAGES = (20, 25, 37, 50, 62, 72, 82, 100, 125, 150)
INTENSITIES = (0.0, 0.15, 0.35)
SPEEDS = (1, 2, 2.5, 3, 3.5, 4, 4.5, 5, 5.5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 16, 20, 30)
_PARTS = ("wind", "rotor", "generator")


def turbine() -> windfmu.Scenario:
    """The village's wind, rotor and rectifier, on a fixed voltage."""
    village = windfmu.load_scenario("hybrid_village")
    return windfmu.Scenario(
        simulation=windfmu.Simulation(stop=1, step=village.simulation.step),
        components={name: village.components[name] for name in _PARTS},
        connections=[
            "wind.speed -> rotor.wind_speed",
            "rotor.speed -> generator.speed",
            "generator.torque -> rotor.load_torque",
        ],
    )


def curve(voltage: float, intensity: float, speeds: tuple[float, ...] = SPEEDS) -> list[int]:
    """The mean power in W at each wind speed, on one DC voltage and in one turbulence."""
    study = PowerCurveStudy.model_validate(
        {"scenario": turbine(), "power": "generator.power", "speeds": speeds, "seeds": 1}
        | {"settle": "15 min", "duration": "12 h" if intensity else "5 min"}
    )
    with CaseRunner(workers=0) as runner:
        variant = {"generator.dc_voltage": voltage}, intensity
        return [round(each.mean) for each in CurveBench(study, runner).measure({"": variant})[""]]


def text() -> str:
    """The text of the table's module."""
    lines = [
        '"""Mean DC power of a Breeze 5000, in W. Written by tools/turbine_table.py."""\n',
        f"VOLTAGES = {tuple(map(float, VOLTAGES))}",
        f"INTENSITIES = {INTENSITIES}",
        "# fmt: off",
        f"SPEEDS = (\n    {', '.join(map(str, SPEEDS))},\n)",
        "# By voltage, then by intensity, then by speed.",
        "POWERS = (",
    ]
    for voltage, intensity in product(VOLTAGES, INTENSITIES):
        powers = curve(voltage, intensity)
        for half in (powers[:12], powers[12:]):  # a whole curve is too long for one line
            lines.append(f"    {', '.join(map(str, half))},")
    lines.append(")\n# fmt: on\n")
    return "\n".join(lines)


if __name__ == "__main__":
    PATH.write_text(text(), encoding="utf-8")
