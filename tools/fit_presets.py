"""Fits presets to measurements: python tools/fit_presets.py [NAME]...

It rewrites them in models/_fitted_presets.py, and draws their held-out tests in docs/images/.
It needs the folder `shared` beside the clone, and takes about three minutes for all.
"""

import math
import runpy
import sys
import tempfile
import textwrap
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

import laboratory
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from windfmu.component import Preset
from windfmu.studies import StudyResult, run_study
from windfmu.studies.output import as_text

ROOT = Path(__file__).parents[1]
PRESETS = ROOT / "models" / "_fitted_presets.py"
WATER = 1e-6  # its kinematic viscosity, in m2/s
LINE_LENGTH = 100  # of the module that is written
_UNH = (
    "Its Cp tables are fitted to tows through water at 0.4, 0.8 and 1.2 m/s, and hold in air at "
    "the same Reynolds numbers. Data: {}, CC BY 4.0."
)


class Provenance(NamedTuple):
    """What a preset says of itself.

    Attributes:
        group: The dictionary that holds it, in the module that is written.
        description: What was measured, and the data's credit.
        assumed: The parameters that the data cannot tell, separated by spaces.
    """

    group: str
    description: str
    assumed: str


ORIGINS = {
    "lg_m50": Provenance(
        "BATTERY_PRESETS",
        "One LG M50 lithium-ion cell of 5 A.h, fitted to discharges and charges at 0.1 to 2 C and "
        "0 to 45 degC. Data: W. D. Widanage, Simscape-Battery-Library, MIT licence; see also "
        "Brosa Planella, Sheikh and Widanage, Electrochimica Acta 388 (2021) 138524.",
        "heat_capacity overcharge_rise cycle_life calendar_life charge_voltage "
        "shortest_charge_time",
    ),
    "bboxx17": Provenance(
        "BATTERY_PRESETS",
        "One BBOXX lead-acid block of 12 V and 17 A.h, fitted to three cycles at 1 to 3 A near "
        "25 degC. This block lost over 2 % of its capacity in each deep cycle, and cycle_life says "
        "so: give your own for a design. Data: Sulzer, Chapman, Please, Howey and Monroe (2019), "
        "arXiv:1902.01774, BSD 3-Clause licence.",
        "heat_capacity cooling resistance_activation pair_activation diffusion_activation "
        "cold_loss calendar_life charge_voltage shortest_charge_time",
    ),
    "maxwell25": Provenance(
        "SUPERCAPACITOR_PRESETS",
        "One Maxwell cell of 25 F, fitted to discharges at 0.3 and 3 A. It holds up to 3 V. Data: "
        "A. Hanschek and co-authors, doi:10.5281/zenodo.19221698, CC BY 4.0.",
        "leakage_resistance",
    ),
    "swrt": Provenance(
        "FITTED_HAWTS",
        "NREL's Small Wind Research Turbine of 10 kW, which furls by thrust, as OpenFAST 5.0.0 "
        "simulates it with rigid blades in air of 1.0 kg/m3. The tables are OpenFAST's. "
        "resting_yaw, furling_thrust and tail_angle are fitted to its loaded steady states. The "
        "turbine's description: NREL, Windward Engineering and the OpenFAST contributors, "
        "Apache License 2.0.",
        "tip_speed_limit yaw_damping",
    ),
    "unh_rvat": Provenance(
        "FITTED_VAWTS",
        "The UNH-RVAT, a cross-flow rotor of 1 m by 1 m with three wide blades. "
        + _UNH.format("P. Bachant and M. Wosnik (2016), doi:10.6084/m9.figshare.1286960.v5"),
        "inertia brake_torque",
    ),
    "unh_rm2": Provenance(
        "FITTED_VAWTS",
        "A model of the RM2 cross-flow rotor, with three tapered blades. "
        + _UNH.format("Bachant, Wosnik, Gunawan and Neary (2016), doi:10.6084/m9.figshare.1373899"),
        "inertia brake_torque",
    ),
}
CROSS_FLOW_HEIGHTS = {"unh_rvat": 1.0, "unh_rm2": 0.807}  # m


def _rounded(value: Any) -> Any:
    """A number, or the points of a table, to five significant digits."""
    if isinstance(value, list):
        return [tuple(map(_rounded, point)) for point in value]
    return float(f"{value:.5g}")


def _fitted(result: StudyResult) -> dict[str, Any]:
    """The parameters in a fit's `fitted.toml`. Of a fitted scenario, those of its rotor."""
    file = tomllib.loads(result.files["fitted.toml"])
    if "components" in file:
        file = file["components"]["rotor"]
    values = file["parameters"]
    values.pop("initial_soc", None)  # it belongs to the test, not to the cell
    return {key: _rounded(value) for key, value in values.items()}


def _cross_flow_values(name: str, results: list[StudyResult]) -> dict[str, Any]:
    """One rotor from the fits at each tow speed, which give it a Cp table each."""
    values = _fitted(results[0])
    for number, result in enumerate(results[1:], 2):
        values[f"cp_table_{number}"] = _fitted(result)["cp_table"]
    diameter = 2 * values["radius"]
    values["reynolds_numbers"] = [round(diameter * each / WATER) for each in laboratory.TOW_SPEEDS]
    return values | {"height": CROSS_FLOW_HEIGHTS[name], "inertia": 1.0, "brake_torque": 50.0}


