"""A parameter that is a table over any number of axes, and the interpolation in it.

A table consists of *arrays*: one for the points of each axis, and one for the values. A table `cp`
with the axes `ratio` and `pitch` has `cp.ratio`, `cp.pitch` and `cp.values`. Presets and scenarios
give it values under these names, and the lengths of the axes are sizes for `Component.built_for`.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Protocol, Unpack, runtime_checkable

from ..maths import Real, clip, floor, locate, pick
from ..variable import Bounds, ModelError, Scalar, Value, dotted
from .base import Declaration
from .settings import Limits, Parameter

VALUES = "values"  # the name of the array that is no axis
FROM_FILE = "from_file"  # the key by which a scenario names a table's file
FILE_KEYS = (FROM_FILE, "column", "axes", "units", "read")  # with those that say how to read it
MOST_CELLS = 20_000  # each is a variable of the FMU


@dataclass(frozen=True)
class Gridded:
    """Values on a grid, as an equation sees a `Table`. Call it with a number for each axis.

    The built-in models hold their computed tables, which are no parameters, in this form too.

    Attributes:
        axes: The rising points of each axis, by its name.
        values: The value at each point of the grid, with the last axis running fastest.
        extends: Whether the outermost intervals go on beyond the axes. If not, the edges hold.
    """

    axes: Mapping[str, Sequence[Real]]
    values: Sequence[Real]
    extends: bool = False

    def __call__(self, *point: Real, **by_name: Real) -> Real:
        names = list(self.axes)
        if len(point) > len(names) or by_name.keys() != set(names[len(point) :]):
            raise ModelError(f"call this table with one argument for each axis: {', '.join(names)}")
        coordinates = dict(zip(names, point, strict=False)) | by_name

        # The cell that holds the point: the index of its first corner, and the way to the others.
        first: Real = 0
        stride = len(self.values)
        strides_and_shares = []
        for name, points in self.axes.items():
            stride //= len(points)
            if len(points) > 1:
                index, share = self._interval(points, coordinates[name])
                first = first + index * stride
                strides_and_shares.append((stride, share))

        def blend(offset: int, remaining: Sequence[tuple[int, Real]]) -> Real:
            if not remaining:
                return pick(self.values, first + offset)
            (stride, share), *inner = remaining
            low, high = blend(offset, inner), blend(offset + stride, inner)
            # The two forms round differently, and the built-in models' results keep their bits.
            if inner:
                return (1 - share) * low + share * high
            return low + share * (high - low)

        return blend(0, strides_and_shares)

    def _interval(self, points: Sequence[Real], x: Real) -> tuple[Real, Real]:
        """The index of the interval that holds x, and how far along it x lies."""
        if isinstance(points, range) and points == range(len(points)):  # which needs no search
            index = clip(floor(x), 0, len(points) - 2)
            share = x - index
        else:
            index = locate(points, x, 0, len(points))
            low = pick(points, index)
            share = (x - low) / (pick(points, index + 1) - low)
        return index, share if self.extends else clip(share, 0.0, 1.0)

    def rises(self, axis: str) -> bool:
        """Whether each point of an axis lies above the one before."""
        rising = True
        for low, high in itertools.pairwise(self.axes[axis]):
            rising &= low < high
        return rising


@dataclass(frozen=True)
class TableForm:
    """All that is fixed about a table once its FMU is built.

    Attributes:
        axes: The names of its axes.
        shape: The number of points on each.
        units: The unit of each axis, and last that of the values.
        bounds: Those of the values.
    """

    axes: tuple[str, ...]
    shape: tuple[int, ...]
    units: tuple[str, ...]
    bounds: Bounds

    @property
    def arrays(self) -> tuple[str, ...]:
        """The names of its arrays: the axes, and then the values."""
        return (*self.axes, VALUES)

    def elements(self, table: str, array: str) -> list[str]:
        """The variables that hold one array of the table with this name, as "cp.values[1,2]"."""
        numbers = [map(str, range(1, size + 1)) for size in self._sizes(array).values()]
        return [f"{table}.{array}[{','.join(each)}]" for each in itertools.product(*numbers)]

    def flat(self, table: str, array: str, value: Value) -> list[Scalar]:
        """What was given for an array, in the order of `elements`. Its shape must be exact."""
        if array == VALUES and not isinstance(value, list | tuple):
            return [value] * math.prod(self.shape)  # type: ignore[list-item]
        items: dict[str, Any] = {f"{table}.{array}": value}  # by their places
        for axis, size in self._sizes(array).items():
            for place, item in items.items():
                if isinstance(item, list | tuple) and len(item) == size:
                    continue
                found = len(item) if isinstance(item, list | tuple) else repr(item)
                if array == VALUES:
                    wanted = f"a list of {size}, one for each point of {axis}"
                    raise ModelError(f"{place} takes {wanted}, not {found}")
                remedy = "for another size, build the FMU from its model with this table"
                raise ModelError(f"{place} takes a list of {size}, not {found}; {remedy}")
            items = {
                f"{place}[{number}]": inner
                for place, item in items.items()
                for number, inner in enumerate(item, 1)
            }
        for place, item in items.items():
            if not isinstance(item, str | int | float):
                raise ModelError(f"{place} takes one number, not {item!r}")
        return list(items.values())

    def resized(self, table: str, sizes: Mapping[str, int]) -> "TableForm":
        """The form with other sizes, which are given by names such as "cp.pitch"."""
        shape = tuple(sizes.get(f"{table}.{axis}", n) for axis, n in self._sizes(VALUES).items())
        if math.prod(shape) > MOST_CELLS:
            cause = f"{table} would have {math.prod(shape):,} values"
            raise ModelError(f"{cause}, and a table holds {MOST_CELLS:,} at most; thin it out")
        return replace(self, shape=shape)

    def _sizes(self, array: str) -> dict[str, int]:
        """The size of each axis along which an array runs."""
        sizes = dict(zip(self.axes, self.shape, strict=True))
        return sizes if array == VALUES else {array: sizes[array]}


def table_scalars(
    tables: Mapping[str, TableForm], name: str, value: Value
) -> dict[str, Scalar] | None:
    """Splits a value for one of a table's arrays among the scalars that hold it.

    Args:
        tables: A model's tables, by their full names.
        name: What is given the value.
        value: A list for an axis. For the values it is a list in a list for each further axis.

    Returns:
        Each scalar's value, by its name. It is None if the name is of no table, or of one scalar.
    """
    table, _, array = name.rpartition(".")
    if table in tables and array in tables[table].arrays:
        form = tables[table]
        return dict(zip(form.elements(table, array), form.flat(table, array, value), strict=True))
    for table, form in tables.items():
        if f"{name}.".startswith(f"{table}.") and not name.endswith("]"):
            lists = ", ".join(f"{array} = [...]" for array in form.arrays)
            ways = f'{{ {lists} }}, or in a scenario {{ {FROM_FILE} = "FILE.csv" }}'
            raise ModelError(f"{table} is a table; give it {ways}")
    return None


@runtime_checkable
class TableSource(Protocol):
    """What gives a table its numbers. The kit reads no files, so `windfmu.TableFile` does."""

    def numbers(self, form: TableForm) -> Mapping[str, Value]:
        """The table's arrays by their names, in its units."""


