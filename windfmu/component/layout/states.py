"""Lays out states, totals and discrete values."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..arrays import element_names, elements
from ..declarations import Memory, State, Total
from ..equations import Equation
from ..model import Component
from ..scope import Formula, Scope
from ..variable import ModelError, Variable
from .flat_model import FlatModel, Integrated, Start
from .readers import array_in_slots


def add_memory(
    layout: FlatModel, scope: Scope, memory: Memory[Any], equations: list[Equation[Any]]
) -> None:
    """Give a state or a total its slots and its start, and find its rate among `equations`."""
    name = scope.name(memory.name)
    if memory.size is not None:
        scope.sizes[memory.name] = memory.size
    size = scope.sizes.get(memory.name)
    slot = scope.slots[memory.name] = layout.allocate(size or 1)
    variables = [
        replace(memory.variable, name=element, slot=its_slot)
        for its_slot, element in enumerate(element_names(name, size), slot)
    ]
    for variable in variables:
        layout.memories[variable.slot] = name
        if memory.shown:
            layout.show(variable, variable.name, variable.slot)

    if name in layout.arrays:
        scope.readers[memory.name] = array_in_slots(scope, slot, layout.arrays[name])
    else:
        index = slot if size is None else slice(slot, slot + size)
        scope.readers[memory.name] = lambda view: view._values[index]
    start = scope.formula(memory.start)
    about = f"the start of {name}"
    layout.starts.append(Start(slot, lambda root: elements(about, size, start(root))))

    rates = [
        (equation, position)
        for equation in equations
        for position, state in enumerate(equation.rate_of)
        if state.name == memory.name
    ]
    rates_needed = 1 if isinstance(memory, State | Total) else 0
    if len(rates) != rates_needed:
        raise ModelError(
            f"{name} has {len(rates)} @rate_of methods; a State or a Total needs one, "
            "and a Discrete takes @update_of"
        )
    if rates:
        _add_integrated(layout, scope, memory, variables, *rates[0])


def _add_integrated(
    layout: FlatModel,
    scope: Scope,
    memory: Memory[Any],
    variables: Sequence[Variable],
    equation: Equation[Any],
    position: int,
) -> None:
    """Hand each element of a state or a total to the integrator.

    Args:
        layout: All that has been laid out so far.
        scope: The scope that declares it.
        memory: The state or total.
        variables: Its elements.
        equation: The method that gives its rate.
        position: Its place among the states whose rates that method gives.
    """
    name, size = scope.name(memory.name), scope.sizes.get(memory.name)
    whole = scope.formula(equation)

    def rate(root: Component) -> Any:
        return equation.for_each_state(whole(root))[position]

    rates = scope.element_formulas(f"the rate of {name} ({equation.place})", size, rate)
    if not isinstance(memory, State):
        layout.totals += map(Integrated, variables, [equation.place] * len(rates), rates)
        return

    def bounds(which: str, source: Any) -> Sequence[Formula | None]:
        if source is None:
            return [None] * len(variables)
        return scope.element_formulas(f"{which} of {name}", size, scope.formula(source))

    lowest, highest = bounds("at_least", memory.at_least), bounds("at_most", memory.at_most)
    nominals = elements(f"the nominal of {name}", size, memory.nominal)
    for i, variable in enumerate(variables):
        state = Integrated(variable, equation.place, rates[i], lowest[i], highest[i], nominals[i])
        layout.states.append(state)
