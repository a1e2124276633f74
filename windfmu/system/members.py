"""Builds the FMU of each component of an assembly, and checks the values that it is given."""

from collections.abc import Container, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path

from windfmu.component.variable import Value
from windfmu.errors import InputError, RunError, at, flaw_notes, suggest
from windfmu.fmu.recipe import Flavour, Recipe, built, built_together
from windfmu.units import seconds

from .assembly.assembly import Assembly, PlacedComponent
from .assembly.dates import elapsed
from .assembly.seeds import total_shift
from .definition.classes import slave_fmu, source_of
from .definition.sections import ComponentTable, File, Fmu, Model
from .definition.sizes import sizes_for
from .definition.starts import START, start_variable, with_starts
from .definition.table_files import forms_of_fmu, with_files_read
from .interface import Interface, read_interface
from .measured.packing import without_rows
from .presets import read_preset
from .system import Member, System
from .values import settings

_HIGHEST_SEED = 2**31 - 1  # what an FMI 2.0 Integer holds


def add_members(
    system: System, assembly: Assembly, stored: Mapping[str, Path], data_inside: bool
) -> None:
    """Gives the system a member for each component.

    Args:
        system: One that has its schedule and its date, and no members yet.
        assembly: The scenario, flattened and on the calendar.
        stored: Ready FMUs to take in place of building some components, as a checkpoint has.
        data_inside: Whether to build each data file's rows into its FMU, and not hand them over.
    """
    stored = {**stored, **_slaves(assembly, stored)}
    recipes = _recipes(system, assembly, stored)
    only_files = all(isinstance(assembly.components[name].table, File) for name in recipes)
    to_build = recipes if data_inside else _without_rows(recipes)
    files = _build(to_build, system.flavour, only_files)
    interface_of = cache(read_interface)
    for name, component in assembly.components.items():
        table, recipe = component.table, recipes.get(name)
        if recipe:
            fmu = files[to_build[name].guid]
        elif name in stored:
            fmu = stored[name]
        else:
            assert isinstance(table, Fmu)
            fmu = Path(table.fmu)
        kind = None if isinstance(table, File) else table.interface
        with at(component.origin.place):
            if recipe and system.flavour == "python" and kind == "model-exchange":
                raise InputError("interface", "only the native flavour offers model exchange")
            interface = interface_of(fmu, kind=kind)
        member = _member(component, fmu, recipe, interface, system)
        if recipe and recipe is not to_build[name]:
            member = replace(member, data=recipe.data)
        system.members[name] = member
        system.notes += flaw_notes(f"{name}: its description", interface.flaws)
        system.warnings += [f"{name}: {text}" for text in interface.cautions]


def _slaves(assembly: Assembly, stored: Mapping[str, Path]) -> dict[str, Path]:
    """The FMU of each component that is a plain pythonfmu slave, whatever the run's flavour."""
    fmu_of = cache(slave_fmu)
    fmus = {}
    for name, component in assembly.components.items():
        if isinstance(component.table, Model) and name not in stored:
            with at(component.origin.place):
                if fmu := fmu_of(component.table.model):
                    fmus[name] = fmu
    return fmus


def _recipes(system: System, assembly: Assembly, stored: Mapping[str, Path]) -> dict[str, Recipe]:
    """How to build each component that is no ready FMU."""
    source_of_model = cache(source_of)
    distinct: dict[object, Recipe] = {}  # so that components alike share one trace
    recipes = {}
    for name, component in assembly.components.items():
        if name in stored:
            continue
        with at(component.origin.place):
            if isinstance(component.table, Model):
                table = component.table
                source = source_of_model(table.model)
                sizes = sizes_for(source, table.parameters, table.preset)
                starts = tuple(key for key in table.parameters if key.startswith(START))
                key = table.model, repr(sizes), starts
                if key not in distinct:
                    distinct[key] = with_starts(Recipe(source, options=sizes), starts)
                recipes[name] = distinct[key]
            elif isinstance(component.table, File):
                recipes[name] = _recipe_of_file(component.table, system)
    return recipes


def resized_interface(
    member: Member, table: ComponentTable, values: Mapping[str, Value]
) -> Interface:
    """A member's interface once it has further values, which may set the sizes of its arrays."""
    if not isinstance(table, Model) or member.recipe is None:
        return member.interface
    sizes = sizes_for(member.recipe.source, {**table.parameters, **values}, table.preset)
    if sizes == member.recipe.options:
        return member.interface
    return read_interface(built(replace(member.recipe, options=sizes)))


def _recipe_of_file(file: File, system: System) -> Recipe:
    # Imported here, since a run with no data should not wait for the readers.
    if file.signals:
        from .fmi.tables import table_recipe

        return table_recipe(file, system)
    from .measured.playback import file_recipe

    return file_recipe(file, system)


def _without_rows(recipes: Mapping[str, Recipe]) -> dict[str, Recipe]:
    """The recipes with no data file's rows in them, so that new data need no new FMU."""
    return {name: without_rows(each) if each.data else each for name, each in recipes.items()}


