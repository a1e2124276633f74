"""A summary's numbers as people read them, for the terminal and the report."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

_ENERGY_UNITS = (("GWh", 3.6e12), ("MWh", 3.6e9), ("kWh", 3.6e6), ("Wh", 3.6e3), ("J", 1.0))
_ENERGY_LABELS = {
    "supplied": "Energy supplied",
    "border": "Net inflow from outside",
    "delivered": "Delivered",
    "lost": "Lost",
    "stored": "Added to stores",
}


def number(value: float) -> str:
    """Four significant digits, or all of a large number's whole part."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value + 0.0:.4g}"


def duration(seconds: float) -> str:
    units = (("d", 86400, 3), ("h", 3600, 1), ("min", 60, 2))
    name, size = next(((n, size) for n, size, least in units if seconds >= least * size), ("s", 1))
    return f"{number(seconds / size)} {name}"


def energy_unit(joules: float) -> tuple[str, float]:
    """A unit that suits energies of this size, and its size in J."""
    return next((each for each in _ENERGY_UNITS if abs(joules) >= each[1]), _ENERGY_UNITS[-1])


def spaced(name: str) -> str:
    """A name as words. A subscript, as in k_l, stays one."""
    return re.sub(r"(?<=[^_]{2})_(?=[^_]{2})", " ", name)


def figure_lines(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    lines = []
    for name, figure in summary["figures"].items():
        unit = "" if figure["unit"] == "1" else figure["unit"]
        text = "undefined" if figure["value"] is None else f"{number(figure['value'])} {unit}"
        lines.append((spaced(name), text.strip()))
    return lines


def plain_names(summary: Mapping[str, Any]) -> dict[str, str]:
    """The name of each component without the numbers of copies, as its scenario gives it."""
    from windfmu.system.definition.draft import Draft

    scenario = Draft(summary["scenario"])
    return {name: scenario.plain(name) for name in summary["components"]}


def _largest_losses(summary: Mapping[str, Any]) -> list[tuple[str, float]]:
    """Those of a twentieth or more. The copies of a subsystem count as one."""
    energy, plain = summary["energy"], plain_names(summary)
    losses: dict[str, float] = defaultdict(float)
    counts = Counter(plain.values())
    for name, component in energy["components"].items():
        for loss, joules in component["lost"].items():
            copies = counts[plain[name]]
            owner = f"{copies:,} × {plain[name]}" if copies > 1 else name
            losses[f"{owner}: {spaced(loss)}"] += joules
    largest = sorted(losses.items(), key=lambda each: -each[1])[:4]
    return [(name, joules) for name, joules in largest if joules >= energy["lost"] / 20 > 0]


def energy_lines(summary: Mapping[str, Any], itemised: bool = True) -> list[tuple[str, str]]:
    energy = summary["energy"]
    if not energy or not energy["components"]:
        return []
    unit, size = energy_unit(energy["entered"])
    percent = float(f"{100 * energy['residual_fraction']:.2g}")
    lines = []
    for key, label in _ENERGY_LABELS.items():
        if energy[key] or key != "border":
            lines.append((label, f"{number(energy[key] / size)} {unit}"))
        for name, joules in _largest_losses(summary) if key == "lost" and itemised else ():
            lines.append((f"\xa0\xa0{name}", f"{number(joules / size)} {unit}"))
    return [*lines, ("Residual", f"{number(percent)} % of what entered")]
