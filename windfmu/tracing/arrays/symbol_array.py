"""numpy's array with symbols among its elements, and numpy's functions on it.

numpy can hold any objects, and index, join and add them. But it takes Python's decisions to compare
them, as in `np.maximum`. So such calls are handed over to here, by the array or by a symbol.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from windfmu.component.maths import Array, Real, Symbolic, _lazily, _LazyArray, maximum, where
from windfmu.component.variable import ModelError

from ..numpy_functions import ELEMENTWISE, FUNCTIONS, refuse
from . import linear_algebra
from .linear_algebra import holds_symbols

_WITHOUT_EFFECT = {"casting", "subok", "order"}  # options of a ufunc that mean nothing to symbols
_OF_REDUCTIONS = {"axis", "keepdims", "initial"}
_NEED_LISTS = {"block", "select"}  # these tell a list from an array
_WRITE_IN_PLACE = {"copyto", "fill_diagonal", "put"}


class SymbolArray(np.ndarray[Any, np.dtype[Any]]):
    """An array of symbols and numbers, on which numpy's functions record what they do."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **kwargs: Any) -> Any:
        return apply_ufunc(ufunc, method, inputs, kwargs)

    def __array_function__(self, function: Any, _: object, operands: Any, options: Any) -> Any:
        return apply_function(function, operands, options)

    def __getitem__(self, index: Any) -> Any:
        _refuse_variable_index(index)
        return super().__getitem__(index)

    def __setitem__(self, index: Any, value: Any) -> None:
        if isinstance(index, _LazyArray):
            index = np.asanyarray(index)
        if _is_mask(index) and index.shape == self.shape and not hasattr(value, "__len__"):
            index, value = ..., where(index, value, self)  # as in x[x < 0] = 0
        _refuse_variable_index(index)
        super().__setitem__(index, value)

    def astype(self, dtype: Any, *arguments: Any, **options: Any) -> Any:
        """A copy. A symbol stays one, with a condition counting as 1 or 0."""
        if not holds_symbols(self):
            return _objects(self).astype(dtype, *arguments, **options)
        kind = np.dtype(dtype).kind
        if kind == "b":
            return self != 0
        if kind in "iu":
            return np.trunc(self)
        if kind not in "fO":
            refuse("astype")
        return self.copy()

    def argmax(self, *arguments: Any, **options: Any) -> Any:
        return np.argmax(self, *arguments, **options)

    def argmin(self, *arguments: Any, **options: Any) -> Any:
        return np.argmin(self, *arguments, **options)

    def round(self, *arguments: Any, **options: Any) -> Any:
        return np.round(self, *arguments, **options)

    def dot(self, other: Any) -> Any:  # type: ignore[override]
        return np.dot(self, other)


def _is_mask(index: Any) -> bool:
    """Whether an index is an array of conditions on variables."""
    if not isinstance(index, np.ndarray) or not holds_symbols(index):
        return False
    return all(isinstance(x, bool) or getattr(x, "is_condition", False) for x in index.flat)


def _refuse_variable_index(index: Any) -> None:
    if isinstance(index, int | slice) or not holds_symbols(index):
        return
    raise ModelError(
        "a variable cannot index an array; write np.where(condition, x, 0) for x[condition], and "
        "pick(x, i) from windfmu.component.maths for x[i]"
    )


def traced(value: Any) -> Any:
    """A result of numpy's, with each array of objects as a `SymbolArray`."""
    if type(value) in (list, tuple):
        return type(value)(map(traced, value))
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.view(SymbolArray) if value.ndim else value.item()
    return value


