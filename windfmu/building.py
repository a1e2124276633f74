"""Builds the FMUs that a user asks for."""

import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Literal

from .cache import copy_if_changed
from .component.variable import Value, ValueOrTable, dotted
from .errors import InputError, RunWarning, at, suggest
from .fmu.documentation.page import documented
from .fmu.recipe import Flavour, Platforms, Recipe, builder_count, built
from .fmu.sources import ModelSource, builtin_models, find_models
from .slaves.finding import SlaveSource, find_slaves
from .slaves.packing import built_slave

_FLAVOURS: dict[str, list[Flavour]] = {
    "python": ["python"],
    "native": ["native"],
    "both": ["python", "native"],
}


def check_choice(given: str, known: Collection[str]) -> None:
    """Refuses an option that is not among the known ones."""
    if given not in known:
        raise InputError(f"{given} is not an option; {suggest(given, known)}")


def documented_together(
    recipes: Iterable[Recipe], flavour: Flavour, platforms: Platforms
) -> dict[str, Path]:
    """Builds several FMUs at once, each with its documentation, or finds them in the cache.

    Args:
        recipes: What to build. Those that are alike are built once.
        flavour: "python" or "native".
        platforms: "host" or "all".

    Returns:
        The path of each FMU in the cache, by its GUID.
    """
    distinct = {recipe.guid: recipe for recipe in recipes}
    with ThreadPoolExecutor(builder_count()) as pool:
        paths = pool.map(lambda recipe: documented(recipe, flavour, platforms), distinct.values())
        return dict(zip(distinct, paths, strict=True))


def _recipe(
    source: ModelSource, preset: str | Path | None, values: Mapping[str, ValueOrTable]
) -> Recipe:
    """The recipe of a model, with a preset and then some values as its start values."""
    if preset is None and not values:
        return Recipe(source)
    from .system.definition.sections import is_preset_file
    from .system.definition.sizes import sizes_for
    from .system.definition.table_files import forms_of_fmu, with_files_read
    from .system.interface import read_interface
    from .system.presets import read_preset
    from .system.values import settings

    given = dotted(values)
    sizes = sizes_for(source, given, preset)
    interface = read_interface(built(Recipe(source, options=sizes)))
    defaults: dict[str, Value] = {}
    notes: list[str] = []
    if isinstance(preset, Path) or (preset is not None and is_preset_file(preset)):
        defaults |= read_preset(Path(preset), interface, notes)
    elif preset is not None:
        if preset not in interface.presets:
            cause = f"{source.name} has no such preset; {suggest(preset, interface.presets)}"
            raise InputError(preset, cause)
        defaults |= interface.presets[preset]
    for name, value in with_files_read(given, forms_of_fmu(interface), notes).items():
        with at(name):
            defaults |= settings(interface, name, value)
    for note in notes:
        warnings.warn(note, RunWarning, stacklevel=2)
    return Recipe(source, defaults, sizes)


def _check_slave(slave: SlaveSource, flavour: str, has_values: bool) -> None:
    """Refuses the options that a plain pythonfmu slave cannot take."""
    subject = f"{slave.name} is a pythonfmu slave"
    if flavour == "native":
        raise InputError(slave.path, f"{subject}, which has no native flavour; choose python")
    if has_values:
        cause = f"{subject}, which sets its own start values; change them there, or in a scenario"
        raise InputError(slave.path, cause)


def build(
    models: str | Path | Sequence[str | Path] = (),
    *,
    flavour: Flavour | Literal["both"] = "both",
    platforms: Platforms = "host",
    preset: str | Path | None = None,
    values: Mapping[str, ValueOrTable] | None = None,
    out: str | Path = "fmus",
) -> list[Path]:
    """Build FMUs of built-in models, or of your own.

    Args:
        models: A built-in model's name, a .py file for all the models in it, "FILE.py:Class" for
            one of them, or a list of these. By default, every built-in model is built.
        flavour: "python" for FMUs that run with pythonfmu, "native" for compiled ones that need no
            Python, or "both". A plain pythonfmu slave has only the first.
        platforms: "host" for this machine's binary alone, or "all" for Linux, Windows and macOS.
        preset: The name of a preset, or a preset's .toml file, whose values become the start
            values.
        values: Start values by name, such as `{"initial_speed": "100 rpm"}`. They overrule the
            preset's.
        out: The folder for the FMUs. Python ones go to `NAME.fmu` in it, and native ones to
            `native/NAME.fmu`.

    Returns:
        The paths of the FMUs.

    Raises:
        InputError: If a model, the preset or a value is unknown or unfit, or if two models have
            the same name.
    """
    check_choice(flavour, _FLAVOURS)
    check_choice(platforms, ("host", "all"))
    if not models and (preset is not None or values):
        raise InputError("a preset or a value belongs to a model; name the model to build")
    if isinstance(models, str | Path):
        models = [models]
    names = models or list(builtin_models())
    sources: list[ModelSource] = []
    fmus: list[tuple[Path, Path]] = []  # each in the cache, with the folder that it is to go to
    for name in map(str, names):
        slaves = find_slaves(name)
        for slave in slaves:
            _check_slave(slave, flavour, has_values=preset is not None or bool(values))
            fmus.append((built_slave(slave), Path(out)))
        if not slaves:
            sources += find_models(name)
    recipes = [_recipe(source, preset, values or {}) for source in sources]
    for each in _FLAVOURS[flavour]:
        folder = Path(out, "native") if each == "native" else Path(out)
        fmus += [(fmu, folder) for fmu in documented_together(recipes, each, platforms).values()]
    copies: dict[Path, Path] = {}  # the FMU in the cache, by the path that it is to have
    for fmu, folder in fmus:
        if copies.setdefault(folder / fmu.name, fmu) != fmu:
            raise InputError(f"two models are named {fmu.stem}; rename one, or build it apart")
    for target, fmu in copies.items():
        copy_if_changed(fmu, target)
    return list(copies)
