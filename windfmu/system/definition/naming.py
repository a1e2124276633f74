"""How components, their copies and their variables are named."""

from collections.abc import Container


def split_name(name: str, components: Container[str]) -> tuple[str, str]:
    """Splits "component.variable" in two, where either may hold dots.

    Args:
        name: The whole name.
        components: The names of the components. The longest one that fits is taken. If none fits,
            the name is split at its first dot.
    """
    component = name
    while "." in component:
        component = component.rpartition(".")[0]
        if component in components:
            break
    return component, name[len(component) + 1 :]


def copy_name(subsystem: str, number: int | None) -> str:
    """The name of one copy of a subsystem, such as "turbine_2".

    Args:
        subsystem: The subsystem's name.
        number: The copy's number, from 1. It is None where the subsystem has no `count`.
    """
    return subsystem if number is None else f"{subsystem}_{number}"
