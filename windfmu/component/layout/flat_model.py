"""What a layout holds: its slots, the FMU's variables, and the kernel's work."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..arrays import elements
from ..declarations.table import TableForm, table_scalars
from ..equations import EnergyTerm
from ..model import Component
from ..port_kinds import PortKind
from ..scope import Formula, Scope
from ..slots import TOLERANCE
from ..variable import ModelError, Value, Variable, spread


class Start(NamedTuple):
    """How a state or a total gets its first value.

    Attributes:
        slot: Its first slot.
        formula: Gives the list of its values, which for a scalar has one.
    """

    slot: int
    formula: Formula


@dataclass(frozen=True)
class Integrated:
    """A continuous state or a total, as the integrator needs it.

    Attributes:
        variable: Its name and slot, whether the FMU shows it or not.
        place: The "file:line" of its rate, for messages. It is empty for an energy that the layout
            adds.
        rate: Its time derivative.
        lowest: Its lower bound, if it has one.
        highest: Its upper bound, if it has one.
        nominal: The size below which its error counts absolutely.
    """

    variable: Variable
    place: str
    rate: Formula
    lowest: Formula | None = None
    highest: Formula | None = None
    nominal: float = 1.0

    @property
    def slot(self) -> int:
        return self.variable.slot


@dataclass(frozen=True)
class Flow:
    """An output that the energy audit reads: a port's energy, a loss, a supply or the store.

    Attributes:
        name: The name of the port or the equation, such as "terminals".
        variable: The output that holds the energy, such as "terminals_energy".
        term: Its term in the balance. A port's is "in" or "out".
        through: A port's variable that adds up in a node.
        across: A port's variable that a node shares, if there is one.
        kind: A port's kind. It is None for anything else.
        inertia: An AC port's variable for its inertia, if it has one.
    """

    name: str
    variable: str
    term: EnergyTerm | str
    through: str = ""
    across: str = ""
    kind: PortKind | None = None
    inertia: str = ""

    @property
    def port_variables(self) -> tuple[str, ...]:
        """The inputs and outputs that a node connects. Only a port has any."""
        return tuple(name for name in (self.through, self.across, self.inertia) if name)


@dataclass(frozen=True)
class WatchedLimit:
    """An operating limit, with the variables that record where it was passed the most.

    Attributes:
        variable: The name of the input or output that is watched.
        description: What the limit is, for the warning.
        formulas: Those of the watched value, its lower limit and its upper limit.
        kept: The variables that hold the "worst" value, the "limit" that it passed, and the "time".
        ends: The variables that hold the limit's "at_least" and "at_most", if the FMU shows them.
    """

    variable: str
    description: str
    formulas: tuple[Formula, Formula, Formula]
    kept: dict[str, Variable]
    ends: dict[str, str]


class FlatModel:
    """The slots that have been given out, and all that is to be worked out from them.

    It starts empty, and the other modules of this package fill it.

    Attributes:
        model: The model's class.
        size: The number of slots.
        variables: The FMU's variables, by full name.
        arrays: The size of each array, whether the FMU shows it or not, by its full name.
        tables: The form of each `Table`, by its full name.
        memories: The name of what each slot holds, for those that the model carries through time.
        scopes: That of the model itself, and those of all its parts.
        starts: How each state and total gets its first value.
        states: The continuous states.
        totals: The totals, with the energy of each port, loss, supply and delivery.
        computed: The formula of each `@output` and of the two energy sums, by slot.
        requirements: The conditions on the parameters, each after its message.
        named_elements: By a requirement's index, the numbers that go into its message.
        flows: The outputs that the energy audit reads.
        stores: The formula of each `@store`.
        watches: The operating limits.
        recorded_only_by_name: The outputs that a run records only if they are named.
    """

    def __init__(self, model: type[Component]) -> None:
        self.model = model
        self.size = TOLERANCE + 1  # the last of the slots that every model has
        self.variables: dict[str, Variable] = {}
        self.arrays: dict[str, int] = {}
        self.tables: dict[str, TableForm] = {}
        self.memories: dict[int, str] = {}
        self.scopes: list[Scope] = []
        self.starts: list[Start] = []
        self.states: list[Integrated] = []
        self.totals: list[Integrated] = []
        self.computed: dict[int, Formula] = {}
        self.requirements: list[tuple[str, Formula]] = []
        self.named_elements: dict[int, Formula] = {}
        self.flows: list[Flow] = []
        self.watches: list[WatchedLimit] = []
        self.stores: list[Formula] = []
        self.recorded_only_by_name: list[str] = []

    def allocate(self, count: int = 1) -> int:
        """Give out some more slots, and return the first of them."""
        first = self.size
        self.size += count
        return first

    def show(self, variable: Variable, name: str, slot: int) -> None:
        """Make a slot a variable of the FMU."""
        if name in self.variables:
            raise ModelError(
                f"{name} is declared twice; stored_energy, lost_energy and the "
                "NAME_energy of each port and loss are made for you"
            )
        if not name.isascii():
            raise ModelError(f"{name}: FMI allows only ASCII in a variable's name")
        self.variables[name] = replace(variable, name=name, slot=slot)

    def add_output(self, variable: Variable, name: str, formula: Formula) -> None:
        """Add an output that is worked out anew for each instant."""
        slot = self.allocate()
        self.show(variable, name, slot)
        self.computed[slot] = formula

    def numbers(self, values: Mapping[str, Value]) -> dict[str, float]:
        """Check values for parameters and inputs, and split them into scalars.

        Args:
            values: Numbers, flags, options, lists and tables, by name.

        Returns:
            The number for each slot, by the name of its variable.
        """
        numbers = {}
        for name, value in values.items():
            if name in self.arrays:
                value = elements(name, self.arrays[name], value)
            scalars = table_scalars(self.tables, name, value) or spread(name, value, self.variables)
            for key, scalar in scalars.items():
                if key not in self.variables or not self.variables[key].settable:
                    raise ModelError(f"{self.model.__name__} has no parameter or input {key}")
                numbers[key] = self.variables[key].number(scalar)
        return numbers

    def set_defaults(self, values: Mapping[str, Value]) -> None:
        """Replace the defaults of some parameters and inputs."""
        for name, number in self.numbers(values).items():
            self.variables[name] = replace(self.variables[name], start=number)
