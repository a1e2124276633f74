"""Lists what the imported windfmu offers: its calls, commands, model modules and FMU variables."""

import ast
import importlib
import inspect
import pkgutil
import tempfile
from typing import get_args

import fmpy
import pydantic
import typer

import windfmu
from windfmu.cli import app

PACKAGES = ("", ".component", ".component.maths", ".site", ".studies", ".report")
MARKS = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "...", "VAR_KEYWORD": "**"}
INHERITED = {*dir(pydantic.BaseModel), *dir(Exception)}


def arguments(function):
    """Each as its mark in `MARKS`, its name, = if it has a default, and that if it is plain."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    texts = []
    for parameter in parameters:
        text = MARKS.get(parameter.kind.name, "") + parameter.name
        if parameter.default is not parameter.empty:
            text += "="
        if isinstance(parameter.default, str | int | float | None):
            text += repr(parameter.default)
        texts.append(text)
    return texts


def public(names):
    return sorted(name for name in set(names) if not name.startswith("_"))


def defined_names(module):
    """The public classes, functions and constants that a module's source defines, not imports."""
    names = []
    for statement in ast.parse(inspect.getsource(module)).body:
        if isinstance(statement, ast.ClassDef | ast.FunctionDef):
            names.append(statement.name)
        elif isinstance(statement, ast.Assign | ast.AnnAssign):
            nodes = [node for node in ast.walk(statement) if isinstance(node, ast.Name)]
            names += [node.id for node in nodes if isinstance(node.ctx, ast.Store)]
    return public(name for name in names if name in vars(module))  # not a comprehension's own


def members(cls):
    """A class's public attributes and dataclass fields, each with its arguments."""
    fields = {field: [] for field in public(getattr(cls, "__dataclass_fields__", ()))}
    return fields | {
        name: arguments(getattr(cls, name)) for name in public({*dir(cls)} - INHERITED)
    }


def calls():
    """The arguments of every public name and of its members, by its whole dotted name."""
    signatures = {}
    for package in PACKAGES:
        module = importlib.import_module(f"windfmu{package}")
        names = module.__all__ if hasattr(module, "__all__") else defined_names(module)
        for name in names:
            value = getattr(module, name)
            key = f"{module.__name__}.{name}"
            signatures[key] = arguments(value)
            if inspect.isclass(value):
                signatures |= {f"{key}.{member}": taken for member, taken in members(value).items()}
    return signatures


def call(key):
    """The arguments of one name of `calls`, wherever it is defined now. Raises if it is gone."""
    modules = [f"windfmu{package}" for package in PACKAGES]
    module = max((name for name in modules if key.startswith(f"{name}.")), key=len)
    name, _, member = key.removeprefix(f"{module}.").partition(".")
    value = getattr(importlib.import_module(module), name)
    return members(value)[member] if member else arguments(value)


def choices(annotation):
    """The strings in a Literal, however deep it lies in an annotation."""
    if isinstance(annotation, str):
        return [annotation]
    return [choice for inner in get_args(annotation) for choice in choices(inner)]


def commands():
    """Each command's flags, with their choices."""
    return {
        name: {
            " ".join(option.opts): " ".join(choices(option.type_descriptor.annotation))
            for option in command.params
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def model_modules():
    """The modules of a release whose models all lie in one folder, by name."""
    package = importlib.import_module("windfmu.models")
    names = public(module.name for module in pkgutil.iter_modules(package.__path__))
    return {name: importlib.import_module(f"windfmu.models.{name}") for name in names}


def models():
    """The names that each model module defines."""
    return {name: defined_names(module) for name, module in model_modules().items()}


def model_members():
    """The public members of the classes there, which a user's subclass may use or replace."""
    return {
        f"{module_name}.{name}": " ".join(public(dir(getattr(module, name))))
        for module_name, module in model_modules().items()
        for name in defined_names(module)
        if inspect.isclass(getattr(module, name))
    }


def variables():
    """Each FMU's variables, as name, value reference, causality, type and any unit."""
    with tempfile.TemporaryDirectory() as folder:
        return {
            path.stem: [
                f"{v.name} {v.valueReference} {v.causality} {v.type} {v.unit or ''}".strip()
                for v in fmpy.read_model_description(path, validate=False).modelVariables
            ]
            for path in windfmu.build(flavour="native", out=folder)
        }


def whole():
    """What a release's offer.json holds."""
    parts = (calls, commands, models, model_members, variables)
    return {part.__name__: part() for part in parts}
