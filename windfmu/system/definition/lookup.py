"""What a scenario's component declares, found out before any FMU is built."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from windfmu.component.layout import Flow
from windfmu.fmu.recipe import Recipe
from windfmu.system.interface import read_interface
from windfmu.system.roles import roles_of_layout

from .classes import source_of
from .sections import Fmu, Model


@dataclass(frozen=True)
class Outline:
    """The roles and the ports of a model or an FMU.

    Attributes:
        roles: The role of each variable that has one.
        ports: The variables of each port, by the port's name.
    """

    roles: Mapping[str, str]
    ports: Mapping[str, tuple[str, ...]]

    def with_role(self, role: str) -> list[str]:
        """The variables that have a role."""
        return [variable for variable, its_role in self.roles.items() if its_role == role]


class Outlines:
    """Finds the outlines of components. It reads each model or FMU once, however many use it."""

    def __init__(self) -> None:
        self._known: dict[str, Outline] = {}  # by the model's reference or the FMU's file

    def of(self, component: Model | Fmu) -> Outline:
        """The outline of a component.

        Args:
            component: A model, whose source is loaded, or an FMU, whose description is read.
        """
        source = component.fmu if isinstance(component, Fmu) else component.model
        if source not in self._known:
            self._known[source] = _read(component)
        return self._known[source]


def _read(component: Model | Fmu) -> Outline:
    if isinstance(component, Fmu):
        interface = read_interface(Path(component.fmu), kind=component.interface)
        return Outline(interface.roles, _ports(interface.flows))
    layout = Recipe(source_of(component.model)).layout()
    return Outline(roles_of_layout(layout), _ports(layout.flows))


def _ports(flows: Iterable[Flow]) -> dict[str, tuple[str, ...]]:
    return {
        flow.name: (flow.through, flow.across) if flow.across else (flow.through,)
        for flow in flows
        if flow.through
    }
