"""An operating point: a steady state of a scenario."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from windfmu.errors import InputError, suggest
from windfmu.notebook import card, plain_card
from windfmu.system.assembly.assembly import Assembly
from windfmu.system.definition.scenario import Scenario
from windfmu.system.names import elements_of, find_signal
from windfmu.system.system import Signal, System

from .opened.dynamics import Floats
from .opened.preparation import OpenedSystem
from .participation import Reason


@dataclass(frozen=True)
class TrimRecord:
    """What a trim leaves for a linearisation.

    Attributes:
        assembly: The scenario, for its plain names.
        system: Its own system, for the names that a user may give.
        opened: The system that was solved.
        states: The values of all its states.
        inputs: The values of the free inputs.
        held: What was held.
        left_alone: Why each state that took no part did not.
        resting: The states that a bound or a stop holds.
        on_bound: Those that lie on a bound, and can leave it.
        shared_notes: The notes that hold for a linear model too.
        outside: The variables that lie outside an operating limit.
        warnings: The notes that put the point in doubt.
    """

    assembly: Assembly
    system: System
    opened: OpenedSystem
    states: Floats
    inputs: Mapping[Signal, float]
    held: Sequence[Signal]
    left_alone: Mapping[Signal, Reason]
    resting: Sequence[Signal]
    on_bound: Sequence[Signal]
    shared_notes: Sequence[str]
    outside: Sequence[Signal]
    warnings: Sequence[str]


class OperatingPoint:
    """A steady state of a scenario, as `trim` gives it.

    `point["rotor.speed"]` is any variable's value there, in the variable's own unit. That holds for
    states that are no outputs too. An array's name gives a list.

    Args:
        name: The scenario's name.
        record: What a linearisation needs.
        values: Every variable's value.
        steady: The continuous states that are steady.
        notes: As below.
        write_scenario: Gives `scenario`, when that is first asked for.

    Attributes:
        name: The scenario's name.
        states: The value of each continuous state that is steady, by its name.
        inputs: The value that each free input was given, by its name.
        notes: What was left alone, calmed or held on the way, in whole sentences.
    """

    def __init__(
        self,
        name: str,
        record: TrimRecord,
        values: Mapping[Signal, float | str],
        steady: Sequence[Signal],
        notes: list[str],
        write_scenario: Callable[[], Scenario],
    ) -> None:
        self.name = name
        self.states = {str(signal): float(values[signal]) for signal in steady}
        self.inputs = {str(signal): value for signal, value in record.inputs.items()}
        self.notes = notes
        self._record, self._write_scenario = record, write_scenario
        self._values = {str(signal): value for signal, value in values.items()}

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario that starts at this point, with no events, gusts or changing data.

        Raises:
            InputError: If a ready-made FMU takes no start value for one of its states.
        """
        return self._write_scenario()

    def __getitem__(self, name: str) -> Any:
        if name in self._values:
            return self._values[name]
        system = self._record.opened.system
        elements = elements_of(system, name) or [
            x for x in self._values if x.startswith(f"{name}[")
        ]
        if elements:
            return [self._values[element] for element in elements]
        find_signal(self._record.system, name)  # refuses a name that is wrong
        cause = f"it has no value at a point; {suggest(name, self._values)}"
        raise InputError(name, cause, kind="unknown name")

    def __contains__(self, name: object) -> bool:
        return name in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def unit(self, name: str) -> str:
        """The unit of a variable, or "" if it has none.

        Args:
            name: As "component.variable".
        """
        system = self._record.opened.system
        return system.variable(find_signal(system, name)).unit

    def variables(self) -> dict[str, str]:
        """The names of what was found or held, of the frequencies, and of what passes a limit.

        Each comes with "held", "free", "on a bound", "outside its limits" or "".
        """
        record = self._record
        how = dict.fromkeys(self.states, "")
        how |= {str(signal): "on a bound" for signal in record.resting}
        how |= {str(x): "" for x in record.system.find("frequency") if str(x) not in how}
        how |= {str(signal): "outside its limits" for signal in record.outside}
        how |= {str(signal): "held" for signal in record.held}
        return how | dict.fromkeys(self.inputs, "free")

    def _table(self) -> tuple[list[str], list[list[str]]]:
        how = self.variables()
        rows = [[name, f"{self[name]:.6g}", self.unit(name), text] for name, text in how.items()]
        return ["Variable", "Value", "Unit", ""], rows

    def __repr__(self) -> str:
        return plain_card(f"Operating point of {self.name}", self._table(), notes=self.notes)

    def _repr_html_(self) -> str:
        return card(self.name, "An operating point", self._table(), notes=self.notes)
