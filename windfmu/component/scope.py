"""How the equations of a model, or of one of its parts, get their values from the slots."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

from .arrays import elements
from .declarations import Memory, evaluate
from .equations import Equation
from .maths import Array, Real
from .model import Component

Formula: TypeAlias = Callable[[Component], Any]
"""A function that works out some value from a view of a model."""


class ArraySupport:
    """How a model's equations get arrays. The kit has no numpy, so the tracer replaces this."""

    def array(self, view: Component, elements: Sequence[Real]) -> Array:
        """The value that an equation sees of an array with these elements."""
        return list(elements)

    def run(self, formula: Formula, view: Component) -> Any:
        """The result of some of the model's own code."""
        return formula(view)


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
        sizes: The number of elements of each array and `DiscreteVector`, by its name in the class.
        support: How its equations get arrays.
    """

    model: type[Component]
    path: tuple[str, ...]
    since: int
    ticks: int
    readers: dict[str, Formula] = field(default_factory=dict)
    slots: dict[str, int] = field(default_factory=dict)
    updates: list[tuple[Equation[Any], list[Memory[Any]]]] = field(default_factory=list)
    sizes: dict[str, int] = field(default_factory=dict)
    support: ArraySupport = field(default_factory=ArraySupport)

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
        if parent is not None and parent._running_constant:
            vars(model)["_running_constant"] = parent._running_constant
        return model

    def within(self, root: Component) -> Component:
        """The view of this scope, inside a view of the whole model."""
        for part in self.path:
            root = getattr(root, part)
        return root

    def formula(self, source: Any) -> Formula:
        """A number, member or function of this scope, as a function of the whole model."""
        if callable(source):
            return lambda root: self.support.run(source, self.within(root))
        return lambda root: evaluate(source, self.within(root))

    def element_formulas(self, name: str, size: int | None, whole: Formula) -> list[Formula]:
        """A formula for each element of a value. The whole is worked out once for an instant.

        Args:
            name: What a refusal calls the value.
            size: Its number of elements, or None for a scalar.
            whole: Its formula.
        """
        key = f"elements of {name}"  # under which a view keeps them; no member has such a name

        def element(index: int, root: Component) -> Real:
            kept = vars(root)
            if key not in kept:
                kept[key] = elements(name, size, whole(root))
            value: Real = kept[key][index]
            return value

        return [partial(element, index) for index in range(size or 1)]
