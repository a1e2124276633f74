"""Fits presets to measurements: python tools/fit_presets.py [NAME]...

It rewrites them in models/_fitted_presets.py, and draws their held-out tests in docs/images/.
It needs the folder `shared` beside the clone, and takes about three minutes for all.
"""

import runpy
import sys
import tempfile
import textwrap
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

import laboratory
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from windfmu.component import Preset
from windfmu.studies import StudyResult, run_study
from windfmu.studies.output import as_text

ROOT = Path(__file__).parents[1]
PRESETS = ROOT / "models" / "_fitted_presets.py"
WATER = 1e-6  # m2/s
_UNH = (
    "Its Cp tables are fitted to tows through water at 0.4, 0.8 and 1.2 m/s, and hold in air at "
    "the same Reynolds numbers. Data: {}, CC BY 4.0."
)


class Origin(NamedTuple):
    group: str
    description: str
    assumed: str


ORIGINS = {
    "lg_m50": Origin(
        "BATTERY_PRESETS",
        "One LG M50 lithium-ion cell of 5 A.h, fitted to discharges and charges at 0.1 to 2 C and "
        "0 to 45 degC. Data: W. D. Widanage, Simscape-Battery-Library, MIT licence; see also "
        "Brosa Planella, Sheikh and Widanage, Electrochimica Acta 388 (2021) 138524.",
        "heat_capacity overcharge_rise cycle_life calendar_life charge_voltage "
        "shortest_charge_time",
    ),
    "bboxx17": Origin(
        "BATTERY_PRESETS",
        "One BBOXX lead-acid block of 12 V and 17 A.h, fitted to three cycles at 1 to 3 A near "
        "25 degC. This block lost over 2 % of its capacity in each deep cycle, and cycle_life says "
        "so: give your own for a design. Data: Sulzer, Chapman, Please, Howey and Monroe (2019), "
        "arXiv:1902.01774, BSD 3-Clause licence.",
        "heat_capacity cooling resistance_activation pair_activation diffusion_activation "
        "cold_loss calendar_life charge_voltage shortest_charge_time",
    ),
    "maxwell25": Origin(
        "SUPERCAPACITOR_PRESETS",
        "One Maxwell cell of 25 F, fitted to discharges at 0.3 and 3 A. It holds up to 3 V. Data: "
        "A. Hanschek and co-authors, doi:10.5281/zenodo.19221698, CC BY 4.0.",
        "leakage_resistance",
    ),
    "swrt": Origin(
        "FITTED_HAWTS",
        "NREL's Small Wind Research Turbine of 10 kW, which furls by thrust, as OpenFAST 5.0.0 "
        "simulates it with rigid blades in air of 1.0 kg/m3. The tables are OpenFAST's. "
        "resting_yaw, furling_thrust and tail_angle are fitted to its loaded steady states. The "
        "turbine's description: NREL, Windward Engineering and the OpenFAST contributors, "
        "Apache License 2.0.",
        "tip_speed_limit yaw_damping",
    ),
    "unh_rvat": Origin(
        "FITTED_VAWTS",
        "The UNH-RVAT, a cross-flow rotor of 1 m by 1 m with three wide blades. "
        + _UNH.format("P. Bachant and M. Wosnik (2016), doi:10.6084/m9.figshare.1286960.v5"),
        "inertia brake_torque",
    ),
    "unh_rm2": Origin(
        "FITTED_VAWTS",
        "A model of the RM2 cross-flow rotor, with three tapered blades. "
        + _UNH.format("Bachant, Wosnik, Gunawan and Neary (2016), doi:10.6084/m9.figshare.1373899"),
        "inertia brake_torque",
    ),
}
HEIGHTS = {"unh_rvat": 1.0, "unh_rm2": 0.807}


def _rounded(value: Any) -> Any:
    if isinstance(value, list):
        return [tuple(map(_rounded, point)) for point in value]
    return float(f"{value:.5g}")


def _values(name: str, results: list[StudyResult]) -> dict[str, Any]:
    kept = results if name in HEIGHTS else results[-1:]
    files = [tomllib.loads(each.files["fitted.toml"]) for each in kept]
    values, *others = (
        each.get("components", {"rotor": each})["rotor"]["parameters"] for each in files
    )
    values.pop("initial_soc", None)
    if others:
        values |= {f"cp_table_{i}": each["cp_table"] for i, each in enumerate(others, 2)}
    values = {key: _rounded(value) for key, value in values.items()}
    if others:
        numbers = [round(2 * values["radius"] * speed / WATER) for speed in (1.2, 0.8, 0.4)]
        values |= {"reynolds_numbers": numbers, "height": HEIGHTS[name]}
        values |= {"inertia": 1.0, "brake_torque": 50.0}
    return values