def _build(recipes: Mapping[str, Recipe], flavour: Flavour, only_files: bool) -> dict[str, Path]:
    """Builds the FMUs, and gives their files by their GUIDs.

    If `only_files` are to be built and no compiler works, they take the Python flavour. So a
    partner's FMU can be fed with data on any machine.
    """
    distinct = {recipe.guid: recipe for recipe in recipes.values()}
    if not distinct:
        return {}
    try:
        paths = built_together(distinct.values(), flavour)
    except RunError:
        if not only_files:
            raise
        paths = built_together(distinct.values(), "python")
    return dict(zip(distinct, paths, strict=True))


def _member(
    component: PlacedComponent,
    fmu: Path,
    recipe: Recipe | None,
    interface: Interface,
    system: System,
) -> Member:
    table = component.table
    sizes = _array_sizes(component, interface)
    if sizes:
        with at(component.origin.place):
            interface = read_interface(fmu, kind=interface.kind, sizes=sizes)
    feedthrough = table.feedthrough if isinstance(table, Fmu) else True
    if not feedthrough:
        interface = replace(interface, dependencies={name: [] for name in interface.dependencies})
    return Member(
        path=component.path,
        fmu=fmu.absolute(),
        interface=interface,
        values=_values(component, interface, system, recipe),
        step=None if table.step is None else seconds(table.step),
        recipe=recipe,
        feedthrough=feedthrough,
        tolerance=None if isinstance(table, File) else table.tolerance,
        max_step=_max_step(component, interface),
    )


def _max_step(component: PlacedComponent, interface: Interface) -> Fraction | None:
    table = component.table
    if isinstance(table, File) or table.max_step is None:
        return None
    if interface.kind != "model-exchange":
        cause = 'it limits the solver of model exchange; set interface = "model-exchange", or give'
        raise InputError(component.origin.at_key("max_step").place, f"{cause} a step in its place")
    return seconds(table.max_step)


def _array_sizes(component: PlacedComponent, interface: Interface) -> dict[str, float | str]:
    """The values of FMI 3.0's structural parameters, on which the other variables depend."""
    sizes: dict[str, float | str] = {}
    for name, value in component.table.parameters.items():
        variable = interface.variables.get(name)
        if variable and variable.causality == "structuralParameter":
            with at(component.place_of_value(name)):
                sizes |= settings(interface, name, value)
    return sizes


def _values(
    component: PlacedComponent, interface: Interface, system: System, recipe: Recipe | None
) -> dict[str, float | str]:
    """A component's values: those of its preset, and over them its own, with the seeds shifted."""
    table = component.table
    values: dict[str, float | str] = {}
    notes: list[str] = []
    with at(component.origin.place):
        own = with_files_read(table.parameters, forms_of_fmu(interface), notes)
    if not isinstance(table, File):
        with at(component.origin.at_key("preset").place):
            values |= _preset_values(table, own, interface, recipe, notes)
    system.notes += [note for note in notes if note not in system.notes]
    for name, value in own.items():
        with at(component.place_of_value(name)):
            _refuse_key_of_table(table, interface, name)
            if name in interface.variables and interface.variables[name].unit == "s":
                value = elapsed(system.date, value)
            values |= settings(interface, start_variable(interface, name), value)
    if not isinstance(table, File):
        shift = total_shift(table.seed_shift, component.seed_shifts, interface.with_role("seed"))
        if shift:
            values |= _shifted_seeds(interface, values, shift)
    return values


def _refuse_key_of_table(table: ComponentTable, interface: Interface, name: str) -> None:
    """Says where a key such as `tolerance` belongs, if it is given as a parameter."""
    if name not in type(table).model_fields or name in interface.variables:
        return
    if any(each.startswith((f"{name}[", f"{name}.")) for each in interface.variables):
        return
    remedy = f"{name} is a key of the component's own table, so write it there in the file"
    raise InputError(f"{interface.model} has no such parameter; {remedy}", kind="unknown name")


def _preset_values(
    table: Model | Fmu,
    own: Container[str],
    interface: Interface,
    recipe: Recipe | None,
    notes: list[str],
) -> dict[str, float | str]:
    """The values of a component's preset. `own` names those that the component gives itself."""
    values: dict[str, float | str] = {}
    declared = recipe.source.model.presets if recipe else {}
    if table.preset_file:
        for name, value in read_preset(table.preset_file, interface, notes).items():
            values |= settings(interface, name, value)
    elif table.preset and table.preset in declared and table.preset not in interface.presets:
        # The component's own values set other sizes, and an FMU holds only the presets that fit.
        for name, value in declared[table.preset].values.items():
            if name not in own:
                with at(name):
                    values |= settings(interface, name, value)
    elif table.preset is not None:
        if table.preset not in interface.presets:
            remedy = suggest(table.preset, declared or interface.presets)
            raise InputError(f"{interface.model} has no such preset; {remedy}", kind="unknown name")
        values |= interface.presets[table.preset]
    return values


def _shifted_seeds(
    interface: Interface, values: Mapping[str, float | str], shift: int
) -> dict[str, float]:
    """Each seed plus the shift, wrapped round so that it stays within its bounds."""
    seeds = {}
    for name in interface.with_role("seed"):
        variable = interface.variables[name]
        low, high = max(variable.bounds.lowest, 0), min(variable.bounds.highest, _HIGHEST_SEED)
        unshifted = float(values.get(name, variable.start or 0))
        seeds[name] = low + (unshifted - low + shift) % (high - low + 1)
    return seeds
