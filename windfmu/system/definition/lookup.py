"""What a scenario's component declares, found out before any FMU is built."""

from collections.abc import Mapping
from pathlib import Path

from windfmu.fmu.recipe import Recipe
from windfmu.system.interface import read_interface
from windfmu.system.roles import roles_of_layout

from .classes import source_of
from .sections import Fmu, Model


def roles_of_component(component: Model | Fmu) -> Mapping[str, str]:
    """The role of each of its variables that has one.

    Args:
        component: A model, whose source is loaded, or a ready-made FMU, whose description is read.
    """
    if isinstance(component, Fmu):
        return read_interface(Path(component.fmu), kind=component.interface).roles
    return roles_of_layout(Recipe(source_of(component.model)).layout())
