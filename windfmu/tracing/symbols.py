"""Symbols: stand-ins for numbers, which record the arithmetic done on them as a graph."""

import sys
import traceback
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import PurePath
from types import FrameType
from typing import Any, NoReturn, TypeAlias

from windfmu.component.maths import Symbolic
from windfmu.component.variable import ModelError

from . import numpy_functions

Operand: TypeAlias = "Symbol | float"
_CONDITIONS = {"<", "<=", "==", "!=", "and", "or"}
_MATHS = "windfmu.component.maths"
# From where a model is run.
_ENTRIES = (
    "windfmu.tracing.proof",
    "windfmu.tracing.outline",
    "windfmu.tracing.events",
    "windfmu.tracing.continuous",
)
_LIBRARY = (sys.base_prefix, "<frozen")


def is_model_code(frame: FrameType) -> bool:
    """Rather than the kit's, the tracer's or a library's."""
    module, file = frame.f_globals.get("__name__", ""), frame.f_code.co_filename
    return module.startswith("windfmu.models") or not (
        module.startswith(("windfmu.", "numpy.", "scipy."))
        or (module.partition(".")[0] in sys.stdlib_module_names and file.startswith(_LIBRARY))
    )


def _callers() -> list[tuple[str, int]]:
    """The files and lines of the model's code that is running, the innermost first."""
    found = []
    for frame, line in traceback.walk_stack(sys._getframe(1)):
        if frame.f_globals.get("__name__", "").startswith(_ENTRIES):
            break
        if is_model_code(frame):
            found.append((frame.f_code.co_filename, line))
    return found


def _forward(operation: str) -> Callable[["Symbol", Any], Any]:
    return lambda self, other: self.apply(operation, self, other)


def _backward(operation: str) -> Callable[["Symbol", Any], Any]:
    return lambda self, other: self.apply(operation, other, self)


def _refuse(message: str) -> Callable[..., NoReturn]:
    def refuse(self: "Symbol", *_: object) -> NoReturn:
        self.graph.refusals.append((_callers(), message))
        raise ModelError(message)

    return refuse


class Symbol(Symbolic):
    """One operation of the graph. `reads` has a bit for each slot that it depends on."""

    __slots__ = ("graph", "id", "is_condition", "operands", "operation", "reads")

    def __init__(self, graph: "Graph", operation: str, operands: tuple[Operand, ...]) -> None:
        self.graph, self.operation, self.operands = graph, operation, operands
        self.id = len(graph.known)
        self.reads: int = 1 << int(operands[0]) if operation == "slot" else 0
        for operand in self.children:
            self.reads |= operand.reads
        self.is_condition: bool = operation in _CONDITIONS or (
            operation in ("where", "no_event") and all(map(_is_condition, operands[-2:]))
        )

    @property
    def children(self) -> list["Symbol"]:
        return [operand for operand in self.operands if isinstance(operand, Symbol)]

    def apply(self, operation: str, *operands: Any) -> Any:
        return self.graph.apply(operation, operands)

    __add__, __radd__ = _forward("+"), _backward("+")
    __sub__, __rsub__ = _forward("-"), _backward("-")
    __mul__, __rmul__ = _forward("*"), _backward("*")
    __truediv__, __rtruediv__ = _forward("/"), _backward("/")
    __mod__, __rmod__ = _forward("modulo"), _backward("modulo")
    __floordiv__, __rfloordiv__ = _forward("quotient"), _backward("quotient")
    __pow__, __rpow__ = _forward("power"), _backward("power")
    __and__, __rand__ = _forward("and"), _backward("and")
    __or__, __ror__ = _forward("or"), _backward("or")
    __lt__, __gt__ = _forward("<"), _backward("<")
    __le__, __ge__ = _forward("<="), _backward("<=")
    __eq__, __ne__ = _forward("=="), _forward("!=")

    def __neg__(self) -> Any:
        return self.apply("negate", self)

    def __pos__(self) -> Any:
        return self

    def __abs__(self) -> Any:
        return self.apply("fabs", self)

    def __array_ufunc__(self, function: Any, method: str, *operands: Any, **options: Any) -> Any:
        name = function.__name__ + ("" if method == "__call__" else f".{method}")
        return numpy_functions.elementwise(name, operands, options)

    def __array_function__(self, function: Any, _: Any, operands: Any, options: Any) -> Any:
        return numpy_functions.call(function.__name__, operands, options)

    def __getattr__(self, name: str) -> Any:
        """numpy looks for a method of a function's name on each element of an array."""
        if name not in numpy_functions.ELEMENTWISE:
            raise AttributeError(f"a variable is a plain number, and has no attribute {name}")
        return partial(numpy_functions.ELEMENTWISE[name], self)

    __bool__ = _refuse(
        "Python's if, and, or, not, min, max and a < b < c cannot be traced on a variable; "
        f"use where(condition, a, b), &, |, not_, minimum and maximum from {_MATHS}"
    )
    __float__ = __int__ = __round__ = __trunc__ = _refuse(
        "a variable cannot be turned into a Python number, as math.exp, float and round would; "
        f"take exp, sqrt, floor, interpolate and the like from {_MATHS}"
    )
    __index__ = _refuse(
        "a variable cannot index a list or count a loop; "
        f"use pick(values, index) from {_MATHS}, or a loop of fixed length"
    )
    __hash__ = _refuse(
        "a variable cannot be the key of a dictionary, a set or a cache; "
        f"use where or pick from {_MATHS}"
    )
    __invert__ = _refuse(f"~ does not negate a condition in Python; use not_ from {_MATHS}")


