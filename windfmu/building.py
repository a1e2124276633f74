"""Builds the FMUs that a user asks for."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Literal

from .cache import copy_if_changed
from .component.variable import Value
from .errors import InputError, suggest
from .fmu.documentation.page import documented
from .fmu.recipe import Flavour, Platforms, Recipe, built
from .fmu.sources import ModelSource, builtin_models, find_models


def check_choice(given: str, known: Collection[str]) -> None:
    if given not in known:
        raise InputError(f"{given} is not an option; {suggest(given, known)}")


def documented_together(
    recipes: Iterable[Recipe], flavour: Flavour, platforms: Platforms
) -> dict[str, Path]:
    """The FMUs in the cache, by their GUID."""
    distinct = {recipe.guid: recipe for recipe in recipes}
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        paths = pool.map(lambda recipe: documented(recipe, flavour, platforms), distinct.values())
        return dict(zip(distinct, paths, strict=True))


def _recipe(source: ModelSource, preset: str | Path | None, values: Mapping[str, Value]) -> Recipe:
    if preset is None and not values:
        return Recipe(source)
    from .errors import at
    from .system.definition.sections import is_preset_file
    from .system.interface import read_interface
    from .system.presets import read_preset
    from .system.values import settings

    interface, defaults = read_interface(built(Recipe(source))), dict[str, Value]()
    if isinstance(preset, Path) or is_preset_file(preset or ""):
        defaults |= read_preset(Path(preset or ""), interface)
    elif preset is not None:
        if preset not in interface.presets:
            cause = f"{source.name} has no such preset; {suggest(preset, interface.presets)}"
            raise InputError(preset, cause)
        defaults |= interface.presets[preset]
    for name, value in values.items():
        with at(name):
            defaults |= settings(interface, name, value)
    return Recipe(source, defaults)


def build(
    models: str | Path | Sequence[str | Path] = (),
    *,
    flavour: Flavour | Literal["both"] = "both",
    platforms: Platforms = "host",
    preset: str | Path | None = None,
    values: Mapping[str, Value] | None = None,
    out: str | Path = "fmus",
) -> list[Path]:
    """Build built-in models by name, and users' models by file; by default, every built-in one.

    Python FMUs go to `out/NAME.fmu`, native ones to `out/native/NAME.fmu`. The `preset`, which is
    a name or a .toml file, and then the `values`, become their start values.
    """
    flavours: dict[str, list[Flavour]]
    flavours = {"python": ["python"], "native": ["native"], "both": ["python", "native"]}
    check_choice(flavour, flavours)
    check_choice(platforms, ("host", "all"))
    if not models and (preset is not None or values):
        raise InputError("a preset or a value belongs to a model; name the model to build")
    names = [models] if isinstance(models, str | Path) else models or list(builtin_models())
    sources = [source for name in names for source in find_models(str(name))]
    recipes = [_recipe(source, preset, values or {}) for source in sources]
    copies: dict[Path, Path] = {}
    for each in flavours[flavour]:
        for fmu in documented_together(recipes, each, platforms).values():
            target = Path(out, "native" if each == "native" else "", fmu.name)
            if copies.setdefault(target, fmu) != fmu:
                raise InputError(f"two models are named {fmu.stem}; rename one, or build it apart")
    for target, fmu in copies.items():
        copy_if_changed(fmu, target)
    return list(copies)