class Table(Declaration[Gridded]):
    """A parameter that is a table of values on a grid, with any number of axes.

    An equation calls it with a number for each axis, as in `self.cp(ratio, pitch)`, to interpolate
    linearly. `self.cp.axes["pitch"]` is the list of an axis's points. The FMU shows the table as
    `cp.pitch[1]`, `cp.values[1,1]` and so on. A scenario may give it a table of another size.

    Args:
        default: The table if none is given, or a `windfmu.TableFile`. It is a dictionary with the
            rising points of each axis under that axis's name, and the values under "values". These
            have a row for each point of the first axis. Lists and numpy's arrays will do.
        unit: The unit of the values.
        description: What it is, for the FMU and the manual.
        axes: The unit of each axis by its name, in the order of the call's arguments.
        outside: What it gives beyond the end of an axis. With "hold" that is the value at the end.
            With "extend", the last interval goes on in a straight line.
        **limits: Bounds on each of its values: `above`, `at_least`, `below` and `at_most`. The FMU
            refuses a value past them. They do not limit what "extend" gives.
    """

    def __init__(
        self,
        default: Mapping[str, Any] | TableSource,
        unit: str,
        description: str,
        *,
        axes: Mapping[str, str],
        outside: Literal["hold", "extend"] = "hold",
        **limits: Unpack[Limits],
    ) -> None:
        _check_axes(axes)
        if outside not in ("hold", "extend"):
            raise ModelError(f'a Table\'s outside is "hold" or "extend", not {outside!r}')
        self.extends = outside == "extend"
        # The pattern for the variables of each array.
        self.variables = {
            axis: Parameter(0.0, its_unit, f"{description}: {axis}").variable
            for axis, its_unit in axes.items()
        }
        self.variables[VALUES] = Parameter(0.0, unit, description, **limits).variable
        form = TableForm(tuple(axes), (), (*axes.values(), unit), self.variables[VALUES].bounds)

        if isinstance(default, TableSource):
            default = default.numbers(form)
        if not isinstance(default, Mapping) or default.keys() != set(form.arrays):
            lists = ", ".join(f'"{array}": ...' for array in form.arrays)
            raise ModelError(f"this Table's default is {{{lists}}}, or windfmu.TableFile(path)")
        arrays: dict[str, Any] = dotted(default)
        self.default = arrays
        shape = tuple(_length(axis, arrays[axis]) for axis in axes)
        self.form = replace(form, shape=shape)
        for axis in axes:
            if any(low >= high for low, high in itertools.pairwise(arrays[axis])):
                raise ModelError(f"the points of {axis} must rise; sort them, with their values")

    def sizes_in(self, values: Mapping[str, Value]) -> dict[str, int]:
        """The sizes that some values of its model ask for, by names such as "cp.pitch".

        Args:
            values: Any of the model's parameters and inputs, by dotted names.

        Raises:
            ModelError: If the table's values do not fit these sizes.
        """
        keys = [f"{self.name}.{axis}" for axis in self.form.axes]
        sizes = {key: _length(key, values[key]) for key in keys if key in values}
        form = self.form.resized(self.name, sizes)
        key = f"{self.name}.{VALUES}"
        if key in values:
            form.flat(self.name, VALUES, values[key])
        elif form != self.form:
            raise ModelError(f"{self.name} is given axes of other sizes; give {key} too")
        return sizes

    def defaults_for(self, form: TableForm) -> dict[str, list[Scalar]]:
        """The default of each array, flat. For other sizes it is sampled evenly along the axes.

        Args:
            form: The table's form, with the sizes of the FMU.
        """
        own: dict[str, Any] = {
            array: self.form.flat(self.name, array, self.default[array]) for array in form.arrays
        }
        if form == self.form:
            return own
        declared = Gridded({axis: own[axis] for axis in form.axes}, own[VALUES])
        axes: dict[str, Any] = {
            axis: _with_size(own[axis], size)
            for axis, size in zip(form.axes, form.shape, strict=True)
        }
        lowest, highest = min(own[VALUES]), max(own[VALUES])  # rounding must not pass a bound
        points = itertools.product(*axes.values())
        return axes | {VALUES: [clip(declared(*point), lowest, highest) for point in points]}

    def read(self, values: Sequence[Real], first: int, form: TableForm) -> Gridded:
        """Its value as an equation sees it.

        Args:
            values: All of the model's slots.
            first: The slot of its first scalar. Its arrays follow each other from there.
            form: The table's form, with the sizes of the FMU.
        """
        axes = {}
        for axis, size in zip(form.axes, form.shape, strict=True):
            axes[axis] = values[first : first + size]
            first += size
        return Gridded(axes, values[first : first + math.prod(form.shape)], self.extends)


def _check_axes(axes: object) -> None:
    if not isinstance(axes, Mapping) or not axes or not all(type(x) is str for x in axes.values()):
        example = 'axes={"speed": "m/s"}, and their points go into its default'
        raise ModelError(f"a Table needs the name and the unit of each axis, as in {example}")
    for axis in axes:
        if not str(axis).isidentifier() or axis in (VALUES, *FILE_KEYS):
            taken = ", ".join((VALUES, *FILE_KEYS))
            raise ModelError(f"{axis!r} cannot name an axis; take a Python name other than {taken}")


def _length(axis: str, points: object) -> int:
    if not isinstance(points, list | tuple) or not points:
        raise ModelError(f"{axis} takes a list of its points, not {points!r}")
    return len(points)


def _with_size(points: Sequence[float], size: int) -> Sequence[float]:
    """The points if there are so many, and else that many at even distances over their range."""
    if len(points) == size:
        return points
    span = points[-1] - points[0] if len(points) > 1 else 1.0
    return [points[0] + span * i / max(size - 1, 1) for i in range(size)]
