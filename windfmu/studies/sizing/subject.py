"""The scenario that is sized, and what its components declare."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from windfmu.component.roles import Role
from windfmu.errors import InputError, at
from windfmu.studies.common.cases import Json
from windfmu.studies.common.subject import Subject
from windfmu.system.definition.draft import Draft
from windfmu.system.definition.scenario import draft_of
from windfmu.system.system import Member, Signal
from windfmu.units import UnitError, convert


class Meter(NamedTuple):
    """A variable whose change over a run is read, such as the fuel burnt.

    Attributes:
        signal: The variable, with its component's plain name.
        gain: The factor from its own unit to the one that the study counts in.
    """

    signal: Signal
    gain: float


@dataclass(frozen=True, eq=False)
class SizingSubject(Subject):
    """A scenario in which components go by their plain names.

    A plain name, such as "turbine.rotor", stands for that component in all copies of a subsystem.
    The number of copies can differ from one design to the next.
    """

    @cached_property
    def _draft(self) -> Draft:
        return draft_of(self.scenario)

    @cached_property
    def members(self) -> dict[str, Member]:
        """The first copy of each component, by its plain name."""
        first_copies: dict[str, Member] = {}
        for name, component in self.assembly.components.items():
            first_copies.setdefault(component.path.plain, self.system.members[name])
        return first_copies

    def copies(self, name: str, components: Iterable[str]) -> list[str]:
        """The components that a plain name stands for.

        Args:
            name: The plain name.
            components: The whole names of the components of some run.
        """
        return [each for each in components if self._draft.plain(each) == name]

    def is_single(self, name: str) -> bool:
        """Whether a plain name is a whole name too, so that it stands for just one component."""
        return name in self.system.members

    def find(self, role: Role, component: str | None = None) -> list[Signal]:
        """The variables that have a role.

        Where a model has the role itself, its parts' variables are left out. It is taken to sum
        them up, so they would count twice.

        Args:
            role: The role.
            component: The plain name of the only component to look in.
        """
        found = []
        for name, member in self.members.items():
            if component in (None, name):
                variables = member.interface.with_role(role)
                own = [variable for variable in variables if "." not in variable]
                found += [Signal(name, variable) for variable in own or variables]
        return found

    def unit(self, signal: Signal) -> str:
        """The unit of a variable, or "" if it states none."""
        return self.members[signal.component].interface.variables[signal.variable].unit

    def meter(self, signal: Signal, unit: str) -> Meter:
        """A meter that reads a variable in some unit.

        Raises:
            InputError: The variable's own unit cannot be converted to that.
        """
        try:
            return Meter(signal, convert(self.unit(signal) or "1", unit)[0])
        except UnitError as error:
            raise InputError(signal.variable, error) from None

    def unserved_meters(self) -> list[Meter]:
        """The meters of the demand that is not met, in J. One that states no unit is in J."""
        meters = []
        for signal in sorted(self.find("unserved_energy"), key=str):
            with at(self.scenario.origin, f"components.{signal.component}"):
                meters.append(self.meter(signal, "J") if self.unit(signal) else Meter(signal, 1.0))
        return meters

    def genset_ratings(self) -> list[Signal]:
        """The rated powers of the components that burn fuel."""
        burners = {signal.component for signal in self.find("fuel_used")}
        return [signal for signal in self.find("power_rating") if signal.component in burners]

    def is_given(self, signal: Signal) -> bool:
        """Whether the scenario itself has a value for a parameter, and not just its preset."""
        first_copy = str(self.members[signal.component].path)
        return self.scenario_sets(Signal(first_copy, signal.variable))

    def number(self, signal: Signal, values: Json) -> float:
        """A parameter's value in a design.

        Args:
            signal: The parameter.
            values: What the design changes in the scenario.
        """
        unchanged = self.members[signal.component].start_value(signal.variable)
        return float(values.get(str(signal), unchanged) or 0)
