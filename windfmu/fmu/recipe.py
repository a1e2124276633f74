"""Builds FMUs, each at most once for the same source, values and exporter."""

import json
import os
import uuid
from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Literal, TypeAlias

from windfmu.cache import cached, digest, ready
from windfmu.component.layout import Layout
from windfmu.component.variable import Value
from windfmu.tracing.trace import Trace

from .archives import zipped
from .compiler import EVERY_TARGET, Target, host
from .sources import ModelSource, blaming

Flavour: TypeAlias = Literal["python", "native"]
Platforms: TypeAlias = Literal["host", "all"]


@cache
def _exporter_digest() -> str:
    package = Path(__file__).parents[1]
    patterns = ("component/**/*.py", "tracing/**/*.py", "fmu/**/*.*", "[uv]*.py")
    files = sorted(file for pattern in patterns for file in package.glob(pattern))
    return digest(*(file.read_bytes() for file in files if file.parent.name != "__pycache__"))


@dataclass(frozen=True)
class Recipe:
    """All that goes into one FMU, whatever its flavour."""

    source: ModelSource
    defaults: Mapping[str, Value] = field(default_factory=dict)
    options: Any = None  # for a model whose variables depend on them; JSON
    data: bytes = b""  # little-endian doubles, for such a model to read

    @cached_property
    def guid(self) -> str:
        settings = json.dumps([self.source.name, self.defaults, self.options], sort_keys=True)
        files = self.source.files
        # A user's model may read files of its own, which only its trace can show.
        settings += "" if self.source.module.startswith("windfmu.") else self.trace.fingerprint
        content = digest(_exporter_digest(), settings, self.data, *files, *files.values())
        return f"{{{uuid.UUID(content[:32])}}}"

    @cached_property
    def trace(self) -> Trace:
        with blaming(self.source.path):
            return Trace(self.layout())

    def layout(self) -> Layout:
        with blaming(self.source.path):
            return Layout(self.source.model._variant(self.options), self.defaults)


def targets(flavour: Flavour, platforms: Platforms) -> list[Target]:
    if flavour == "python":
        return []
    return list(EVERY_TARGET) if platforms == "all" else [host()]


def _files(recipe: Recipe, flavour: Flavour, platforms: Platforms) -> dict[str, bytes]:
    # Imported here, since a run whose FMUs are cached needs none of them.
    from .description import model_description
    from .native_flavour import binaries, c_sources
    from .python_flavour import python_files

    name, native = recipe.source.name, flavour == "native"
    with_sources = native and platforms == "all"
    with blaming(recipe.source.path):
        xml = model_description(recipe.trace, recipe.guid, native, [f"{name}.c"] * with_sources)
        files = {"modelDescription.xml": xml}
        if recipe.data:
            files["resources/data.f64"] = recipe.data
        if not native:
            return files | python_files(recipe.source, recipe.trace, recipe.guid)
        sources = c_sources(recipe.trace, recipe.guid, len(recipe.data) // 8)
    if with_sources:
        files |= {f"sources/{file}": content for file, content in sources.items()}
    return files | binaries(name, sources, targets(flavour, platforms))


def _place(recipe: Recipe, flavour: Flavour, platforms: Platforms) -> tuple[str, str]:
    key = digest(recipe.guid, flavour, *(target.triple for target in targets(flavour, platforms)))
    return key, f"{recipe.source.name}.fmu"


def built(recipe: Recipe, flavour: Flavour = "native", platforms: Platforms = "host") -> Path:
    """The FMU's place in the cache."""
    place = _place(recipe, flavour, platforms)
    return cached(*place, lambda: zipped(_files(recipe, flavour, platforms)))


def built_together(
    recipes: Collection[Recipe], flavour: Flavour, platforms: Platforms = "host"
) -> list[Path]:
    found = [ready(*_place(recipe, flavour, platforms)) for recipe in recipes]
    if all(found):
        return list(filter(None, found))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(lambda recipe: built(recipe, flavour, platforms), recipes))
