"""Builds FMUs, each at most once for the same source, values and exporter."""

import json
import os
import threading
import uuid
from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeAlias

from windfmu.cache import cached, digest, ready
from windfmu.component.arrays import sizes_in
from windfmu.component.layout import Layout
from windfmu.component.variable import ModelError, Value
from windfmu.errors import InputError
from windfmu.tracing.arrays.support import use_numpy
from windfmu.tracing.trace import Trace

from .archives import zipped
from .compiler import EVERY_TARGET, Target, host
from .reuse.class_content import class_digest
from .reuse.opened_files import FileDigests, with_files_opened
from .reuse.trace_records import TraceRecord, keep_record, kept_record
from .sources import ModelSource, blaming

Flavour: TypeAlias = Literal["python", "native"]
Platforms: TypeAlias = Literal["host", "all"]

_DOUBLE_SIZE = 8  # bytes
# Python runs one thread at a time. So models that are traced side by side would all be ready late,
# while the compiler has nothing to do.
_WRITING = threading.RLock()


def _exporter_digest() -> str:
    """A hash of windfmu's own code, as far as it decides what is in an FMU."""
    package = Path(__file__).parents[1]
    patterns = ("component/**/*.py", "tracing/**/*.py", "fmu/**/*.*", "units.py", "version.py")
    files = sorted(file for pattern in patterns for file in package.glob(pattern))
    return digest(*(file.read_bytes() for file in files if file.parent.name != "__pycache__"))


# It is hashed on import, since an upgrade may replace the files while this code still runs.
_EXPORTER_DIGEST = _exporter_digest()


def guid_of(content_digest: str) -> str:
    """A GUID, in braces, from the first 128 bits of a hexadecimal hash."""
    return "{" + str(uuid.UUID(content_digest[:32])) + "}"


@dataclass(frozen=True)
class Recipe:
    """All that goes into one FMU, whatever its flavour.

    Attributes:
        source: The model, with its source files.
        defaults: Start values in place of the model's own.
        options: What the model's `built_for` takes, such as the sizes of its arrays. It must be
            what JSON can hold.
        data: Little-endian doubles, for such a model to read.
        tolerance: That of its integrator, in place of the usual one.
    """

    source: ModelSource
    defaults: Mapping[str, Value] = field(default_factory=dict)
    options: Any = None
    data: bytes = b""
    tolerance: float | None = None

    @cached_property
    def guid(self) -> str:
        """The FMU's GUID, which changes with anything that goes into it."""
        settings, files = self._settings, self.source.files
        if not self._is_built_in:
            # A user's model may read values and files of its own, which only its trace can show.
            settings += self._trace_record.fingerprint
        return guid_of(digest(_EXPORTER_DIGEST, settings, self.data, *files, *files.values()))

    @property
    def files_read(self) -> FileDigests:
        """The user's files that went into the FMU: source, modules and data, each with its hash.

        A built-in model has none, and a class has only those that its equations open.
        """
        if self._is_built_in:
            return {}
        return self.source.opened | self._trace_record.opened

    @property
    def trace(self) -> Trace:
        """The model, traced.

        Raises:
            InputError: If it cannot be traced, or is no longer the model that `guid` stands for.
        """
        trace, opened = self._traced
        if not self._is_built_in and trace.fingerprint != self._trace_record.fingerprint:
            keep_record(self._record_key, TraceRecord(trace.fingerprint, opened))
            cause = "the model, or a file that it reads, changed while it was built; run it again"
            raise InputError(self.source.path, cause)
        return trace

    @property
    def _is_built_in(self) -> bool:
        return self.source.module.startswith("windfmu.")

    @property
    def _settings(self) -> str:
        chosen = [self.source.name, self.defaults, self.options, self.tolerance]
        return json.dumps(chosen, sort_keys=True)

    @cached_property
    def _traced(self) -> tuple[Trace, FileDigests]:
        """The trace, and the files that a user's model opened for it."""
        with blaming(self.source.path):
            if self._is_built_in:
                return Trace(self.layout(), is_verified=True), {}
            _ = self._record_key  # it is of the model as it was before tracing filled any cache
            return with_files_opened(lambda: Trace(self.layout()))

    @cached_property
    def _record_key(self) -> str | None:
        """A hash of all that the trace follows from, apart from files; None if that is unknown."""
        content = class_digest(self.source.model)
        if content is None:
            return None
        return digest("trace", _EXPORTER_DIGEST, self._settings, content)

    @cached_property
    def _trace_record(self) -> TraceRecord:
        """What tracing a user's model gives. It is traced only if the cache cannot tell."""
        record = kept_record(self._record_key)
        if record is None:
            trace, opened = self._traced
            with blaming(self.source.path):
                record = TraceRecord(trace.fingerprint, opened)
            keep_record(self._record_key, record)
        return record

    def layout(self) -> Layout:
        """Lays the model out afresh. Tracing adds slots to a layout, so none is shared."""
        with blaming(self.source.path):
            model = self.source.model.built_for(self.options or {})
            layout = Layout(model, self.defaults, self.tolerance)
        if layout.arrays:
            use_numpy(layout)
        return layout


