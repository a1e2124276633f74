"""Goes through the members of a model and of its parts, and lays out each by its kind."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..arrays import ArraySizes, element_names, inside, resized, sizes_in, tables_of_model
from ..declarations import Declaration, Memory, OperatingLimit, Port, Setting, Table, Vector
from ..equations import ONE_ARRAY, Equation
from ..model import Component, Part, members
from ..roles import ROLES, check_role
from ..scope import Formula, Scope
from ..slots import TIME
from ..variable import ModelError, PlacedError, Variable
from .constants import closed_to_constants, varies
from .energy import add_port
from .flat_model import FlatModel
from .limits import add_watch
from .methods import add_equation
from .readers import as_array
from .settings import add_array_setting, add_setting, add_size_parameter, add_table
from .states import add_memory


def add_scope(
    layout: FlatModel,
    model: type[Component],
    path: tuple[str, ...],
    fed: Mapping[str, str],
    given_sizes: Mapping[str, int],
) -> Scope:
    """Lay out the model itself, or one of its parts.

    Args:
        layout: All that has been laid out so far.
        model: Its class.
        path: The names of the parts that lead to it.
        fed: For each of its members that a `@feeds` method gives, the name of that method.
            These get no slot.
        given_sizes: What its size parameters and those of its parts stand for.
    """
    if any("__init__" in vars(base) for base in model.__mro__ if base is not object):
        raise PlacedError(
            model.__init__,
            "__init__ is not used, since a model is only its declarations; declare a "
            "Parameter for a setting, a State or a Discrete for what changes, and a "
            "DiscreteVector for a list of past values",
        )
    scope = Scope(model, path, since=layout.allocate(), ticks=layout.allocate())
    layout.scopes.append(scope)
    scope.readers["time"] = lambda view: view._values[TIME]
    scope.readers["since_update"] = lambda view: view._values[scope.since]

    _refuse_lists_of_members(model)
    sizes = ArraySizes(model, given_sizes)
    for name in sizes.parameters.keys() & fed.keys():
        raise ModelError(f"{scope.name(name)} sets a size, so no @feeds method can give it")
    scope.sizes |= sizes.arrays
    layout.arrays |= {scope.name(name): size for name, size in sizes.arrays.items()}

    declared = members(model)
    equations = [member for member in declared.values() if isinstance(member, Equation)]
    for name, member in declared.items():
        if hasattr(Component, name):
            raise ModelError(f"{model.__name__}.{name}: that name is reserved; choose another")
        if name in fed:
            scope.readers[name] = _from_parent(fed[name])
            if name in sizes.arrays:
                scope.readers[name] = as_array(scope, name, scope.readers[name])
        elif isinstance(member, Setting) and name in sizes.arrays:
            add_array_setting(layout, scope, member, is_resized=bool(given_sizes))
        elif isinstance(member, Setting) and name in sizes.parameters:
            add_size_parameter(layout, scope, member, sizes.parameters[name])
        elif isinstance(member, Setting):
            add_setting(layout, scope, member)
        elif isinstance(member, Table):
            add_table(layout, scope, member, given_sizes)
        elif isinstance(member, Memory):
            add_memory(layout, scope, member, equations)
        elif isinstance(member, Part):
            _add_part(layout, scope, member, equations, inside(name, given_sizes))
        elif isinstance(member, Port):
            scope.readers[name] = member.power
        elif isinstance(member, Equation):
            add_equation(layout, scope, member)

    varying = [name for name, member in declared.items() if varies(member) and name not in fed]
    for name in ("time", "since_update", *varying):
        scope.readers[name] = closed_to_constants(scope.name(name), scope.readers[name])

    for name in declared:
        _settle_role(layout, scope, name)
    # These name other members, which must have their variables by now.
    for member in declared.values():
        if isinstance(member, Port) and not path:  # a part's ports lie inside the model
            add_port(layout, scope, member)
        elif isinstance(member, OperatingLimit):
            add_watch(layout, scope, member)
    _leave_unrecorded(layout, scope)
    return scope


def _add_part(
    layout: FlatModel,
    scope: Scope,
    part: Part[Any],
    equations: list[Equation[Any]],
    given_sizes: Mapping[str, int],
) -> None:
    """Lay out a part, which those of the outer model's `equations` feed that name it."""
    fed = {}
    for equation in equations:
        if equation.feeds:
            fed_part, target = equation.feeds
            if fed_part.name == part.name:
                fed[target.name] = equation.name
    unknown = fed.keys() - members(part.model).keys()
    if unknown:
        raise ModelError(f"@feeds: the part {part.name} has no variable {min(unknown)}")
    own_sizes = sizes_in(part.model, part.defaults)
    sizes = own_sizes | dict(given_sizes)
    inner = add_scope(layout, part.model, (*scope.path, part.name), fed, sizes)
    for name, value in part.defaults.items():
        full_name = inner.name(name)
        table, _, array = name.rpartition(".")
        form = layout.tables.get(inner.name(table))
        if form and array in form.arrays:
            own_form = tables_of_model(part.model)[table].resized(table, own_sizes)
            # An array of another size than the part's own gets its numbers from outside.
            if form.elements(table, array) == own_form.elements(table, array):
                layout.set_defaults({full_name: value})
        elif given_sizes and full_name in layout.arrays:
            layout.set_defaults({full_name: resized(value, layout.arrays[full_name])})
        elif name not in given_sizes:
            layout.set_defaults({full_name: value})
    scope.readers[part.name] = lambda view: inner.view(view._values, view._data, view)


def _settle_role(layout: FlatModel, scope: Scope, name: str) -> None:
    """Check a member's role, which each element of an array has.

    A member that a subclass declares again keeps its parent's.
    """
    member, full_name = getattr(scope.model, name), scope.name(name)
    size = layout.arrays.get(full_name)
    if size is None and isinstance(member, Vector):
        size = member.size
    shown = [each for each in element_names(full_name, size) if each in layout.variables]
    if not shown:
        if isinstance(member, Memory) and member.variable.role and name in scope.slots:
            raise ModelError(f"{full_name}: a state with a role needs output=True")
        return
    first = layout.variables[shown[0]]
    if first.role is not None:
        check_role(replace(first, name=full_name))
        return
    for base in scope.model.__mro__:
        inherited = getattr(vars(base).get(name), "variable", None)
        role = inherited.role if isinstance(inherited, Variable) else None
        if role in ROLES and ROLES[role].fits(first):
            for each in shown:
                layout.variables[each] = replace(layout.variables[each], role=role)
            return


def _leave_unrecorded(layout: FlatModel, scope: Scope) -> None:
    """Note the outputs that are recorded only by name."""
    for name in map(scope.name, scope.model.recorded_only_by_name):
        for element in element_names(name, layout.arrays.get(name)):
            variable = layout.variables.get(element)
            if variable is None or variable.causality != "output":
                raise ModelError(f"recorded_only_by_name: {name} is no output; remove it")
            layout.recorded_only_by_name.append(element)


def _refuse_lists_of_members(model: type[Component]) -> None:
    """Refuse declarations that stand in a list alone, since those get no names."""
    for base in model.__mro__:
        for name, value in vars(base).items():
            items = value if isinstance(value, list | tuple) else []
            if any(isinstance(item, Declaration) and not hasattr(item, "name") for item in items):
                raise ModelError(f"{name} is a list of declarations; {ONE_ARRAY}")


def _from_parent(method: str) -> Formula:
    """The reader of a part's member that a `@feeds` method of the outer model gives."""
    return lambda view: getattr(view._parent, method)
