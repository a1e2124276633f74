"""The flattened form of a scenario, as text. Both a released version and today's import this.

The order of members and links, the junctions' names and the shifted seeds all decide a result's
bits and columns, so each has its place in the text.
"""

from functools import partial
from pathlib import Path

from promises.short_runs import EXAMPLES, SHORT_RUNS, built_in

import windfmu
from windfmu.system.resolve import resolve

RELEASE = Path(__file__).with_name("30269f8")
PINNED = RELEASE / "flattened"


def stored(name):
    return windfmu.load_scenario(RELEASE / "subsystems" / f"{name}.toml")


def with_mast(load, name):
    """A scenario on the example's wind record, which has standard deviations too."""
    scenario = load(name).with_simulation(stop="1 h")
    return scenario.with_wind(EXAMPLES / "synthetic_mast.csv", "Spd40m")


def nested_with_values():
    values = {"row.turbine.wind.seed": 4, "row_1.climate.seed": 8, "spare_2.wind.mean_speed": 5}
    return stored("nested").with_values(values)


# Each case's name, with a function that gives its scenario.
CASES = {name: partial(built_in, name) for name in SHORT_RUNS} | {
    "nested": partial(stored, "nested"),
    "nested_with_values": nested_with_values,
    "nested_with_wind": partial(with_mast, stored, "nested"),
    "overruled": partial(stored, "overruled"),
    "sums": partial(stored, "sums"),
    "five_turbines_with_wind": partial(with_mast, built_in, "five_turbines"),
}


def shown(value):
    """Numbers have 12 digits, which is all of a seed and the same on every machine."""
    return repr(value) if isinstance(value, str) else f"{value + 0.0:.12g}"


def assignments(values):
    return [f"{name} = {shown(value)}" for name, value in values.items()]


def scaling(item):
    """The gain and the offset of a link or a figure, where they do anything."""
    if (item.gain, item.offset) == (1, 0):
        return ""
    return f", times {shown(item.gain)} plus {shown(item.offset)}"


def member_line(name, member):
    step = f" every {member.step} s" if member.step else ""
    values = ", ".join(sorted(assignments(member.values)))
    return f"{name}: {member.interface.model}({values}){step}"


def figure_line(name, figure):
    line = f"{name}: {figure.take} of {', '.join(map(str, figure.of))}"
    if figure.per:
        line += f" per {', '.join(map(str, figure.per))}"
    return f"{line} in {figure.unit}{scaling(figure)}"


def flattened(case):
    """The text for one of `CASES`."""
    system = resolve(CASES[case]())
    sections = {
        "members": [member_line(name, member) for name, member in system.members.items()],
        "links": [
            f"{link.source} -> {link.target}{scaling(link)}" for link in system.links.values()
        ],
        "events": [
            f"at {time} s: {', '.join(assignments(values))}"
            for time, values in system.events.items()
        ],
        "recorded": [str(signal) for signal in system.recorded],
        "figures": [figure_line(name, figure) for name, figure in system.figures.items()],
        "notes": system.notes,
        "warnings": system.warnings,
    }
    lines = []
    for heading, entries in sections.items():
        lines += [f"[{heading}]", *entries, ""]
    return "\n".join(lines)
