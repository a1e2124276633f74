"""A system: a scenario whose FMUs are built and whose every name and value has been checked."""

from dataclasses import dataclass, field
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from windfmu.cache import digest
from windfmu.component.roles import Role
from windfmu.fmu.recipe import Flavour, Recipe

from .assembly.paths import ComponentPath
from .interface import FmuVariable, Interface

DATA_ENTRY = "resources/data.f64"  # where an FMU of ours has the data of its recipe


class Signal(NamedTuple):
    """One variable of one component."""

    component: str
    variable: str

    def __str__(self) -> str:
        return f"{self.component}.{self.variable}"


@dataclass(frozen=True)
class Member:
    """A component or a junction, as an FMU with its values.

    Attributes:
        path: Its name, with the copies of subsystems that it lies in.
        fmu: The FMU's file.
        interface: What the FMU says about itself.
        values: What its parameters and free inputs are set to. A choice is held by its number.
        step: Its own communication step in seconds, or None if it takes the system's.
        recipe: How to build it again, or None for a ready-made FMU.
        feedthrough: If false, none of its outputs is read between a set and the next step.
        tolerance: The relative tolerance of its solver, if the scenario gives one.
        max_step: The longest step of its solver in model exchange, if the scenario gives one.
        data: The rows that it plays, if they are not inside its FMU but handed to it at the start.
        coming_outputs: The outputs whose value is for the step that begins, as held data's is.
        mean_outputs: Those of them that are their data's mean over that step.
    """

    path: ComponentPath
    fmu: Path
    interface: Interface
    values: dict[str, float | str]
    step: Fraction | None
    recipe: Recipe | None
    feedthrough: bool = True
    tolerance: float | None = None
    max_step: Fraction | None = None
    data: bytes = field(default=b"", repr=False)
    coming_outputs: tuple[str, ...] = ()
    mean_outputs: tuple[str, ...] = ()

    def content_hash(self, hash_of_fmu: str) -> str:
        """The SHA-256 of what it runs: that of its FMU's file, or one of that and its data."""
        return digest(hash_of_fmu, self.data) if self.data else hash_of_fmu

    @property
    def is_junction(self) -> bool:
        """Whether it stands for a node or a sum. That holds after an export and an import too."""
        return bool(self.interface.with_role("junction_total"))

    def start_value(self, name: str) -> float | str | None:
        """A parameter's or an input's value, given or not, as a user would write it."""
        variable = self.interface.variables[name]
        value = self.values.get(name, variable.start)
        if value is None or variable.kind in ("real", "string"):
            return value
        if variable.kind == "boolean":
            return bool(value)
        options = {number: option for option, number in variable.choices.items()}
        return options.get(int(value), int(value))


@dataclass(frozen=True)
class Link:
    """An output that drives an input: target = gain * source + offset."""

    source: Signal
    target: Signal
    gain: float = 1.0
    offset: float = 0.0

    def __str__(self) -> str:
        return f"{self.source} -> {self.target}"


@dataclass(frozen=True)
class Statistic:
    """A figure of the summary: `gain` times the sum of `of` over the sum of `per`, plus `offset`.

    Attributes:
        of: The variables to add up.
        per: Those to divide by, at their final values. With none, nothing is divided.
        take: Which value of `of` counts: "final", "max", "min" or "mean".
        unit: The unit that it is shown in.
        gain: The factor that converts it to that unit.
        offset: What that conversion adds, as from K to degC.
    """

    of: list[Signal]
    per: list[Signal]
    take: str
    unit: str
    gain: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Schedule:
    """The `simulation` table, with exact times in seconds.

    Attributes:
        start: When the run begins.
        stop: When it ends.
        step: The communication step, or the first one if it is adaptive.
        record_interval: The time between rows. With a fixed step it is a whole number of steps.
        statistics: Whether a row holds its interval's mean and extremes, in place of samples.
        jacobi: Whether all members step with the old outputs, in place of Gauss-Seidel.
        solve_loops: Whether algebraic loops are solved, in place of closing one step late.
        tolerance: That of the adaptive step, or None if the step is fixed.
        threads: How many FMUs may step at once. With None, measuring decides.
    """

    start: Fraction
    stop: Fraction
    step: Fraction
    record_interval: Fraction
    statistics: bool
    jacobi: bool
    solve_loops: bool
    tolerance: float | None
    threads: int | None = None


@dataclass
class System:
    """All that the master needs to run a scenario.

    Attributes:
        origin: What error messages call the scenario.
        flavour: The kind of FMU that its models were built as.
        schedule: Its times, and how it is stepped.
        members: The components and then the junctions, by their names.
        links: By their targets.
        events: The values that are set at each time, in the order of time.
        recorded: The variables that make up a row of the results.
        figures: The figures of the summary, by their names.
        notes: What a user may want to know of it.
        notes_on_files: Those of the notes that say how its data files were read.
        warnings: What puts its results in doubt.
        date: The calendar time of time 0, if it has one.
    """

    origin: str
    flavour: Flavour
    schedule: Schedule
    members: dict[str, Member] = field(default_factory=dict)
    links: dict[Signal, Link] = field(default_factory=dict)
    events: dict[Fraction, dict[Signal, float | str]] = field(default_factory=dict)
    recorded: list[Signal] = field(default_factory=list)
    figures: dict[str, Statistic] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    notes_on_files: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    date: datetime | None = None

    def find(self, role: Role) -> list[Signal]:
        """Every variable that has a role, in the order of the members."""
        return [
            Signal(name, variable)
            for name, member in self.members.items()
            for variable in member.interface.with_role(role)
        ]

    def start_values(self, component: str) -> dict[str, float | str]:
        """What a member is set to before the start.

        A partner's free inputs are set to their start values too, since its binary may start them
        at other values than its description says.
        """
        member = self.members[component]
        if member.interface.ours:
            return member.values
        variables = member.interface.variables
        given = {variables[name].place for name in member.values}  # so that aliases count too
        idle: dict[str, float | str] = {}
        for name in member.interface.named("input"):
            variable = variables[name]
            is_free = variable.place not in given and Signal(component, name) not in self.links
            if is_free and variable.start is not None:
                idle[name] = variable.start
        return idle | member.values

    def variable(self, signal: Signal) -> FmuVariable:
        """What the member's FMU says about one of its variables."""
        return self.members[signal.component].interface.variables[signal.variable]
