"""A large matrix of symbols, kept as one expression for all of its elements.

`x[:, None] - x` is `pick(x, row) - pick(x, column)`, with a symbol for each of the two indices. An
operation on each element is then recorded once, and a sum or a maximum along an axis becomes a loop
of `bodies.py`. Any other use *expands* the matrix into a `SymbolArray`, with the same values.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from windfmu.component.maths import Array, Real, _LazyArray, pick, where

from ..algebra import topological_order
from ..bodies import GREATEST, SUM, annotated_copy, record_loop
from ..symbols import Graph, Symbol
from .linear_algebra import holds_symbols
from .symbol_array import apply_function, apply_ufunc, traced

_MOST_EXPANDED = 100  # elements; so few are quickly traced one by one, and run faster that way
_SPARSE_SHARE = 0.75  # of zeros in a constant matrix, from which it pays to leave their terms out
_BOTH_AXES = 0b11  # as a mask of `Symbol.arguments`


def for_each(graph: Graph, function: Callable[..., Real], operands: Sequence[Any]) -> Array | None:
    """A function of each element of some arrays as a `LazyMatrix`, or None if it is not to be one.

    Args:
        graph: That of the symbols among the operands.
        function: A function of numbers.
        operands: Numbers, symbols and arrays, of which the largest have two axes.
    """
    arrays = [
        each if isinstance(each, LazyMatrix) else np.asarray(each, dtype=object)
        for each in operands
    ]
    shape = np.broadcast_shapes(*(each.shape for each in arrays))
    if min(shape) < 2 or shape[0] * shape[1] <= _MOST_EXPANDED:
        return None
    elements = [_element_of(graph, each) for each in arrays]
    if any(element is None for element in elements):
        return None

    for position, array in enumerate(arrays):
        if _is_sparse(array, shape):
            at_a_zero = function(*elements[:position], 0.0, *elements[position + 1 :])
            if not isinstance(at_a_zero, Symbol):
                return None
    return LazyMatrix(graph, function(*elements), (shape[0], shape[1]))


def _is_sparse(array: Array, shape: Sequence[int]) -> bool:
    """Whether an operand is a whole matrix of numbers that are mostly zero."""
    if isinstance(array, LazyMatrix) or array.shape != shape:
        return False
    return bool((array == 0).mean() >= _SPARSE_SHARE)


def _element_of(graph: Graph, array: Array) -> Real | None:
    """An operand at any row and column. None for a matrix that has a symbol for each element."""
    if isinstance(array, LazyMatrix):
        return array.element
    values = array.ravel().tolist()
    if len(values) == 1:
        return graph.operand(values[0])

    row, column = graph.argument(0), graph.argument(1)
    rows, columns = np.atleast_2d(array).shape
    if rows == 1:
        element = pick(values, column)
    elif columns == 1:
        element = pick(values, row)
    elif holds_symbols(array):
        return None
    else:
        element = pick(values, row * columns + column)
    are_conditions = (x.is_condition if isinstance(x, Symbol) else x in (0, 1) for x in values)
    return element != 0 if all(are_conditions) else element


def _at_indices(value: Real, shape: Sequence[int], indices: Sequence[Any]) -> Array:
    """The array of what an expression comes to, for arrays of row and column indices."""
    known: dict[int, Any] = {}  # by id

    def of(operand: Real) -> Any:
        value = known.get(operand.id, operand) if isinstance(operand, Symbol) else operand
        return np.asarray(value, dtype=object)

    # Each operation is recorded for all elements in turn, as numpy would, and so makes a loop.
    for symbol in topological_order([value], skip=lambda each: not each.arguments & _BOTH_AXES):
        if symbol.operation == "argument":
            known[symbol.id] = indices[symbol.slot]
        else:
            arrays = np.broadcast_arrays(*map(of, symbol.operands))
            operands = zip(*(array.flat for array in arrays), strict=True)
            copies = [annotated_copy(symbol, list(each)) for each in operands]
            known[symbol.id] = np.array(copies, dtype=object).reshape(arrays[0].shape)
    return traced(np.broadcast_to(of(value), shape).copy())


class LazyMatrix(_LazyArray, NDArrayOperatorsMixin):
    """A matrix that acts as a `SymbolArray` does, but has no symbol for each element.

    Attributes:
        graph: That of its symbols.
        element: Any element, as an expression of the graph's arguments 0 and 1, its row and its
            column. It is None once the matrix is expanded, since it may then be changed.
        shape: Its numbers of rows and of columns.
    """

    ndim = 2
    dtype = np.dtype(object)

    def __init__(
        self, graph: Graph, element: Real, shape: tuple[int, int], writeable: bool = True
    ) -> None:
        self.graph = graph
        self.element: Real | None = element
        self.shape = shape
        self.size = shape[0] * shape[1]
        self._writeable = writeable
        self._expansion: Array | None = None

    def symbol(self) -> Symbol:
        """Any symbol of its graph."""
        return self.graph.argument(0)

    def expanded(self) -> Array:
        """The same matrix with a symbol for each element."""
        if self._expansion is None and self.element is not None:
            rows, columns = (np.arange(float(count)) for count in self.shape)
            self._expansion = _at_indices(self.element, self.shape, [rows[:, None], columns])
            self._expansion.flags.writeable = self._writeable
            if self._writeable:
                self.element = None
        return self._expansion

    def read_only(self) -> Array:
        """The same matrix, which refuses to be changed."""
        if self.element is not None:
            return LazyMatrix(self.graph, self.element, self.shape, writeable=False)
        view = self.expanded().view()
        view.flags.writeable = False
        return view

    def copy(self) -> Array:
        """A matrix with the same elements, which may be changed."""
        if self.element is None:
            return self.expanded().copy()
        return LazyMatrix(self.graph, self.element, self.shape)

    def astype(self, dtype: Any, **options: Any) -> Array:
        """A copy, in which a condition counts as 1 or 0."""
        if np.dtype(dtype).kind == "f":
            return self.copy()
        return self.expanded().astype(dtype, **options)

    @property
    def T(self) -> Array:
        """The transpose."""
        if self.element is None:
            return self.expanded().T
        swapped = _at_indices(self.element, (), [self.graph.argument(1), self.graph.argument(0)])
        return LazyMatrix(self.graph, swapped, (self.shape[1], self.shape[0]), self._writeable)

    def fill_diagonal(self, val: Any, wrap: bool = False) -> None:
        """`numpy.fill_diagonal`."""
        if self.element is None or not self._writeable or wrap or np.ndim(val):
            np.fill_diagonal(self.expanded(), val, wrap)
        else:
            is_diagonal = self.graph.argument(0) == self.graph.argument(1)
            self._become(where(is_diagonal, val, self.element))

    def sum(self, axis: Any = None, **options: Any) -> Any:
        """`numpy.sum`."""
        return np.add.reduce(self, axis=axis, **options)

    def mean(self, axis: Any = None, **options: Any) -> Any:
        """`numpy.mean`."""
        total = self.sum(axis, **options)
        return total / (self.size // getattr(total, "size", 1))

    def max(self, axis: Any = None, **options: Any) -> Any:
        """`numpy.max`."""
        return np.maximum.reduce(self, axis=axis, **options)

    def min(self, axis: Any = None, **options: Any) -> Any:
        """`numpy.min`."""
        return np.minimum.reduce(self, axis=axis, **options)

    def any(self, axis: Any = None, **options: Any) -> Any:
        """`numpy.any`."""
        return (self != 0).sum(axis, **options) > 0

    def all(self, axis: Any = None, **options: Any) -> Any:
        """`numpy.all`."""
        return (self == 0).sum(axis, **options) == 0

    def _reduced(self, function: np.ufunc, axis: int) -> Array:
        """The sum, maximum or minimum along axis 0 or 1, as a loop for each of its elements."""
        term: Any = self.element
        loop = partial(
            record_loop, argument=self.graph.argument(axis), low=0, high=self.shape[axis]
        )
        if function is np.minimum:
            result: Real = -loop(GREATEST, -term)
        else:
            result = loop(SUM if function is np.add else GREATEST, term)
        count = self.shape[1 - axis]
        return _at_indices(result, (count,), [np.arange(float(count))] * 2)

    def _become(self, element: Real) -> None:
        self.element, self._expansion = element, None

    def __array_ufunc__(self, function: Any, method: str, *operands: Any, **options: Any) -> Any:
        given = {name: value for name, value in options.items() if value is not None}
        axis = options.get("axis", 0)
        is_loop = (
            method == "reduce"
            and function in (np.add, np.maximum, np.minimum)
            and axis in (None, 0, 1, -1, -2)
            and given.keys() <= {"axis", "keepdims", "initial"}
            and self.element is not None
            and not self.graph.open_roots
        )
        if not is_loop:
            return apply_ufunc(function, method, operands, options)

        if axis is None:
            result = function.reduce(self._reduced(function, 1))
        else:
            result = self._reduced(function, axis % 2)
        if "initial" in given:
            result = function(given["initial"], result)
        if given.get("keepdims"):
            result = np.expand_dims(result, (0, 1) if axis is None else axis)
        return result

    def __array_function__(self, function: Any, _: object, operands: Any, options: Any) -> Any:
        return apply_function(function, operands, options)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.expanded(), dtype=dtype, copy=copy, subok=True)

    def __setitem__(self, index: Any, value: Any) -> None:
        new = None
        if index is ...:  # as after `+=`
            new = value
        elif isinstance(index, LazyMatrix) and np.ndim(value) == 0:  # as in x[x < 0] = 0
            new = where(index, value, self)  # type: ignore[arg-type]
        element = new.element if isinstance(new, LazyMatrix) and new.shape == self.shape else None
        if element is not None and self.element is not None and self._writeable:
            self._become(element)
        else:
            self.expanded()[index] = value

    def __getitem__(self, index: Any) -> Any:
        return self.expanded()[index]

    def __iter__(self) -> Iterator[Array]:
        yield from self.expanded()

    def __len__(self) -> int:
        return self.shape[0]

    def __bool__(self) -> bool:
        return bool(self.expanded())

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # numpy probes for these
            raise AttributeError(name)
        return getattr(self.expanded(), name)
