"""Fits PowerHouse's preset `chevak` to two periods of that plant's logs, and draws the others.

It rewrites models/plant/_power_house_presets.py and docs/images/chevak.png, and prints every
period's figures. It needs the folder `shared` beside the clone, and takes about a minute.
"""

from pathlib import Path
from typing import Any

import chevak
import pandas as pd
from matplotlib import rcParams
from matplotlib.figure import Figure
from PIL import Image
from scipy.optimize import Bounds, differential_evolution

ROOT = Path(__file__).parents[1]
LITRES_PER_KWH = 0.290  # in 2017; Alaska Energy Statistics, table 2.3
LITRE_PER_KWH = 1e-3 / chevak.KWH  # in m3/J
RATINGS = [505e3, 499e3, 824e3]
# The logs cannot tell a reserve on the load from a lower start_loading, so that takes both.
KNOWN = {"rated_power": RATINGS, "priority": [2, 1, 3], "sequence": "add", "load_reserve": 0}
# What the search moves: its lowest and highest value, and the step between values.
SEARCHED = {
    "wind_reserve": (0.4, 1.0, 0.05),
    "start_loading": (0.68, 0.82, 0.005),
    "hysteresis": (0.0, 0.1, 0.005),
    "start_time": (60, 600, 60),
    "stop_time": (300, 3600, 300),
    "minimum_run_time": (0, 7200, 900),
}
STARTS_WEIGHT = 0.1  # starts are few, and so count less than hours and minutes
HOURS_WEIGHT = 0.3
MODULE = '''"""The preset of a real power house. tools/fit_chevak.py writes this file."""

from windfmu.component import Preset

PRESETS = {{
    "chevak": Preset(
        "The plant of Chevak, Alaska. Its rules are fitted to 70 days of its logs, from February, "
        "April and May 2017. Its fuel_slope gives the 0.290 L/kWh that Alaska Energy Statistics "
        "reports for that year. Data: Alaska Center for Energy and Power, MiGRIDS, MIT licence.",
        {{
{values}
        }},
        assumed=("fuel_intercept",),
    ),
}}
'''


def _read_off() -> dict[str, float]:
    """The least load and the boiler's rating, which the logs show as they stand."""
    rows = pd.concat(map(chevak.log, chevak.FITTED))
    diesel = rows[chevak.GENSETS].sum(axis=1)
    least = diesel[diesel > chevak.RUNS_ABOVE].quantile(0.001)
    return {
        "minimum_load": round(float(1e3 * least / RATINGS[1]), 3),
        "boiler_rating": float(1e3 * rows["boiler"].max()),
    }


def _misfit(values: dict[str, Any]) -> float:
    """How far the fitted periods' running sets are from the logs'."""
    misfit = 0.0
    for period in chevak.FITTED:
        rows, logged = chevak.simulated(period, values), chevak.log(period)
        ours, theirs = chevak.totals(rows), chevak.totals(logged)
        misfit += 1 - chevak.right_count(rows, logged)
        misfit += HOURS_WEIGHT * abs(ours.second_hours / theirs.second_hours - 1)
        misfit += STARTS_WEIGHT * abs(ours.second_starts / theirs.second_starts - 1)
    return misfit


def _rules(fixed: dict[str, Any]) -> dict[str, float]:
    """The searched values that fit best. Starts come in whole numbers, so no slope can guide."""

    def values_at(steps: Any) -> dict[str, float]:
        each = zip(SEARCHED.items(), steps, strict=True)
        return {name: round(low + int(count) * step, 6) for (name, (low, _, step)), count in each}

    def misfit_at(steps: Any) -> float:
        return _misfit(fixed | values_at(steps))

    most_steps = [round((high - low) / step) for low, high, step in SEARCHED.values()]
    found = differential_evolution(
        misfit_at,
        bounds=Bounds(0, most_steps),
        integrality=[True] * len(SEARCHED),
        popsize=3,
        maxiter=15,
        polish=False,
        seed=1,
    )
    return values_at(found.x)


def _fuel_line(values: dict[str, Any]) -> dict[str, float]:
    """The slope that gives the reported fuel in the fitted periods, with an assumed intercept."""
    trial = {"fuel_intercept": 0.02 * LITRE_PER_KWH, "fuel_slope": 0.25 * LITRE_PER_KWH}
    rows = pd.concat(chevak.simulated(period, values | trial) for period in chevak.FITTED)
    trial["fuel_slope"] += (LITRES_PER_KWH - chevak.litres_per_kwh(rows)) * LITRE_PER_KWH
    return {name: float(f"{value:.4g}") for name, value in trial.items()}


def _draw(values: dict[str, Any]) -> None:
    """Each held-out period: the sets' output as a stack, in the log and below it simulated."""
    rcParams["date.converter"] = "concise"
    figure = Figure((12, 5), dpi=80, layout="constrained")
    grid = figure.subplots(2, 2, sharex="col", sharey=True, width_ratios=(3, 1))
    order = ["genset2", "genset1", "genset3", "wind"]
    colours = ["#555555", "#d9822b", "#8c564b", "#7fb2e5"]
    for column, period in zip(grid.T, chevak.HELD_OUT, strict=True):
        both = {"Log": chevak.log(period), "windfmu": chevak.simulated(period, values)}
        for axes, (title, rows) in zip(column, both.items(), strict=True):
            means = rows.resample("10min").mean()
            axes.stackplot(means.index, means[order].clip(lower=0).T, labels=order, colors=colours)
            axes.set_title(title, size=10)
            axes.set_xticks(means.at_time("00:00").index)
            axes.margins(x=0)
    for axes in grid[:, 0]:
        axes.set_ylabel("power (kW)")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    path = ROOT / "docs" / "images" / "chevak.png"
    figure.savefig(path)
    Image.open(path).convert("RGB").quantize(32).save(path, optimize=True)


def main() -> None:
    values: dict[str, Any] = KNOWN | _read_off()
    values |= _rules(values)
    values |= _fuel_line(values)
    lines = [
        f'            "{name}": {value!r},'.replace("'", '"') for name, value in values.items()
    ]
    source = MODULE.format(values="\n".join(lines))
    (ROOT / "models" / "plant" / "_power_house_presets.py").write_text(source, encoding="utf-8")
    _draw(values)
    for period in (*chevak.FITTED, *chevak.HELD_OUT):
        ours, logged = chevak.simulated(period, values), chevak.log(period)
        print(f"{period}: {100 * chevak.right_count(ours, logged):.1f} % of the minutes are right")
        print(f"  log      {chevak.totals(logged)}")
        print(f"  windfmu  {chevak.totals(ours)}, {chevak.litres_per_kwh(ours):.3f} L/kWh")


if __name__ == "__main__":
    main()
