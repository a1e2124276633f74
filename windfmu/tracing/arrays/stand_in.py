"""What takes numpy's place in a model's modules, while its equations run on symbols.

numpy hands a call over to a symbol or to a `SymbolArray`, but never to a list of symbols. And what
`np.array([a, b])` and `np.zeros(3)` make is no `SymbolArray`. The stand-in mends just that. On
plain numbers it gives what numpy gives.

SciPy takes no `SymbolArray`. So its functions have stand-ins too, which give them plain arrays in
place of those that hold no symbol.
"""

from collections.abc import Callable
from functools import partial
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

import numpy as np

from windfmu.component.maths import _LazyArray

from .linear_algebra import holds_symbols
from .symbol_array import SymbolArray, apply_function, as_numbers, open_to_symbols, traced

_MODULES = (np, np.linalg)
_FUNCTION_TYPES = (type(np.sum), FunctionType, BuiltinFunctionType)
_FROM_LISTS = {"array", "asarray", "asanyarray"}
# An equation may go on to put symbols into what these make.
_BLANK = {
    "zeros", "ones", "empty", "full", "eye", "identity",
    "zeros_like", "ones_like", "empty_like", "full_like",
}  # fmt: skip


def stand_in(value: Any) -> Any:
    """What takes the place of numpy, SciPy or one of their functions. All else is kept."""
    if isinstance(value, ModuleType):
        return _ModuleStandIn(value) if value in _MODULES or _is_scipys(value.__name__) else value
    if isinstance(value, np.ufunc):
        return _UfuncStandIn(value)
    is_function = isinstance(value, _FUNCTION_TYPES)
    if is_function and any(vars(module).get(value.__name__) is value for module in _MODULES):
        return partial(_call, value)
    if is_function and _is_scipys(value.__module__):
        return partial(_call_with_numbers, value)
    return value


def _is_scipys(module_name: str | None) -> bool:
    return str(module_name).partition(".")[0] == "scipy"


class _ModuleStandIn:
    def __init__(self, module: ModuleType) -> None:
        self.__module = module

    def __getattr__(self, name: str) -> Any:
        return stand_in(getattr(self.__module, name))


class _UfuncStandIn:
    def __init__(self, function: np.ufunc) -> None:
        self.__function = function

    def __call__(self, *operands: Any, **options: Any) -> Any:
        return self.__apply("__call__", *operands, **options)

    def __getattr__(self, name: str) -> Any:
        if name in ("reduce", "accumulate", "outer"):
            return partial(self.__apply, name)
        return getattr(self.__function, name)

    def __apply(self, method: str, *operands: Any, **options: Any) -> Any:
        # One array is enough for numpy to hand the call over.
        arrays = [_as_array(each) for each in operands]
        return getattr(self.__function, method)(*arrays, **options)


def _as_array(operand: Any) -> Any:
    """An operand, as an array if it has symbols in it."""
    if isinstance(operand, _LazyArray) or not holds_symbols(operand):
        return operand
    return _array(operand)


def _array(elements: Any) -> Any:
    return traced(np.array(elements, dtype=object))


def _call(function: Callable[..., Any], *operands: Any, **options: Any) -> Any:
    name = function.__name__
    if not holds_symbols([operands, list(options.values())]):
        result = function(*operands, **options)
        return open_to_symbols(result) if name in _BLANK else result
    if name in _FROM_LISTS:
        return _from_list(*operands, **options)
    if name in _BLANK:
        return traced(function(*operands, **(options | {"dtype": object})))
    return apply_function(function, operands, options)


def _call_with_numbers(function: Callable[..., Any], /, *operands: Any, **options: Any) -> Any:
    def plain(argument: Any) -> Any:
        return argument if holds_symbols(argument) else as_numbers(argument)

    return function(*map(plain, operands), **{key: plain(x) for key, x in options.items()})


def _from_list(elements: Any, dtype: Any = None, *, ndmin: int = 0, **_: Any) -> Any:
    """`numpy.array` and its kin. Their other options are about memory, and change no value."""
    array = np.array(elements, dtype=object, ndmin=ndmin).view(SymbolArray)
    return traced(array if dtype is None else array.astype(dtype))
