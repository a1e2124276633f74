"""Model classes that a scenario names, though they may have no file, as in a notebook."""

from pathlib import Path
from typing import Any

from windfmu.component import Component
from windfmu.errors import InputError
from windfmu.fmu.sources import ModelSource, builtin_models, find_model
from windfmu.slaves.finding import find_slave, is_slave_class

_HELD: dict[str, type] = {}  # the classes that scenarios name, by their references


def reference_to(model: Any) -> Any:
    """A class becomes text such as "<class Heater>", by which this process finds it again."""
    if isinstance(model, Component) or is_slave_class(type(model)):
        raise ValueError(f"give the class {type(model).__name__} itself, with no brackets")
    if not isinstance(model, type):
        return model
    if Component not in model.__mro__ and not is_slave_class(model):
        raise ValueError(f"{model.__name__} is no model; subclass windfmu.component.Component")
    if model in builtin_models().values():
        return model.__name__
    reference, version = f"<class {model.__name__}>", 1
    while _HELD.setdefault(reference, model) is not model:  # its cell was run again
        version += 1
        reference = f"<class {model.__name__} {version}>"
    return reference


def is_class(reference: str) -> bool:
    """Whether a component's `model` stands for a class, and not for a file or a built-in."""
    return reference.startswith("<class ")


def slave_fmu(reference: str) -> Path | None:
    """The FMU of a component's `model` if that is a plain pythonfmu slave, and else None."""
    source = find_slave(_HELD.get(reference, reference))
    if source is None:
        return None
    from windfmu.slaves.packing import built_slave  # here, since most runs have no slave

    return built_slave(source)


def source_of(reference: str) -> ModelSource:
    """The model that a component's `model` stands for, with its source."""
    if is_class(reference) and reference not in _HELD:
        cause = "this model was a class of another Python process"
        raise InputError(reference, f"{cause}; give the class again, or save it as a .py file")
    return find_model(_HELD.get(reference, reference))
