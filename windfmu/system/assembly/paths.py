"""Where a component lies among the subsystems, and where an item stands in the user's file."""

from dataclasses import dataclass
from typing import NamedTuple

from windfmu.errors import Place
from windfmu.system.definition.naming import copy_name


class Copy(NamedTuple):
    """One copy of a subsystem. Its number is None where the subsystem has no `count`."""

    subsystem: str
    number: int | None = None

    def __str__(self) -> str:
        return copy_name(self.subsystem, self.number)

    def qualify(self, name: str) -> str:
        """What a name inside this copy is called outside it."""
        return f"{self}.{name}"


@dataclass(frozen=True)
class ComponentPath:
    """A component's whole name. Printed, it reads like "row_1.turbine_2.rotor".

    Attributes:
        name: Its name in the scenario that lists it, such as "rotor".
        copies: The copies of subsystems that it lies in, from the outermost. A component of the top
            scenario has none.
    """

    name: str
    copies: tuple[Copy, ...] = ()

    def __str__(self) -> str:
        return ".".join([*map(str, self.copies), self.name])

    @property
    def plain(self) -> str:
        """The name that stands for this component in all copies, such as "row.turbine.rotor"."""
        return ".".join([*(copy.subsystem for copy in self.copies), self.name])

    def inside(self, copy: Copy) -> "ComponentPath":
        """The path from one level further out, where this one lies in `copy`."""
        return ComponentPath(self.name, (copy, *self.copies))


class Inclusion(NamedTuple):
    """A subsystem as its parent lists it, on the way to an item.

    Attributes:
        name: Its name in the parent.
        source: Its file, or else its scenario's name. It is empty for one that has neither.
    """

    name: str
    source: str


@dataclass(frozen=True)
class Origin:
    """Where an item is written.

    Attributes:
        subsystems: Those that lead to the scenario that holds it, from the outermost.
        key: Its key in that scenario, such as "connections[3]".
    """

    subsystems: tuple[Inclusion, ...]
    key: str

    @property
    def depth(self) -> int:
        """How many subsystems deep the item is written. That is 0 in the top scenario."""
        return len(self.subsystems)

    @property
    def place(self) -> Place:
        """What an error calls it, such as "components.row: row.toml: connections[3]"."""
        way_there = [Place.of(f"components.{name}", source) for name, source in self.subsystems]
        return Place.of(*way_there, self.key)

    def at_key(self, key: str) -> "Origin":
        """The origin of a key in this item's table."""
        return Origin(self.subsystems, f"{self.key}.{key}")
