"""Finds a scenario by its name or its file."""

import importlib
from os import PathLike
from pathlib import Path

from windfmu.errors import InputError, suggest

from .files import read_toml
from .scenario import Scenario


def _builtin_folder() -> Path:
    return Path(importlib.import_module("windfmu.scenarios").__path__[0])


def builtin_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_builtin_folder().glob("*.toml"))}


def builtin_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_builtin_folder().glob("studies/*.toml"))}


def load_scenario(source: str | PathLike[str] | Scenario) -> Scenario:
    """A built-in scenario by its name, a `.toml` file, or an `.ssp` file."""
    if isinstance(source, Scenario):
        return source
    builtin = builtin_scenarios()
    path = builtin.get(str(source), Path(source))
    if not path.is_file():
        if path.suffix or len(path.parts) > 1:
            raise InputError(path, "there is no such file")
        raise InputError(f"there is no scenario {source}; {suggest(str(source), builtin)}")
    if path.suffix.lower() == ".ssp":
        from .ssp.reader import read_ssp

        return read_ssp(path)
    if path.suffix.lower() == ".fmu":
        remedy = 'name it in a scenario, as fmu = "...", or try it with windfmu check --run'
        raise InputError(path, f"an FMU is not a scenario; {remedy}")
    data = {"name": path.stem, **read_toml(path)}
    origin = path.name if str(source) in builtin else str(path)
    for name, table in data.items():
        if isinstance(table, dict) and "connections" in table and name != "components":
            raise InputError(origin, f"{name}.connections", "move it above the first [table]")
    return Scenario.from_dict(data, folder=path.parent, origin=origin)