def _list_lines(values: list[Any], indent: int) -> list[str]:
    """A list's elements, on lines that break between two points but never inside one."""
    glued = str(values)[1:-1].replace(", ", ",_").replace("),_", "), ")
    lines = textwrap.wrap(glued, LINE_LENGTH - 1 - indent)
    return [" " * indent + line.replace(",_", ", ") for line in lines]


def _preset_lines(name: str, preset: Preset) -> list[str]:
    """One entry of a dictionary of presets, as source code."""
    lines = [f'    "{name}": Preset(']
    *first, last = textwrap.wrap(preset.description, LINE_LENGTH - 12, break_on_hyphens=False)
    lines += [f'        "{line} "' for line in first]
    lines += [f'        "{last}",', "        {"]
    for key, value in preset.values.items():
        if isinstance(value, list):
            lines += [f'            "{key}": [', *_list_lines(value, 16), "            ],"]
        else:
            lines.append(f'            "{key}": {value},')
    lines += ["        },", "        assumed=("]
    assumed = " ".join(f'"{key}",' for key in preset.assumed)
    lines += [f"            {line}" for line in textwrap.wrap(assumed, LINE_LENGTH - 14)]
    return [*lines, "        ),", "    ),"]


def _source(groups: dict[str, dict[str, Preset]]) -> str:
    """The text of the presets' module."""
    lines = [
        '"""Presets that are fitted to measurements. tools/fit_presets.py writes this file."""',
        "",
        "from windfmu.component import Preset",
        "",
        "# fmt: off",
    ]
    for group, presets in groups.items():
        lines.append(f"{group}: dict[str, Preset] = {{")
        for name, preset in presets.items():
            lines += _preset_lines(name, preset)
        lines.append("}")
    return "\n".join(lines) + "\n"


class Comparison(NamedTuple):
    """One panel of a picture: measured and simulated values against x, and the two axes' labels."""

    title: str
    labels: tuple[str, str]
    x: Any
    measured: Any
    simulated: Any


def _held_out(result: StudyResult) -> list[Comparison]:
    """A panel for each plot that a fit makes of a held-out test."""
    panels = []
    for plot in result.plots:
        table = result.tables[plot.table]
        if not table.title.endswith(" (held out)"):
            continue
        measured, simulated = plot.y[:2]
        rows = table.data.dropna(subset=measured)
        x, x_unit = rows[plot.x], table.units[plot.x]
        if x_unit == "s" and np.ptp(x) > 2 * 3600:
            x, x_unit = x / 3600, "h"
        quantity = measured.split()[1]  # the column is called "measured voltage", for example
        labels = f"{plot.x} ({x_unit})", f"{quantity} ({table.units[measured]})"
        title = table.title.removesuffix(" (held out)")
        panels.append(Comparison(title, labels, x, rows[measured], rows[simulated]))
    return panels


def _between_speeds(name: str, values: dict[str, Any]) -> list[Comparison]:
    """A panel for each tow speed that lies between those that a cross-flow rotor is fitted to."""
    rotor = name.removeprefix("unh_").upper()
    panels = []
    for speed in (0.6, 1.0):
        rows = laboratory.tows(rotor, speed).sort_values("tsr")
        cp = laboratory.towed(values | {"viscosity": WATER}, speed, rows["tsr"])
        labels = "tip-speed ratio", "Cp"
        panels.append(Comparison(f"{rotor} at {speed} m/s", labels, rows["tsr"], rows["cp"], cp))
    return panels


def _draw(panels: list[Comparison], path: Path, reference: str) -> None:
    """Writes the panels as one picture. `reference` is what its legend calls the outside values."""
    columns = 4 if len(panels) > 6 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure = Figure((3 * columns, 2.3 * rows), dpi=80, layout="constrained")
    for i, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, i, xlabel=panel.labels[0], ylabel=panel.labels[1])
        axes.plot(panel.x, panel.measured, "o", ms=2.5, color="0.6", label=reference)
        axes.plot(panel.x, panel.simulated, lw=1, color="#0b5cad", label="windfmu")
        axes.set_title(panel.title, size=10)
    figure.axes[0].legend(fontsize=8, frameon=False)
    figure.savefig(path)
    Image.open(path).convert("RGB").quantize(16).save(path, optimize=True)


def _run_fits(name: str) -> list[StudyResult]:
    results = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for number, study in enumerate(getattr(laboratory, name)(folder)):
            results.append(run_study(study, out=folder / str(number)))
    return results


def main(names: list[str]) -> None:
    written = runpy.run_path(str(PRESETS))  # the presets that are not fitted again stay as they are
    groups = {each.group: written[each.group] for each in ORIGINS.values()}
    for name in names:
        results = _run_fits(name)
        print(*map(as_text, results), sep="\n\n")
        if name in CROSS_FLOW_HEIGHTS:
            values = _cross_flow_values(name, results)
            panels = _between_speeds(name, values)
        else:
            values = _fitted(results[-1])
            panels = _held_out(results[-1])

        origin = ORIGINS[name]
        preset = Preset(origin.description, values, assumed=origin.assumed.split())
        groups[origin.group][name] = preset
        PRESETS.write_text(_source(groups), encoding="utf-8")
        reference = "OpenFAST" if name == "swrt" else "measured"
        _draw(panels, ROOT / "docs" / "images" / f"{name}.png", reference)


if __name__ == "__main__":
    main(sys.argv[1:] or list(ORIGINS))