def open_to_symbols(value: Any) -> Any:
    """An array of floats as a `SymbolArray`, so that symbols can be put in. All else is kept."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "fO" and value.ndim:
        return _objects(value).view(SymbolArray)
    return value


def as_numbers(value: Any) -> Any:
    """An argument with no symbols in it, with a plain array in place of each `SymbolArray`."""
    if type(value) in (list, tuple):
        return type(value)(map(as_numbers, value))
    if isinstance(value, SymbolArray):
        return np.array(value.tolist()).reshape(value.shape)
    return value


def _objects(value: Any) -> Array:
    """A plain array of objects, whose arithmetic is that of its elements."""
    if isinstance(value, np.generic):
        value = value.item()
    return np.asarray(value, dtype=object)


def _as_operand(value: Any) -> Any:
    """An argument, with a `SymbolArray` in place of each list or array that has symbols in it."""
    if isinstance(value, list | tuple) and holds_symbols(value):
        shapes = {() if isinstance(item, Symbolic) else _objects(item).shape for item in value}
        if len(shapes) > 1:  # pieces of several sizes, as np.concatenate takes
            return [_as_operand(item) for item in value]
        return traced(_objects(value))
    return traced(value) if isinstance(value, np.ndarray) else value


def apply_ufunc(
    function: Any, method: str, operands: Sequence[Any], options: Mapping[str, Any]
) -> Any:
    """Apply one of numpy's universal functions, such as `np.exp`.

    Args:
        function: The function.
        method: "__call__", or another way to use it, such as "reduce" for `np.max`.
        operands: Symbols, numbers, or arrays of them.
        options: Its keyword arguments.
    """
    options = dict(options)
    (out,) = options.pop("out", [None])[:1]
    if method == "at":
        refuse(f"{function.__name__}.at")
    if options.get("where") is True:
        del options["where"]
    mask = options.pop("where", None) if method == "__call__" and out is not None else None

    if holds_symbols([operands, list(options.values())]):
        result = traced(_on_symbols(function, method, operands, options))
    else:
        result = open_to_symbols(getattr(function, method)(*as_numbers(operands), **options))
    if mask is not None:
        result = where(mask, result, out)
    if out is None:
        return result
    if out.dtype != object and holds_symbols(result):
        return result  # an array of floats cannot take it, but `a += x` also assigns it to the name
    out[...] = result
    return traced(out)


def _on_symbols(
    function: Any, method: str, operands: Sequence[Any], options: Mapping[str, Any]
) -> Array:
    name = function.__name__
    options = {key: value for key, value in options.items() if key not in _WITHOUT_EFFECT}
    if np.dtype(options.pop("dtype", None)).kind not in "fbO":
        refuse(name)
    if name == "matmul" and not options:
        return _matmul(*operands)
    if name not in ELEMENTWISE or options.keys() - _OF_REDUCTIONS:
        refuse(name if method == "__call__" else f"{name}.{method}")
    if method == "outer" and [np.ndim(operand) for operand in operands] == [1, 1]:
        method, operands = "__call__", [_objects(operands[0])[:, None], _objects(operands[1])]
    lazy = _lazily(ELEMENTWISE[name], operands) if method == "__call__" else None
    if lazy is not None:
        return lazy
    on_each = np.frompyfunc(ELEMENTWISE[name], function.nin, 1, identity=function.identity)
    with np.errstate(all="ignore"):
        return getattr(on_each, method)(*map(_objects, operands), **options)


def _matmul(a: Any, b: Any) -> Array:
    """`a @ b`. The product of a lazy matrix and a vector is a sum along an axis, and so a loop."""
    matrix: Any = a
    if isinstance(a, _LazyArray) and np.shape(b) == matrix.shape[1:]:
        return (matrix * b).sum(axis=1)
    matrix = b
    if isinstance(b, _LazyArray) and np.shape(a) == matrix.shape[:1]:
        return (_objects(a)[:, None] * matrix).sum(axis=0)
    return linear_algebra.matmul(_plain_array(a), _plain_array(b))


def _plain_array(value: Any) -> Array:
    return np.asarray(value) if isinstance(value, np.ndarray) else _objects(value)


def _index_of_greatest(name: str, values: Array, axis: int | None) -> Real:
    """The index of the first of the greatest values, for use with `pick`."""
    if axis is not None and values.ndim != 1:
        refuse(name)
    greatest, *others = values.ravel().tolist()
    index = 0.0
    for its_index, value in enumerate(others, 1):
        index = where(value > greatest, float(its_index), index)
        greatest = maximum(greatest, value)
    return index


def _linspace(start: Real, stop: Real, num: int = 50, endpoint: bool = True) -> Array:
    return start + np.multiply.outer(np.linspace(0, 1, num, endpoint), stop - start)


def _gradient(f: Array, spacing: Real = 1.0) -> Array:
    """`numpy.gradient` along one axis, at even distances."""
    if f.ndim != 1 or isinstance(spacing, np.ndarray):
        refuse("gradient")
    return np.concatenate([f[1:2] - f[:1], (f[2:] - f[:-2]) / 2, f[-1:] - f[-2:-1]]) / spacing


def _average(a: Array, axis: int | None = None, weights: Array | None = None) -> Any:
    if weights is None:
        return np.mean(a, axis=axis)
    if axis is not None and np.shape(weights) != a.shape:  # one weight for each index of that axis
        a, axis = np.moveaxis(a, axis, -1), -1
    return np.sum(a * weights, axis=axis) / np.sum(weights, axis=axis)


_OF_ARRAYS: dict[str, Callable[..., Any]] = {
    "argmax": lambda a, axis=None: _index_of_greatest("argmax", a, axis),
    "argmin": lambda a, axis=None: _index_of_greatest("argmin", 0 - a, axis),
    "average": _average,
    "count_nonzero": lambda a, axis=None: (a != 0).sum(axis=axis),
    "dot": lambda a, b: linear_algebra.dot(_plain_array(a), _plain_array(b)),
    "solve": lambda a, b: linear_algebra.solve(_plain_array(a), _plain_array(b)),
    "inv": lambda a: linear_algebra.inv(_plain_array(a)),
    "norm": lambda x, *more, **options: linear_algebra.norm(np.atleast_1d(x), *more, **options),
    "gradient": _gradient,
    "outer": lambda a, b: np.ravel(a)[:, None] * np.ravel(b),
    "linspace": _linspace,
}


def apply_function(function: Any, operands: Sequence[Any], options: Mapping[str, Any]) -> Any:
    """Like `apply_ufunc`, for numpy's other functions, such as `np.diff` and `np.interp`."""
    name = function.__name__
    if name == "fill_diagonal" and operands and isinstance(operands[0], _LazyArray):
        return getattr(operands[0], name)(*operands[1:], **options)
    if name not in _WRITE_IN_PLACE and not holds_symbols([operands, list(options.values())]):
        plain_options = {key: as_numbers(value) for key, value in options.items()}
        return open_to_symbols(_numpys_own(function, as_numbers(operands), plain_options))
    if name not in _NEED_LISTS:
        operands = [_as_operand(operand) for operand in operands]
        options = {key: _as_operand(value) for key, value in options.items()}

    own = FUNCTIONS.get(name) or _OF_ARRAYS.get(name)
    try:
        if own is None:
            return traced(_numpys_own(function, operands, options))
        if name not in _NEED_LISTS:
            operands = [np.array(x) if isinstance(x, list | tuple) else x for x in operands]
        return traced(own(*operands, **options))
    except TypeError:  # it takes floats alone, or was given an option that cannot be traced
        refuse(name)
    except ModelError:
        if own is None:  # it has taken a decision, which is no `if` of the model's
            refuse(name)
        raise


def _numpys_own(function: Any, operands: Sequence[Any], options: Mapping[str, Any]) -> Any:
    """Run numpy's code for a function, without handing the call over to an argument again."""
    return np.empty(0).__array_function__(function, (np.ndarray,), tuple(operands), dict(options))
