"""How the equations of a model, or of one of its parts, get their values from the slots."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from .declarations import Memory, evaluate
from .equations import Equation
from .maths import Real
from .model import Component

Formula: TypeAlias = Callable[[Component], Any]
"""A function that works out some value from a view of a model."""


@dataclass(eq=False)
class Scope:
    """The model itself, or one of its parts, with the way to read each of its members.

    Attributes:
        model: Its class.
        path: The names of the parts that lead to it. That of the model itself is empty.
        since: The slot that holds the time since its last update.
        ticks: The slot that counts its samples, if it has a `sample_period`.
        readers: For each member's name, the function that gives its value from a view of this
            scope.
        slots: The first slot of each state and total, by its name in the class.
        updates: Each `@update_of` method, with the states that it gives.
    """

    model: type[Component]
    path: tuple[str, ...]
    since: int
    ticks: int
    readers: dict[str, Formula] = field(default_factory=dict)
    slots: dict[str, int] = field(default_factory=dict)
    updates: list[tuple[Equation[Any], list[Memory[Any]]]] = field(default_factory=list)

    def name(self, local: str) -> str:
        """The full name of one of its members, such as "cell.voltage" for "voltage"."""
        return ".".join((*self.path, local))

    def overrides(self, method: str) -> bool:
        """Whether its class replaces a method of `Component`, such as "max_step"."""
        return getattr(self.model, method) is not getattr(Component, method)

    def view(
        self, values: Sequence[Real], data: Sequence[Real], parent: Component | None = None
    ) -> Component:
        """The `self` that its equations get, for one instant.

        A view keeps each value that it has worked out, so make a new one whenever a slot changes.

        Args:
            values: All of the model's slots, as numbers or as symbols.
            data: The FMU's file of numbers.
            parent: For a part, the view of the model that holds it.
        """
        model = object.__new__(self.model)
        vars(model).update(_readers=self.readers, _values=values, _data=data, _parent=parent)
        return model

    def within(self, root: Component) -> Component:
        """The view of this scope, inside a view of the whole model."""
        for part in self.path:
            root = getattr(root, part)
        return root

    def formula(self, source: Any) -> Formula:
        """A number, member or function of this scope, as a function of the whole model."""
        return lambda root: evaluate(source, self.within(root))
