"""The sizes of a model's arrays, and the splitting of an array into its elements.

An FMI 2.0 variable is one scalar, so a size is fixed when the FMU is built. A parameter that a
`size=` names is a *size parameter*: an integer, or a `Vector`, whose length counts. So is
each axis of a `Table`.
"""

from collections.abc import Mapping, Sequence, Sized
from typing import Any, cast

from .declarations import Parameter, Setting, Table, Vector, evaluate
from .declarations.table import TableForm
from .maths import Real, Symbolic, _is_array
from .model import Component, Part, members
from .variable import ModelError, Value

MOST_ELEMENTS = 2000  # of one array; a chain of so many states takes about half a minute to build


class ArraySizes:
    """The sizes of the arrays that one class declares.

    Args:
        model: The class.
        given: The size that each size parameter stands for, where that is not its default's.

    Attributes:
        parameters: The size that each size parameter stands for, by its name.
        arrays: The number of elements of each array, by its name.

    Raises:
        ModelError: If a size is no whole number in range, or follows what it cannot.
    """

    def __init__(self, model: type[Component], given: Mapping[str, int]) -> None:
        self._members = members(model)
        self._given = given
        self._followed: list[str] = []
        self.parameters: dict[str, int] = {}
        self.arrays: dict[str, int] = {}
        for name, member in self._members.items():
            if member.array_size is not None:
                self._size_of(name)

    def _size_of(self, name: str) -> int:
        if name not in self.arrays:
            if name in self._followed:
                raise ModelError(f"the size of {name} follows itself")
            self._followed.append(name)
            view = _SizeView(self)
            size = evaluate(self._members[name].array_size, view)
            dimensions: int = getattr(size, "ndim", 0)
            if isinstance(size, list | tuple) or dimensions:  # a shape, as numpy writes it
                size = evaluate(_only_axis(name, size), view)
            self.arrays[name] = _checked(name, len(size) if isinstance(size, range) else size)
        return self.arrays[name]

    def read(self, name: str) -> int | range:
        """What a size sees of a member: a whole number, or a list of the right length."""
        member = self._members.get(name)
        if member is not None and member.array_size is not None:
            return range(self._size_of(name))
        if isinstance(member, Vector):
            length = _checked(name, self._given.get(name, len(cast(Sized, member.default))))
            self.parameters[name] = self.arrays[name] = length
            return range(length)
        if isinstance(member, Parameter):
            variable = member.variable
            if variable.kind == "Integer" and not variable.tunable:
                self.parameters[name] = self._given.get(name, int(cast(float, member.default)))
                return self.parameters[name]
        raise ModelError(
            f"a size cannot follow {name}; it may follow another array, a Vector, or a Parameter "
            "that has integer=True and is not tunable"
        )


class _SizeView:
    """The `self` on which a `size=` is worked out."""

    def __init__(self, sizes: ArraySizes) -> None:
        self.__sizes = sizes

    def __getattr__(self, name: str) -> int | range:
        return self.__sizes.read(name)


def _only_axis(name: str, shape: Sequence[object]) -> object:
    if len(shape) != 1:
        raise ModelError(
            f"the size of {name} has {len(shape)} axes, and a declared array has one; for a matrix "
            f"write size=rows * columns, give it flat values, and read it as "
            f"self.{name}.reshape(rows, columns)"
        )
    return shape[0]


def _checked(name: str, size: Any) -> int:
    if not hasattr(size, "__float__") or size % 1 or size < 1:
        raise ModelError(f"the size of {name} must be a whole number of at least 1, not {size!r}")
    if size > MOST_ELEMENTS:
        raise ModelError(
            f"{name} would have {int(size)} elements, and an array holds {MOST_ELEMENTS} at most; "
            "take fewer, or divide the model among several components"
        )
    return int(size)


def inside(part: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of some values that are for a part, by their names within it."""
    prefix = f"{part}."
    return {name.removeprefix(prefix): x for name, x in values.items() if name.startswith(prefix)}


def sizes_in(
    model: type[Component],
    values: Mapping[str, Value],
    defaults: Mapping[str, Value] | None = None,
) -> dict[str, int]:
    """The sizes that some values ask for, by the full name of each size parameter among them.

    Args:
        model: The model's class.
        values: Any of its parameters and inputs, as a user wrote them.
        defaults: For a part, those that its `Part` gives in place of the class's own.

    Raises:
        ModelError: If a size is out of range, or leaves a list with a default of another length.
    """
    declared, defaults = members(model), defaults or {}
    with_defaults = {**defaults, **values}
    sizes = {}
    for name in ArraySizes(model, {}).parameters:
        member, value = declared[name], with_defaults.get(name)
        if isinstance(member, Vector) and isinstance(value, list | tuple):
            sizes[name] = len(value)
        elif isinstance(member, Vector) and value is not None:
            sizes[name] = 1  # one bare value is a list of one, and not one for each default
        elif isinstance(member, Parameter) and isinstance(value, int | float):
            sizes[name] = int(member.scalars(name)[0].number(value))

    for name, size in ArraySizes(model, sizes).arrays.items():
        member = declared[name]
        if not isinstance(member, Setting) or name in values:
            continue
        default = defaults.get(name, member.default)
        if isinstance(default, Sequence) and len(default) != size:
            cause = f"{name} needs {size} values, and its default has {len(default)}"
            raise ModelError(f"{cause}; give it a value too")

    for name, member in declared.items():
        if isinstance(member, Table):
            sizes |= member.sizes_in(with_defaults)
        elif isinstance(member, Part):
            its_defaults = member.defaults | inside(name, defaults)
            inner = sizes_in(member.model, inside(name, values), its_defaults)
            sizes |= {f"{name}.{parameter}": size for parameter, size in inner.items()}
    return sizes


def tables_of_model(model: type[Component]) -> dict[str, TableForm]:
    """The tables of a model and of its parts as they are declared, by their full names."""
    tables = {}
    for name, member in members(model).items():
        if isinstance(member, Table):
            tables[name] = member.form
        elif isinstance(member, Part):
            inner = tables_of_model(member.model)
            tables |= {f"{name}.{table}": form for table, form in inner.items()}
    return tables


def element_names(name: str, size: int | None) -> list[str]:
    """The names of an array's elements. A scalar, whose size is None, has its own alone."""
    return [name] if size is None else [f"{name}[{number}]" for number in range(1, size + 1)]


def resized(default: Value, size: int) -> Value:
    """A default that is a list, cut to a size or filled up with its last number."""
    if isinstance(default, str) or not isinstance(default, Sequence) or not default:
        return default
    items: list[Any] = list(default)
    return items[:size] + items[-1:] * (size - len(items))


def elements(name: str, size: int | None, value: Any) -> list[Real]:
    """What an equation gave, as a list of numbers. A single number goes to every element.

    Args:
        name: What a refusal calls the value.
        size: The number of elements that it should have, or None for a scalar.
        value: A number, a list or one of numpy's arrays.
    """
    if not isinstance(value, Symbolic) and hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, str) or not isinstance(value, Sequence):
        return [cast(Real, value)] * (size or 1)
    if any(isinstance(item, list | tuple) or _is_array(item) for item in value):
        remedy = "join its pieces with np.hstack, or flatten it with .ravel()"
        raise ModelError(f"{name} has more than one axis; {remedy}")
    if len(value) == (size or 1):
        return list(value)
    if size is None:
        remedy = f"take one or their .sum(), or declare an array with size={len(value)}"
        raise ModelError(f"{name} should be one number, but has {len(value)}; {remedy}")
    raise ModelError(f"{name} should have {size} values, but has {len(value)}")