def _is_condition(operand: Operand) -> bool:
    return operand.is_condition if isinstance(operand, Symbol) else operand in (0, 1)


def _is(operand: Operand, number: float) -> bool:
    return not isinstance(operand, Symbol) and operand == number


def key(operand: Operand) -> int | str:
    return operand.id if isinstance(operand, Symbol) else operand.hex()


class Graph:
    """All the symbols of one trace. The same operation on the same operands is one symbol."""

    def __init__(self, annotated: bool = False) -> None:
        """An annotated graph keeps each `no_event`, and the place of each condition."""
        self.known: dict[tuple[object, ...], Symbol] = {}
        self.annotated, self.places = annotated, dict[int, str]()
        self.refusals: list[tuple[list[tuple[str, int]], str]] = []  # that a model may have caught

    def slot(self, number: int) -> Any:
        return self.symbol("slot", float(number))

    def symbol(self, operation: str, *operands: Operand) -> Symbol:
        known_as = (operation, *map(key, operands))
        if known_as not in self.known:
            self.known[known_as] = Symbol(self, operation, operands)
            if self.annotated and operation not in ("+", "-", "*", "/", "slot", "where"):
                file, line = [*_callers(), ("", 0)][0]
                self.places[len(self.known) - 1] = f"{PurePath(file).name}:{line}"
        return self.known[known_as]

    def operand(self, value: Any) -> Operand:
        if isinstance(value, Symbol):
            return value
        if getattr(value, "shape", None) == ():  # numpy's wrapping of one value
            return self.operand(value.item())
        if isinstance(value, str) or not hasattr(value, "__float__"):
            raise ModelError(
                f"a number is needed, not {type(value).__name__}; for lists, use branch"
            )
        return float(value)

    def apply(self, operation: str, values: Sequence[Any]) -> Operand:
        if operation in ("pick", "locate") and not isinstance(values[0], Symbol):
            values = [self.symbol("table", *map(self.operand, values[0])), *values[1:]]
        operands = [self.operand(value) for value in values]
        if operation in ("and", "or") and not all(map(_is_condition, operands)):
            raise ModelError("& and | join conditions; bracket each one, as in (a > 0) & (b > 0)")
        simpler = self._simplified(operation, *operands)
        return self.symbol(operation, *operands) if simpler is None else simpler

    def _simplified(self, operation: str, a: Operand, *rest: Operand) -> "Operand | None":
        """Identities that hold exactly for finite numbers."""
        b = rest[0] if rest else a
        match operation:
            case "no_event" if not self.annotated:
                return a
            case "!=" if _is(b, 0) and isinstance(a, Symbol) and a.is_condition:
                return a
            case "and" if _is(a, 0) or _is(b, 0):
                return False
            case "or" if _is(a, 1) or _is(b, 1):
                return True
            case "<" | "<=" if a is b:
                return operation == "<="
            case "+" | "or" if _is(a, 0):
                return b
            case "+" | "-" | "or" if _is(b, 0):
                return a
            case "*" | "and" if _is(a, 1):
                return b
            case "*" | "/" | "power" | "and" if _is(b, 1):
                return a
            case "*" | "/" if _is(a, 0):
                return 0.0
            case "*" if _is(b, 0):
                return 0.0
            case "-" if a is b:
                return 0.0
            case "power" if _is(b, 2):
                return self.symbol("*", a, a)
            case "power" if _is(
                b, 3
            ):  # may differ from pow in the last bit, at a tenth of its cost
                return self.symbol("*", self.symbol("*", a, a), a)
            case "where" if key(b) == key(rest[1]) and not _is_condition(b):
                return b
            case "where" if isinstance(b, Symbol) and b is rest[1]:
                return b
        return None
