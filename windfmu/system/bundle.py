"""A scenario with all its files as one string of bytes, for a process that shares no disk."""

import io
import json
from pathlib import Path
from typing import Any

from windfmu.cache import digest
from windfmu.errors import InputError
from windfmu.fmu.archives import zipped
from windfmu.fmu.recipe import Recipe, built
from windfmu.fmu.sources import with_imports

from . import archives
from .definition.classes import is_class, source_of
from .definition.scenario import Scenario
from .definition.sections import Fmu, Model


def pack(scenario: Scenario) -> bytes:
    """A zip file of a scenario and its files. Where these lie does not change the bytes."""
    files: dict[str, bytes] = {}

    def include(path: Path) -> Path:
        """Adds a file, a model's with the user's modules that it imports. Gives its new path."""
        try:
            found = {path.name: path.read_bytes()}
        except OSError as error:
            raise InputError(path, f"cannot be read: {error.strerror}") from None
        if path.suffix == ".py":
            imported = with_imports(path.stem.replace(".", "_"), path)
            for name, content in imported.items():
                if not name.startswith("windfmu/"):
                    found[name] = content
        folder = digest(*found, *found.values())[:16]
        files.update({f"{folder}/{name}": content for name, content in found.items()})
        return Path(folder, path.name)

    def ready(part: Any) -> Any:
        """A class cannot travel, so its FMU does."""
        if not (isinstance(part, Model) and is_class(part.model)):
            return part
        fmu = built(Recipe(source_of(part.model)))
        return Fmu(fmu=str(fmu), **part.model_dump(exclude={"model"}))

    data = scenario.included().with_components(ready).with_paths(include).to_dict()
    return zipped(files | {"scenario.json": json.dumps(data).encode()})


def unpack(data: bytes, folder: str | Path) -> Scenario:
    """Gives back a scenario that was packed.

    Args:
        data: What `pack` gave.
        folder: Where its files are written. It must stay for as long as the scenario is used.
    """
    archives.unpack(io.BytesIO(data), Path(folder), "a packed scenario")
    return Scenario.from_dict(json.loads(Path(folder, "scenario.json").read_bytes()), folder=folder)
