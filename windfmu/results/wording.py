"""A summary's numbers as people read them, for the terminal and the report."""

import re
from collections import Counter, defaultdict

from windfmu.data.durations import unit_for

from .summary_types import EnergyAudit, RunSummary

_ENERGY_UNITS = (("GWh", 3.6e12), ("MWh", 3.6e9), ("kWh", 3.6e6), ("Wh", 3.6e3), ("J", 1.0))
_ENERGY_LABELS = {
    "supplied": "Energy supplied",
    "border": "Net inflow from outside",
    "delivered": "Delivered",
    "lost": "Lost",
    "stored": "Added to stores",
}
_LEAST_IN_TEXT = {"d": 3, "h": 1, "min": 2}  # so many of a unit of time are worth that unit
_MOST_LOSSES = 4
_LEAST_LOSS = 1 / 20  # of all that was lost
_INDENT = "\xa0\xa0"  # spaces that HTML keeps too


def number(value: float) -> str:
    """A number as text: four significant digits, or all of a large number's whole part."""
    if 1000 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value + 0.0:.4g}"  # adding 0.0 turns -0.0 into 0.0


def duration(seconds: float) -> str:
    """A span of time as text, in a unit that suits it, such as "2.5 h"."""
    name, size = unit_for(seconds, _LEAST_IN_TEXT)
    return f"{number(seconds / size)} {name}"


def energy_unit(joules: float) -> tuple[str, float]:
    """A unit that suits energies of this size, and its size in J."""
    for name, size in _ENERGY_UNITS:
        if abs(joules) >= size:
            return name, size
    return _ENERGY_UNITS[-1]


def spaced(name: str) -> str:
    """A name as words. A subscript, as in k_l, stays one."""
    return re.sub(r"(?<=[^_]{2})_(?=[^_]{2})", " ", name)


def figure_lines(summary: RunSummary) -> list[tuple[str, str]]:
    """The label and the text of each of the scenario's own figures."""
    lines = []
    for name, figure in summary["figures"].items():
        unit = "" if figure["unit"] == "1" else figure["unit"]
        text = "undefined" if figure["value"] is None else f"{number(figure['value'])} {unit}"
        lines.append((spaced(name), text.strip()))
    return lines


def plain_names(summary: RunSummary) -> dict[str, str]:
    """The name of each component without the numbers of copies, as its scenario gives it."""
    from windfmu.system.definition.draft import Draft

    scenario = Draft(summary["scenario"])
    return {name: scenario.plain(name) for name in summary["components"]}


def _largest_losses(energy: EnergyAudit, plain: dict[str, str]) -> list[tuple[str, float]]:
    """The few losses worth naming, in J. The copies of a subsystem count as one.

    Args:
        energy: The audit.
        plain: What `plain_names` gives.
    """
    least = _LEAST_LOSS * energy["lost"]
    if not least > 0:
        return []
    counts = Counter(plain.values())
    losses: dict[str, float] = defaultdict(float)
    for name, component in energy["components"].items():
        copies = counts[plain[name]]
        owner = f"{copies:,} × {plain[name]}" if copies > 1 else name
        for loss, joules in component["lost"].items():
            losses[f"{owner}: {spaced(loss)}"] += joules
    largest = sorted(losses, key=losses.__getitem__, reverse=True)[:_MOST_LOSSES]
    return [(name, losses[name]) for name in largest if losses[name] >= least]


def energy_lines(summary: RunSummary, itemised: bool = True) -> list[tuple[str, str]]:
    """The label and the text of each total of the energy audit. The residual comes last.

    Args:
        summary: A run's summary. If no component declares energy, there are no lines.
        itemised: Whether to list the largest losses under their total.
    """
    energy = summary["energy"]
    if not energy or not energy["components"]:
        return []
    unit, size = energy_unit(energy["entered"])
    lines = []
    for key, label in _ENERGY_LABELS.items():
        if key == "border" and not energy[key]:
            continue
        lines.append((label, f"{number(energy[key] / size)} {unit}"))
        if key == "lost" and itemised:
            for name, joules in _largest_losses(energy, plain_names(summary)):
                lines.append((_INDENT + name, f"{number(joules / size)} {unit}"))
    percent = float(f"{100 * energy['residual_fraction']:.2g}")  # to two significant digits
    lines.append(("Residual", f"{number(percent)} % of what entered"))
    return lines
