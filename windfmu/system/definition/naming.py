"""How components, their copies and their variables are named."""

from collections.abc import Container, Iterable, Mapping
from typing import TypeVar

_Value = TypeVar("_Value")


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


def _differing_parts(first: str, second: str) -> list[bool]:
    """For each dotted part of two names, whether it differs, as "turbine_2" does from "turbine"."""
    return [one != other for one, other in zip(first.split("."), second.split("."), strict=False)]


def most_specific(names: Iterable[str], whole: str) -> str:
    """Of some names that stand for one whole name, the one that gives the numbers of its copies.

    The number of an outer copy counts for more than that of an inner one.
    """
    return min(names, key=lambda name: _differing_parts(name, whole))


def arrays_first(values: Mapping[str, _Value]) -> list[tuple[str, _Value]]:
    """Named values in the order in which to set them, so that an element wins over its array."""
    return sorted(values.items(), key=lambda item: item[0].endswith("]"))
