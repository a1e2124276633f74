"""Preset files: values for one model's parameters, such as a fit writes in fitted.toml."""

from pathlib import Path

from windfmu.component.variable import Value
from windfmu.errors import InputError, at

from .definition.field_types import Values
from .definition.files import Format, Section, read_toml, validated
from .definition.table_files import FileForms, forms_of_fmu, with_files_moved, with_files_read
from .interface import Interface
from .values import settings


class PresetValues(Section):
    """Values for one model."""

    model: str | None = None
    """The name of the model that the values are for; with none, they may go to any."""
    parameters: Values = {}


class PresetFile(PresetValues):
    """A whole preset file."""

    format: Format = 1
    description: str = ""
    components: dict[str, PresetValues] = {}
    """In place of `model` and `parameters`, where several components were fitted together."""


def _part_for(file: PresetFile, model: str) -> tuple[str, PresetValues]:
    """The values for a model, and the start of their keys in the file."""
    if file.components and file.parameters:
        raise InputError("give parameters or components, but not both")
    parts: dict[str, PresetValues] = {"": file}
    if file.components:
        parts = {f"components.{name}.": part for name, part in file.components.items()}
    fitting = [key for key, part in parts.items() if part.model in (None, model)]
    if not fitting:
        models = " and ".join(dict.fromkeys(str(part.model) for part in parts.values()))
        remedy = "take out its model line to use it all the same"
        raise InputError(f"this preset is for {models}, not for {model}; {remedy}")
    if len(fitting) > 1:
        names = " and ".join(key.removeprefix("components.")[:-1] for key in fitting)
        raise InputError(f"{names} each have values for {model}; keep one of them in a copy")
    return fitting[0], parts[fitting[0]]


def preset_as_written(
    path: Path, model: str, tables: FileForms, notes: list[str] | None = None
) -> tuple[str, dict[str, Value]]:
    """The start of the keys of a model's values in a preset file, and those values, unchecked.

    Args:
        path: The .toml file.
        model: The model's name.
        tables: Its tables. Any file that the preset names for one is read.
        notes: Gets what was assumed in reading those files.
    """
    data = read_toml(path)
    if "kind" in data or "simulation" in data:
        what = "a study" if "kind" in data else "a scenario"
        raise InputError(path, f"this is {what}, not a preset; name the fitted.toml of a fit")
    file = validated(PresetFile, data, path)
    with at(path):
        prefix, part = _part_for(file, model)
        if not part.parameters:
            raise InputError(f"{prefix}parameters", "it holds no values; list some under this key")
        located = with_files_moved(part.parameters, path.parent.joinpath)
        return prefix, with_files_read(located, tables, notes)


def read_preset(
    path: Path, interface: Interface, notes: list[str] | None = None
) -> dict[str, Value]:
    """Reads a preset file, and checks its values against a model.

    Args:
        path: The .toml file.
        interface: The model's. Of a file for several models, only its own values are read.
        notes: Gets what was assumed in reading the files of its tables.

    Returns:
        The values by their variables' names, with an array's under its elements.
    """
    prefix, written = preset_as_written(path, interface.model, forms_of_fmu(interface), notes)
    values: dict[str, Value] = {}
    for name, value in written.items():
        with at(path, f"{prefix}parameters.{name}"):
            values |= settings(interface, name, value)
    return values
