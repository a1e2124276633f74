"""The start values of states, which a scenario gives among its parameters as `start.NAME`.

A model's usual FMU works out its start values itself. So a component that is given any is built
with one parameter more for each, and all other FMUs stay as they are.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from windfmu.cache import digest
from windfmu.component.arrays import element_names
from windfmu.component.layout import Layout
from windfmu.component.layout.flat_model import Start
from windfmu.component.maths import Real
from windfmu.component.model import Component
from windfmu.component.variable import Variable
from windfmu.errors import InputError, suggest
from windfmu.fmu.recipe import Recipe
from windfmu.system.interface import Interface

START = "start."
_OWN_DIGEST = digest(Path(__file__).read_bytes())  # since this code decides what is in the FMU


def declared_states(layout: Layout) -> dict[str, list[Variable]]:
    """The scalars of each state, discrete state and total that a model declares, by its name."""
    found = {}
    for scope in layout.scopes:
        for local, first in scope.slots.items():
            name, declared = scope.name(local), getattr(scope.model, local).variable
            elements = enumerate(element_names(name, scope.sizes.get(local)), first)
            found[name] = [replace(declared, name=each, slot=slot) for slot, each in elements]
    return found


@dataclass(frozen=True)
class StartedRecipe(Recipe):
    """The recipe of an FMU that has a parameter `start.NAME` for some of its states.

    Attributes:
        started: The names of those states. An array is listed by its elements.
    """

    started: tuple[str, ...] = ()

    @property
    def _settings(self) -> str:
        return super()._settings + digest(_OWN_DIGEST, *self.started)

    def layout(self) -> Layout:
        defaults = {name: x for name, x in self.defaults.items() if not self._is_start(name)}
        layout = Recipe(self.source, defaults, self.options, tolerance=self.tolerance).layout()
        started, parameter_of = set(self.started), {}
        for name, scalars in declared_states(layout).items():
            for state in scalars:
                if state.name in started:
                    parameter_of[state.slot] = _add_parameter(layout, state)
            if name in layout.arrays and all(each.name in started for each in scalars):
                layout.arrays[START + name] = len(scalars)
        layout.starts = [_from_parameters(start, parameter_of) for start in layout.starts]
        layout.set_defaults({name: x for name, x in self.defaults.items() if self._is_start(name)})
        return layout

    def _is_start(self, name: str) -> bool:
        return name.startswith(START) and name.removeprefix(START) in self.started


def _add_parameter(layout: Layout, state: Variable) -> int:
    """Adds the parameter that a state starts from, and gives its slot."""
    description, slot = f"Start value of {state.name}", layout.allocate()
    parameter = replace(state, causality="parameter", description=description, role=None)
    layout.show(parameter, START + state.name, slot)
    return slot


def _from_parameters(start: Start, parameter_of: dict[int, int]) -> Start:
    """A start in which each state that has a parameter takes that. Both go by their slots."""

    def formula(root: Component) -> list[Real]:
        values = list(start.formula(root))
        for i in range(len(values)):
            if start.slot + i in parameter_of:
                values[i] = root._values[parameter_of[start.slot + i]]
        return values

    return Start(start.slot, formula)


def with_starts(recipe: Recipe, keys: Iterable[str]) -> Recipe:
    """The recipe that takes the start values among a component's parameters, if it has any.

    Args:
        recipe: That of the model's usual FMU.
        keys: The keys of the component's `parameters`.

    Raises:
        InputError: If one of them starts a state that the model does not have.
    """
    keys = [key for key in keys if key.startswith(START)]
    if not keys:
        return recipe
    layout = recipe.layout()
    if hasattr(layout.model, START.rstrip(".")):  # the keys are those of its own part or table
        return recipe
    states = declared_states(layout)
    scalars = {each.name for elements in states.values() for each in elements}
    started = set()
    for key in keys:
        name = key.removeprefix(START)
        if name in states:
            started |= {each.name for each in states[name]}
        elif name in scalars:
            started.add(name)
        else:
            cause = f"{recipe.source.name} has no such state; {suggest(name, states)}"
            raise InputError(f"parameters.{key}", cause, kind="unknown name")
    return StartedRecipe(recipe.source, options=recipe.options, started=tuple(sorted(started)))


def start_variable(interface: Interface, key: str) -> str:
    """The variable that a key of `parameters` sets. `start.x` sets x itself in a ready-made FMU.

    Raises:
        InputError: If that FMU takes no start value for the variable.
    """
    name = key.removeprefix(START)
    is_own_key = key in interface.variables or f"{key}[1]" in interface.variables
    scalars = interface.arrays.get(name) or [name]
    if name == key or is_own_key or scalars[0] not in interface.variables:
        return key
    variable = interface.variables[scalars[0]]
    if not variable.settable:
        cause = f"{interface.model} works out the start of {name} itself"
        raise InputError(f"{cause}; set the parameter that it starts from")
    return name
