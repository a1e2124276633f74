"""A scenario with all its files as one string of bytes, for a process that shares no disk.

A user's model travels twice: as its source, and as the FMU that was built from it. The receiver
takes the FMU unless the source builds just that, and from no files but those that travelled.
"""

import io
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeGuard

from windfmu.cache import digest
from windfmu.data.frames import frame_at
from windfmu.errors import InputError
from windfmu.fmu.archives import zipped
from windfmu.fmu.recipe import Recipe, built
from windfmu.fmu.sources import split_reference, with_imports

from . import archives
from .definition.classes import is_class, slave_fmu, source_of
from .definition.scenario import Scenario, written_components
from .definition.sections import Fmu, Model
from .definition.sizes import sizes_for
from .definition.starts import with_starts


def _recipe(part: Model) -> Recipe:
    source = source_of(part.model)
    usual = Recipe(source, options=sizes_for(source, part.parameters, part.preset))
    return with_starts(usual, part.parameters)


def _is_users_file(part: object) -> TypeGuard[Model]:
    return isinstance(part, Model) and split_reference(part.model)[0] is not None


def _as_fmu(part: Model, fmu: Path) -> Fmu:
    return Fmu(fmu=str(fmu), **part.model_dump(exclude={"model"}))


def _data_beside(recipe: Recipe) -> dict[str, bytes]:
    """The files that a model has read in its own folder and below, by their paths from there."""
    folder = os.path.normpath(recipe.source.path.parent.absolute())
    found = {}
    for path in sorted(Path(os.path.normpath(each)) for each in recipe.files_read):
        is_code = path.suffix in (".py", ".pyc")
        if not is_code and path.is_relative_to(folder) and path.is_file():
            with suppress(OSError):  # the model could not read it either
                found[path.relative_to(folder).as_posix()] = path.read_bytes()
    return found


def pack(scenario: Scenario) -> bytes:
    """A zip file of a scenario and its files. Where these lie does not change the bytes."""
    files: dict[str, bytes] = {}

    def include(path: Path) -> Path:
        """Adds a file, a model's with the user's modules and data. Gives its new path."""
        frame = frame_at(path)
        try:
            found = {path.name: frame.as_csv() if frame else path.read_bytes()}
        except OSError as error:
            raise InputError(path, f"cannot be read: {error.strerror}") from None
        if path.suffix == ".py":
            imported = with_imports(path.stem.replace(".", "_"), path)
            for name, content in imported.items():
                if not name.startswith("windfmu/"):
                    found[name] = content
            for recipe in recipes:
                if recipe.source.path == path:
                    found |= _data_beside(recipe)
        folder = digest(*found, *found.values())[:16]
        files.update({f"{folder}/{name}": content for name, content in found.items()})
        return Path(folder, path.name)

    def ready(part: Any) -> Any:
        """A class cannot travel, so its FMU does. A slave's FMU holds all its files."""
        if isinstance(part, Model) and (fmu := slave_fmu(part.model)):
            return _as_fmu(part, fmu)
        if isinstance(part, Model) and is_class(part.model):
            return _as_fmu(part, built(_recipe(part)))
        return part

    scenario = scenario.included().with_components(ready)
    recipes = [_recipe(part) for part in written_components(scenario) if _is_users_file(part)]
    data = scenario.with_paths(include).to_dict()
    builds = [(recipe.guid, include(built(recipe)).as_posix()) for recipe in recipes]
    lists = {"scenario.json": json.dumps(data).encode(), "built.json": json.dumps(builds).encode()}
    return zipped(files | lists)


def unpack(data: bytes, folder: str | Path) -> Scenario:
    """Gives back a scenario that was packed.

    Args:
        data: What `pack` gave.
        folder: Where its files are written. It must stay for as long as the scenario is used.
    """
    archives.unpack(io.BytesIO(data), Path(folder), "a packed scenario")
    builds = iter(json.loads(Path(folder, "built.json").read_bytes()))

    def as_built(part: Any) -> Any:
        """The source can be built for other sizes and machines, so it stays if it can."""
        if not _is_users_file(part):
            return part
        guid, fmu = next(builds)
        with suppress(InputError):
            recipe, home = _recipe(part), Path(folder).resolve()
            # Any other file could be edited between two cases.
            travelled = all(path.resolve().is_relative_to(home) for path in recipe.files_read)
            if travelled and recipe.guid == guid:
                return part
        return _as_fmu(part, Path(folder, fmu).absolute())

    tables = json.loads(Path(folder, "scenario.json").read_bytes())
    return Scenario.from_dict(tables, folder=folder).with_components(as_built)
