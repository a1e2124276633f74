"""Draws docs/images/openfast_5mw.png: PitchTurbine beside three runs of OpenFAST.

It needs the folder `shared` beside the clone. The tests take the same runs from here.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import windfmu

ROOT = Path(__file__).parents[1]
RUNS = ROOT.parent / "shared/reference/openfast_5mw"
PICTURE = ROOT / "docs/images/openfast_5mw.png"
TITLES = {"stair": "Steps of wind", "t08": "Turbulence at 8 m/s", "t18": "Turbulence at 18 m/s"}
# For each of our outputs: OpenFAST's column, its label, and the factor from SI to its unit.
COLUMNS = {
    "power": ("power_kW", "Power (kW)", 1e-3),
    "speed": ("generator_rpm_slow", "Speed (rpm)", 30 / np.pi),
    "pitch": ("pitch_deg", "Pitch (deg)", 180 / np.pi),
    "thrust": ("thrust_kN", "Thrust (kN)", 1e-3),
}
SETTLING = 40  # s; OpenFAST starts with straight blades and an untwisted shaft


def beside_openfast(name: str) -> pd.DataFrame:
    """One of OpenFAST's runs by time, with our outputs on its disc's wind, in its units."""
    theirs = pd.read_csv(RUNS / f"openfast_{name}.csv")
    start = {"initial_speed": f"{theirs.generator_rpm_slow[0]} rpm"}
    scenario = windfmu.Scenario(
        simulation=windfmu.Simulation(stop=theirs.time.iloc[-1], step=0.1, record_interval=0.1),
        components={
            "wind": windfmu.Data(frame=theirs[["time", "disc_wind"]], units={"disc_wind": "m/s"}),
            "turbine": windfmu.Model(model="PitchTurbine", preset="nrel5mw", parameters=start),
        },
        connections=["wind.disc_wind -> turbine.wind_speed"],
    )
    ours = windfmu.run(scenario).table
    for output, (_, _, factor) in COLUMNS.items():
        theirs[output] = factor * ours[f"turbine.{output}"].to_numpy()
    return theirs[theirs.time >= SETTLING].set_index("time")


def main() -> None:
    figure = Figure(figsize=(12, 7), layout="constrained")
    panels = figure.subplots(len(COLUMNS), len(TITLES), sharex="col")
    for column, (name, title) in zip(panels.T, TITLES.items(), strict=True):
        both = beside_openfast(name)
        for panel, (output, (theirs, label, _)) in zip(column, COLUMNS.items(), strict=True):
            panel.plot(both[theirs], color="0.6", linewidth=1, label="OpenFAST")
            panel.plot(both[output], color="tab:blue", linewidth=1, label="PitchTurbine")
            panel.set_ylabel(label)
        column[0].set_title(title)
        column[-1].set_xlabel("Time (s)")
    panels[0, 0].legend()
    figure.savefig(PICTURE, dpi=80)


if __name__ == "__main__":
    main()
