"""What a scenario's component declares, found out before any FMU is built."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from windfmu.component.arrays import element_names
from windfmu.component.layout import Flow
from windfmu.fmu.recipe import Recipe
from windfmu.system.interface import read_interface
from windfmu.system.roles import roles_of_layout

from .classes import slave_fmu, source_of
from .sections import Fmu, Model
from .sizes import sizes_for


@dataclass(frozen=True)
class Outline:
    """The roles, the ports and the arrays of a model or an FMU.

    Attributes:
        roles: The role of each variable that has one.
        ports: The variables of each port, by the port's name.
        arrays: The names of each array's elements.
    """

    roles: Mapping[str, str]
    ports: Mapping[str, tuple[str, ...]]
    arrays: Mapping[str, list[str]]

    def with_role(self, role: str) -> list[str]:
        """The variables that have a role."""
        return [variable for variable, its_role in self.roles.items() if its_role == role]


class Outlines:
    """Finds the outlines of components. It reads each model or FMU once, however many use it."""

    def __init__(self) -> None:
        self._known: dict[tuple[str, str], Outline] = {}  # by the model or file, and its sizes
        self._source_of = cache(source_of)
        self._slave_fmu = cache(slave_fmu)

    def of(self, component: Model | Fmu) -> Outline:
        """The outline of a component.

        Args:
            component: A model, whose source is loaded, or an FMU, whose description is read.
        """
        if isinstance(component, Model) and (fmu := self._slave_fmu(component.model)):
            component = Fmu(fmu=str(fmu))
        if isinstance(component, Fmu):
            key = component.fmu, ""
            if key not in self._known:
                self._known[key] = _of_fmu(component)
            return self._known[key]
        source = self._source_of(component.model)
        sizes = sizes_for(source, component.parameters, component.preset)
        key = component.model, repr(sizes)
        if key not in self._known:
            self._known[key] = _of_model(Recipe(source, options=sizes))
        return self._known[key]


def _of_fmu(component: Fmu) -> Outline:
    interface = read_interface(Path(component.fmu), kind=component.interface)
    return Outline(interface.roles, _ports(interface.flows), interface.arrays)


def _of_model(recipe: Recipe) -> Outline:
    layout = recipe.layout()
    arrays = {name: element_names(name, size) for name, size in layout.arrays.items()}
    return Outline(roles_of_layout(layout), _ports(layout.flows), arrays)


def _ports(flows: Iterable[Flow]) -> dict[str, tuple[str, ...]]:
    return {flow.name: flow.port_variables for flow in flows if flow.through}
