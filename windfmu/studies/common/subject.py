"""The scenario that a study examines, built, with the questions that studies ask of it."""

from dataclasses import dataclass
from functools import cached_property

from windfmu.errors import InputError
from windfmu.system.assembly.assembly import Assembly
from windfmu.system.assembly.flattening import flatten
from windfmu.system.definition.scenario import Scenario
from windfmu.system.system import Signal, System


@dataclass(frozen=True, eq=False)
class Subject:
    """A scenario as it is written, together with the system that was built from it.

    Each kind of study adds the names by which its file calls the variables.

    Attributes:
        scenario: What goes to the workers, and what a user may save.
        system: Its FMUs, with every name and value checked.
    """

    scenario: Scenario
    system: System

    @cached_property
    def assembly(self) -> Assembly:
        """The scenario with its subsystems flattened. It knows where each value is written."""
        return flatten(self.scenario)

    @property
    def duration(self) -> float:
        """The length of a run, in s."""
        return float(self.system.schedule.stop - self.system.schedule.start)

    def scenario_sets(self, signal: Signal) -> bool:
        """Whether the scenario itself gives a variable a value. A preset's value does not count."""
        return self.assembly.origin_of_value(signal) is not None

    def check_free(self, signal: Signal) -> None:
        """Refuses an input that a connection drives, since the study could give it no value."""
        link = self.system.links.get(signal)
        if link:
            raise InputError(f"{link.source} drives it already; take that connection out")