def sizes_asked(
    source: ModelSource, values: Mapping[str, Value], preset: object = None
) -> dict[str, int] | None:
    """The options of a recipe for the sizes that some values ask for, or None if they set none.

    Args:
        source: The model.
        values: Its parameters and inputs, as a user wrote them.
        preset: The name of a preset, whose values count where `values` has none.
    """
    with blaming(source.path):
        sizes_in(source.model, {})  # what fails here is the model's fault, and not the values'
    presets = source.model.presets
    if isinstance(preset, str) and preset in presets:
        values = {**presets[preset].values, **values}
    try:
        return sizes_in(source.model, values) or None
    except ModelError as error:
        raise InputError(error) from None


def targets(flavour: Flavour, platforms: Platforms) -> list[Target]:
    """The machines to compile for.

    Args:
        flavour: The kind of FMU. The python flavour compiles nothing.
        platforms: "host" for this kind of machine, or "all".
    """
    if flavour == "python":
        return []
    return list(EVERY_TARGET) if platforms == "all" else [host()]


def _files(recipe: Recipe, flavour: Flavour, platforms: Platforms) -> dict[str, bytes]:
    """The FMU's entries, by their paths."""
    # Imported here, since a run whose FMUs are cached needs none of them.
    from .description import model_description
    from .native_flavour import binaries, c_sources
    from .python_flavour import python_files

    name, native = recipe.source.name, flavour == "native"
    with_sources = native and platforms == "all"
    source_files = [f"{name}.c"] if with_sources else []
    with _WRITING, blaming(recipe.source.path):
        xml = model_description(recipe.trace, recipe.guid, native, source_files)
        files = {"modelDescription.xml": xml}
        if recipe.data:
            files["resources/data.f64"] = recipe.data
        if not native:
            return files | python_files(recipe.source, recipe.trace, recipe.guid)
        sources = c_sources(recipe.trace, recipe.guid, len(recipe.data) // _DOUBLE_SIZE)
    if with_sources:
        files |= {f"sources/{file}": content for file, content in sources.items()}
    return files | binaries(name, sources, targets(flavour, platforms))


def _place(recipe: Recipe, flavour: Flavour, platforms: Platforms) -> tuple[str, str]:
    """The FMU's key in the cache, and its file's name."""
    key = digest(recipe.guid, flavour, *(target.triple for target in targets(flavour, platforms)))
    return key, f"{recipe.source.name}.fmu"


def built(recipe: Recipe, flavour: Flavour = "native", platforms: Platforms = "host") -> Path:
    """Builds an FMU unless the cache has it, and returns its path there.

    Args:
        recipe: What goes into it.
        flavour: "native" or "python".
        platforms: "host" for this kind of machine, or "all".
    """
    place = _place(recipe, flavour, platforms)
    return cached(*place, lambda: zipped(_files(recipe, flavour, platforms)))


def builder_count() -> int:
    """How many threads keep every core compiling, while two more trace or wait for their turn."""
    return (os.cpu_count() or 1) + 2


def built_together(
    recipes: Collection[Recipe], flavour: Flavour, platforms: Platforms = "host"
) -> list[Path]:
    """Builds several FMUs side by side, and returns their paths in the recipes' order.

    Args:
        recipes: What goes into each.
        flavour: "native" or "python".
        platforms: "host" for this kind of machine, or "all".
    """
    found = [ready(*_place(recipe, flavour, platforms)) for recipe in recipes]
    if all(found):
        return list(filter(None, found))
    with ThreadPoolExecutor(builder_count()) as pool:
        return list(pool.map(lambda recipe: built(recipe, flavour, platforms), recipes))
