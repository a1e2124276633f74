"""A system: a scenario whose FMUs are built and whose every name and value has been checked."""

from dataclasses import dataclass, field
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from windfmu.fmu.recipe import Flavour, Recipe

from .interface import Interface, Variable


class Signal(NamedTuple):
    """One variable of one component."""

    component: str
    variable: str

    def __str__(self) -> str:
        return f"{self.component}.{self.variable}"


@dataclass(frozen=True)
class Member:
    """A component, as an FMU with its values."""

    fmu: Path
    interface: Interface
    values: dict[str, float | str]
    step: Fraction | None
    recipe: Recipe | None  # how to build it again; None for a ready-made FMU
    feedthrough: bool = True  # if not, nothing is read between a set and the next step
    tolerance: float | None = None

    @property
    def is_junction(self) -> bool:
        """Whether it stands for a node or a sum. That holds after an export and an import too."""
        return self.interface.ours and self.interface.model in ("PortNode", "SignalSum")

    def start_value(self, name: str) -> float | str | None:
        """A parameter's or an input's value, given or not, as a user would write it."""
        variable = self.interface.variables[name]
        value = self.values.get(name, variable.start)
        if value is None or variable.kind in ("real", "string"):
            return value
        options = {number: option for option, number in variable.choices.items()}
        return bool(value) if variable.kind == "boolean" else options.get(int(value), int(value))


@dataclass(frozen=True)
class Link:
    source: Signal
    target: Signal
    gain: float = 1.0
    offset: float = 0.0

    def __str__(self) -> str:
        return f"{self.source} -> {self.target}"


@dataclass(frozen=True)
class Statistic:
    """A figure of the summary: `gain` times the sum of `of`, over the sum of `per`."""

    of: list[Signal]
    per: list[Signal]
    take: str
    unit: str
    gain: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Schedule:
    """The `simulation` table, with exact times."""

    start: Fraction
    stop: Fraction
    step: Fraction
    record_interval: Fraction
    statistics: bool
    jacobi: bool
    solve_loops: bool
    tolerance: float | None
    threads: int | None = None  # with None, measuring decides


@dataclass
class System:
    origin: str
    flavour: Flavour
    schedule: Schedule
    members: dict[str, Member] = field(default_factory=dict)
    links: dict[Signal, Link] = field(default_factory=dict)  # by their target
    events: dict[Fraction, dict[Signal, float | str]] = field(default_factory=dict)  # in order
    recorded: list[Signal] = field(default_factory=list)
    figures: dict[str, Statistic] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    date: datetime | None = None  # of time 0
    plain: dict[str, str] = field(default_factory=dict)  # of subsystems' members, for every copy

    def start_values(self, component: str) -> dict[str, float | str]:
        """What a component is set to. So are a partner's idle inputs, where binaries can differ."""
        member = self.members[component]
        known = member.interface.variables
        if member.interface.ours:
            return member.values
        given = {known[name].place for name in member.values}
        idle = {
            name: start
            for name in member.interface.named("input")
            if (start := known[name].start) is not None
            and known[name].place not in given
            and Signal(component, name) not in self.links
        }
        return idle | member.values

    def variable(self, signal: Signal) -> Variable:
        return self.members[signal.component].interface.variables[signal.variable]
