"""The warning for copies of a subsystem that each make their own weather."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from windfmu.errors import listing

from .assembly.paths import ComponentPath
from .definition.scenario import Scenario, Subsystem
from .system import Signal, System

# Of a made-up wind and a made-up sun. A made-up load has the same role, but is a power.
_WIND_UNIT, _SUN_UNIT = "m/s", "W/m2"
_MOST_NAMED = 3


class _Siblings(NamedTuple):
    """One component, in all the copies that one `count` makes.

    Attributes:
        subsystem: The plain name of the subsystem that has the count.
        around: The copies that this subsystem lies in.
        inside: The component's whole name inside it.
    """

    subsystem: str
    around: tuple[str, ...]
    inside: str


def _is_steady(system: System, name: str) -> bool:
    """Whether a member's turbulence is turned off for the whole run."""
    member = system.members[name]
    intensities = member.interface.with_role("turbulence_intensity")
    for variable in intensities:
        signal = Signal(name, variable)
        varies = signal in system.links or any(signal in each for each in system.events.values())
        if varies or member.start_value(variable) != 0:
            return False
    sources = member.interface.with_role("turbulence_source")
    return bool(intensities) and all(member.start_value(each) == "given" for each in sources)


def _weather_units(system: System, name: str) -> set[str]:
    """The units of the random weather that a member makes. There are none for most members."""
    interface = system.members[name].interface
    units = {interface.variables[each].unit for each in interface.with_role("synthetic")}
    makes_gusts = interface.with_role("hub_wind") or interface.with_role("turbulence_intensity")
    if makes_gusts and not _is_steady(system, name):
        units.add(_WIND_UNIT)
    return {unit for unit in (_WIND_UNIT, _SUN_UNIT) if unit in units}


def _siblings_of(path: ComponentPath, scenario: Scenario) -> Iterator[_Siblings]:
    """A component's siblings under each count around it, unless their separate weather is meant."""
    for depth, copy in enumerate(path.copies):
        subsystem = scenario.components[copy.subsystem]
        assert isinstance(subsystem, Subsystem) and isinstance(subsystem.scenario, Scenario)
        scenario = subsystem.scenario
        if copy.number is None or subsystem.separate_weather:
            continue
        around = path.copies[:depth]
        plain = ComponentPath(copy.subsystem, around).plain
        inside = ComponentPath(path.name, path.copies[depth + 1 :])
        yield _Siblings(plain, tuple(map(str, around)), str(inside))


def warn_of_separate_weather(system: System, scenario: Scenario) -> None:
    """Warns once for each subsystem whose copies have winds or suns with different seeds.

    Args:
        system: One that has its links and events. It gets the warnings.
        scenario: What it is built from, with its subsystems' files read.
    """
    seeds: dict[_Siblings, set[tuple[float | str | None, ...]]] = defaultdict(set)
    sources: dict[str, dict[str, set[str]]] = defaultdict(dict)  # units, by subsystem and source
    for name, member in system.members.items():
        own_seeds = tuple(map(member.start_value, member.interface.with_role("seed")))
        units = _weather_units(system, name)
        if not (own_seeds and units):
            continue
        for siblings in _siblings_of(member.path, scenario):
            seeds[siblings].add(own_seeds)
            if len(seeds[siblings]) > 1:
                sources[siblings.subsystem][member.path.plain] = units

    for subsystem, units_of in sources.items():
        remedy = "one model of the sun"
        if any(_WIND_UNIT in units for units in units_of.values()):
            remedy = "one FarmWind or one WindField"
        system.warnings.append(
            f"Each copy of {subsystem} has weather of its own, from "
            f"{listing(list(units_of), _MOST_NAMED)}, so their sum is steadier than that of "
            f"neighbours. Drive them from {remedy} outside the subsystem, or give it "
            "separate_weather = true if they stand far apart."
        )