def _wrapped(text: str, indent: int) -> list[str]:
    """Lines that break after a comma, but never inside a point."""
    lines = textwrap.wrap(text.replace(", ", ",_").replace("),_", "), "), 99 - indent)
    return [" " * indent + line.replace(",_", ", ") for line in lines]


def _source(groups: dict[str, dict[str, Preset]]) -> str:
    lines = [
        '"""Presets that are fitted to measurements. tools/fit_presets.py writes this file."""'
    ]
    lines += ["", "from windfmu.component import Preset", "", "# fmt: off"]
    for group, presets in groups.items():
        lines.append(f"{group}: dict[str, Preset] = {{")
        for name, preset in presets.items():
            text = " \n".join(textwrap.wrap(preset.description, 88, break_on_hyphens=False))
            lines += [f'    "{name}": Preset(', *(f'        "{line}"' for line in text.split("\n"))]
            lines[-1] += ","
            lines.append("        {")
            for key, value in preset.values.items():
                if isinstance(value, list):
                    lines += [
                        f'            "{key}": [',
                        *_wrapped(str(value)[1:-1], 16),
                        "            ],",
                    ]
                else:
                    lines.append(f'            "{key}": {value},')
            assumed = textwrap.wrap(" ".join(f'"{key}",' for key in preset.assumed), 86)
            lines += [
                "        },",
                "        assumed=(",
                *(f"            {each}" for each in assumed),
            ]
            lines += ["        ),", "    ),"]
        lines.append("}")
    return "\n".join(lines) + "\n"


class Panel(NamedTuple):
    title: str
    labels: tuple[str, str]
    x: Any
    measured: Any
    simulated: Any


def _held_out(result: StudyResult) -> list[Panel]:
    panels = []
    for plot in result.plots:
        if (table := result.tables[plot.table]).title.endswith(" (held out)"):
            rows = table.data.dropna(subset=plot.y[0])
            x, unit = rows[plot.x], table.units[plot.x]
            if unit == "s" and np.ptp(x) > 7200:
                x, unit = x / 3600, "h"
            labels = f"{plot.x} ({unit})", f"{plot.y[0].split()[1]} ({table.units[plot.y[0]]})"
            title = table.title.removesuffix(" (held out)")
            panels.append(Panel(title, labels, x, rows[plot.y[0]], rows[plot.y[1]]))
    return panels


def _between_speeds(name: str, values: dict[str, Any]) -> list[Panel]:
    data = pd.read_csv(laboratory.MEASURED / "crossflow_unh_cp.csv", dtype={"series": str})
    rotor, panels = name.removeprefix("unh_").upper(), []
    for speed in (0.6, 1.0):
        rows = data[(data["rotor"] == rotor) & data["series"].str.startswith(str(speed))]
        rows = rows.sort_values("tsr")
        cp = laboratory.towed(values | {"viscosity": WATER}, speed, rows["tsr"])
        labels = "tip-speed ratio", "Cp"
        panels.append(Panel(f"{rotor} at {speed} m/s", labels, rows["tsr"], rows["cp"], cp))
    return panels


def _draw(panels: list[Panel], path: Path, reference: str) -> None:
    columns = min(len(panels), 4 if len(panels) > 6 else 3)
    rows = -(-len(panels) // columns)
    figure = Figure((3 * columns, 2.3 * rows), dpi=80, layout="constrained")
    for i, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, i, xlabel=panel.labels[0], ylabel=panel.labels[1])
        axes.plot(panel.x, panel.measured, "o", ms=2.5, color="0.6", label=reference)
        axes.plot(panel.x, panel.simulated, lw=1, color="#0b5cad", label="windfmu")
        axes.set_title(panel.title, size=10)
    figure.axes[0].legend(fontsize=8, frameon=False)
    figure.savefig(path)
    Image.open(path).convert("RGB").quantize(16).save(path, optimize=True)


def main(names: list[str]) -> None:
    written = runpy.run_path(str(PRESETS))
    groups = {each.group: written[each.group] for each in ORIGINS.values()}
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            studies = enumerate(getattr(laboratory, name)(Path(folder)))
            results = [run_study(each, out=Path(folder, str(i))) for i, each in studies]
        print(*map(as_text, results), sep="\n\n")
        values, origin = _values(name, results), ORIGINS[name]
        groups[origin.group][name] = Preset(
            origin.description, values, assumed=origin.assumed.split()
        )
        PRESETS.write_text(_source(groups), encoding="utf-8")
        panels = _between_speeds(name, values) if name in HEIGHTS else _held_out(results[-1])
        reference = "OpenFAST" if name == "swrt" else "measured"
        _draw(panels, ROOT / "docs" / "images" / f"{name}.png", reference)


if __name__ == "__main__":
    main(sys.argv[1:] or list(ORIGINS))
