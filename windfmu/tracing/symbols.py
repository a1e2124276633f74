"""Symbols: stand-ins for numbers, which record the arithmetic done on them as a graph.

Throughout the tracer, a `Real` is a number or a symbol, and a `bool` may be a symbol too. The same
code thus runs on numbers, for `PlainModel`, and on symbols, for an FMU.
"""

import numbers
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, TypeAlias, cast

from windfmu.component.division import has_fast_division
from windfmu.component.maths import Array, Real, Symbolic
from windfmu.component.variable import ModelError

from . import numpy_functions
from .refusals.error import MATHS, UntraceableError
from .user_code import Activation, SourceLine, running_line, running_now

if TYPE_CHECKING:  # To a type checker a symbol is a float, since it goes wherever one does.
    _NumberLike = float
else:
    _NumberLike = object

Identity: TypeAlias = int | str  # see `identity`

MOST_OPERATIONS = 2_000_000  # in one graph, which then takes minutes and over a gigabyte to build

_CONDITIONS = {"<", "<=", "==", "!=", "and", "or"}
# No message names the place of these, and finding a place is slow.
_WITHOUT_PLACE = {"+", "-", "*", "/", "slot", "where"}
_SCALARS = (Symbolic, float, int)


class RefusedUse(NamedTuple):
    """A use of a symbol that raised an error, which the model or a library may have caught.

    Attributes:
        stack: The frames that were running, the innermost first.
        error: The error.
    """

    stack: list[Activation]
    error: UntraceableError


def _operator(operation: str, is_reflected: bool = False) -> Callable[["Symbol", Any], Any]:
    """The method for `symbol <operation> other`."""

    def method(self: "Symbol", other: Any) -> Any:
        if not isinstance(other, _SCALARS) and getattr(other, "ndim", 0) > 0:
            return NotImplemented  # Python then asks the array, which works on each element
        return self.graph.apply(operation, (other, self) if is_reflected else (self, other))

    return method


def _reflected(operation: str) -> Callable[["Symbol", Any], Any]:
    """The method for `other <operation> symbol`."""
    return _operator(operation, is_reflected=True)


def _division(is_reflected: bool = False) -> Callable[["Symbol", Any], Any]:
    """The method for `symbol / other`, or for `other / symbol`. It heeds `@fast_division`."""
    quotient = _operator("/", is_reflected)

    def method(self: "Symbol", other: Any) -> Any:
        if not has_fast_division(sys._getframe(1)):
            return quotient(self, other)
        return other * (1 / self) if is_reflected else self * (1 / other)

    return method


def _refusing(cause: str, is_explained: bool = False) -> Callable[..., NoReturn]:
    """A method that raises, for a use that needs the symbol's value. See `UntraceableError`."""

    def refuse(self: "Symbol", *_: object) -> NoReturn:
        error = UntraceableError(cause, is_explained)
        self.graph.refusals.append(RefusedUse(list(running_now()), error))
        raise error

    return refuse


class Symbol(Symbolic, _NumberLike):
    """One operation of a graph. Only `Graph.symbol` makes them.

    `==` on symbols records a comparison, so tell them apart with `is`, or by `id`.

    Attributes:
        graph: The graph that holds it.
        id: Its number in that graph.
        operation: An operator such as "+", a function of `component/operations.py`, or a
            `BodyLoop`. Four are not computed: "slot" is a number that the model holds, "table" a
            list of its operands, "data" the FMU's file of numbers, and "argument" that of a body.
        operands: Symbols and numbers.
        children: The operands that are symbols.
        reads: A mask with one bit for each slot that it depends on.
        arguments: Likewise for each argument of a loop's body. See `bodies.py`.
        is_condition: Whether its value is true or false.
    """

    __slots__ = (
        "arguments", "children", "graph", "id", "is_condition", "operands", "operation", "reads",
    )  # fmt: skip

    def __init__(self, graph: "Graph", operation: str, operands: tuple[Real, ...]) -> None:
        self.graph = graph
        self.id = len(graph.symbols)
        self.operation = operation
        self.operands = operands
        self.children: list[Symbol] = [each for each in operands if isinstance(each, Symbol)]

        self.reads: int = 1 << self.slot if operation == "slot" else 0
        self.arguments: int = 1 << self.slot if operation == "argument" else 0
        for child in self.children:
            self.reads |= child.reads
            self.arguments |= child.arguments

        self.is_condition: bool = operation in _CONDITIONS
        if operation in ("where", "no_event"):  # these pass on one of their last operands
            self.is_condition = all(map(_is_condition, operands[-2:]))

    @property
    def slot(self) -> int:
        """The number of the slot or the argument, if the operation is one of those."""
        return int(self.operands[0])

    def apply(self, operation: str, *operands: Any) -> Any:
        """Record an operation in this symbol's graph. See `Graph.apply`."""
        return self.graph.apply(operation, operands)

    def traced_array(self, elements: Array) -> Array:
        """One of numpy's arrays of objects, as a `SymbolArray`."""
        # Imported here, as below, since a model with no arrays should not wait for numpy.
        from .arrays.symbol_array import traced

        return traced(elements)

    def solve(self, f: Callable[[Real], Real], low: Real, high: Real) -> Real:
        """Record a `root` in this symbol's graph."""
        return self.graph.root(f, low, high)

    def lazy_for_each(self, function: Callable[..., Any], operands: Sequence[Any]) -> Array | None:
        """A function of each element of a matrix, recorded once in this symbol's graph, or None."""
        return self.graph.lazy_for_each(function, operands)

    __add__, __radd__ = _operator("+"), _reflected("+")
    __sub__, __rsub__ = _operator("-"), _reflected("-")
    __mul__, __rmul__ = _operator("*"), _reflected("*")
    __truediv__, __rtruediv__ = _division(), _division(is_reflected=True)
    __mod__, __rmod__ = _operator("modulo"), _reflected("modulo")
    __floordiv__, __rfloordiv__ = _operator("quotient"), _reflected("quotient")
    __pow__, __rpow__ = _operator("power"), _reflected("power")  # type: ignore[assignment]
    __and__, __rand__ = _operator("and"), _reflected("and")
    __or__, __ror__ = _operator("or"), _reflected("or")
    __lt__, __gt__ = _operator("<"), _reflected("<")
    __le__, __ge__ = _operator("<="), _reflected("<=")
    __eq__, __ne__ = _operator("=="), _operator("!=")

    def __neg__(self) -> Any:
        return self.apply("negate", self)

    def __pos__(self) -> Any:
        return self

    def __abs__(self) -> Any:
        return self.apply("fabs", self)

    def __array_ufunc__(self, function: Any, method: str, *operands: Any, **options: Any) -> Any:
        from .arrays.symbol_array import apply_ufunc

        return apply_ufunc(function, method, operands, options)

    def __array_function__(
        self,
        function: Callable[..., Any],
        _: object,
        operands: Sequence[Any],
        options: Mapping[str, Any],
    ) -> Any:
        from .arrays.symbol_array import apply_function

        return apply_function(function, operands, options)

    if not TYPE_CHECKING:  # which would otherwise let every misspelt attribute pass

        def __getattr__(self, name):
            """numpy looks for a method of a function's name on each element of an array."""
            if name not in numpy_functions.ELEMENTWISE:
                raise AttributeError(f"a variable is a plain number, and has no attribute {name}")
            return partial(numpy_functions.ELEMENTWISE[name], self)

    __bool__ = __float__ = __int__ = __round__ = __trunc__ = __index__ = _refusing(
        f"a variable has no value while the model is traced; use the functions of {MATHS}"
    )
    __hash__ = _refusing(
        "a variable cannot be the key of a dictionary, a set or a cache; "
        f"use where or pick from {MATHS}",
        is_explained=True,
    )
    __invert__ = _refusing(
        f"~ does not negate a condition in Python; use not_ from {MATHS}", is_explained=True
    )


def _is_condition(operand: Real) -> bool:
    return operand.is_condition if isinstance(operand, Symbol) else operand in (0, 1)


def _is_number(operand: Real, number: float) -> bool:
    return not isinstance(operand, Symbol) and operand == number


def identity(operand: Real) -> Identity:
    """A key that is equal for one symbol of a graph, or for two floats with the same bits."""
    return operand.id if isinstance(operand, Symbol) else operand.hex()


class Graph:
    """All the symbols of one trace. The same operation on the same operands is one symbol.

    Attributes:
        annotated: Whether it keeps what the search for events needs: each `no_event`, and `places`.
        has_arrays: Whether its model has arrays. A copy of it then keeps the order in which the
            symbols were recorded, since that is where the loops lie.
        symbols: By their operation and the identities of their operands.
        places: The "file:line" of the model that first made a symbol, by the symbol's id.
        refusals: The errors that its symbols have raised.
        open_roots: How many functions of a `root` are being traced, one within the other.
    """

    def __init__(self, annotated: bool = False, has_arrays: bool = False) -> None:
        self.has_arrays = has_arrays
        self.annotated = annotated
        self.symbols: dict[tuple[Identity, ...], Symbol] = {}
        self.places: dict[int, str] = {}
        self.refusals: list[RefusedUse] = []
        self.open_roots = 0

    def slot(self, number: int) -> Real:
        """The symbol for the value that the slot with this number holds."""
        return self.symbol("slot", float(number))

    def argument(self, number: int) -> Symbol:
        """The symbol on which a loop's body is traced. Each of nested loops takes its own."""
        return self.symbol("argument", float(number))

    def root(self, f: Callable[[Real], Real], low: Real, high: Real) -> Real:
        """Record the solution of f(x) = 0, which only a `LoopGraph` can."""
        raise NotImplementedError

    def lazy_for_each(self, function: Callable[..., Any], operands: Sequence[Any]) -> Array | None:
        """A function of each element of a matrix, which only a `LoopGraph` can record once."""
        return None

    def data(self) -> Sequence[Real]:
        """The symbol for the FMU's file of numbers, which only `pick` and `locate` can read."""
        return cast(Sequence[Real], self.symbol("data"))

    def symbol(self, operation: str, *operands: Real) -> Symbol:
        """The symbol for exactly this operation on these operands, made if it is new."""
        key = (operation, *map(identity, operands))
        symbol = self.symbols.get(key)
        if symbol is None:
            symbol = self.symbols[key] = Symbol(self, operation, operands)
            if symbol.id >= MOST_OPERATIONS:
                raise ModelError(
                    f"the model takes over {MOST_OPERATIONS:,} operations, which is the most that "
                    "can be built; take smaller arrays, or divide it among several components"
                )
            if self.annotated and operation not in _WITHOUT_PLACE:
                line = running_line() or SourceLine("", 0)
                self.places[symbol.id] = f"{PurePath(line.file).name}:{line.number}"
        return symbol

    def operand(self, value: Any) -> Real:
        """Whatever an equation gave, as a symbol or a float.

        Raises:
            ModelError: If it is no number.
        """
        if isinstance(value, Symbol) or type(value) is float:
            return value
        if isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real):
            raise UntraceableError(
                "complex numbers cannot be traced; write the real and the imaginary part apart, "
                "as np.cos(x) and np.sin(x) for np.exp(1j * x)",
                is_explained=True,
            )
        if getattr(value, "shape", None) == ():  # numpy's wrapping of one value
            return self.operand(value.item())
        if isinstance(value, str) or not hasattr(value, "__float__"):
            raise ModelError(
                f"a number is needed, not {type(value).__name__}; for lists, use branch"
            )
        return float(value)

    def apply(self, operation: str, values: Sequence[Any]) -> Real:
        """Record an operation, in a simpler form where there is one.

        Args:
            operation: Its name.
            values: Its operands, as the model gave them. The first of "pick" and "locate" may be
                a list.
        """
        if operation in ("pick", "locate") and not isinstance(values[0], Symbol):
            table = self.symbol("table", *map(self.operand, values[0]))
            values = [table, *values[1:]]
        operands = [self.operand(value) for value in values]
        if operation in ("and", "or") and not all(map(_is_condition, operands)):
            raise ModelError("& and | join conditions; bracket each one, as in (a > 0) & (b > 0)")
        simpler = self._simplified(operation, operands)
        return self.symbol(operation, *operands) if simpler is None else simpler

    def _simplified(self, operation: str, operands: Sequence[Real]) -> Real | None:
        """The result by an identity that holds for finite numbers, or None if none applies."""
        a = operands[0]
        b = operands[1] if len(operands) > 1 else a
        match operation:
            case "no_event" if not self.annotated:
                return a
            case "!=" if _is_number(b, 0) and isinstance(a, Symbol) and a.is_condition:
                return a
            case "and" if _is_number(a, 0) or _is_number(b, 0):
                return False
            case "or" if _is_number(a, 1) or _is_number(b, 1):
                return True
            case "<" | "<=" if a is b:
                return operation == "<="
            case "+" | "or" if _is_number(a, 0):
                return b
            case "+" | "-" | "or" if _is_number(b, 0):
                return a
            case "*" | "and" if _is_number(a, 1):
                return b
            case "*" | "/" | "power" | "and" if _is_number(b, 1):
                return a
            case "*" | "/" if _is_number(a, 0):
                return 0.0
            case "*" if _is_number(b, 0):
                return 0.0
            case "-" if a is b:
                return 0.0
            case "power" if _is_number(b, 2):
                return self.symbol("*", a, a)
            case "power" if _is_number(b, 3):
                # This may differ from pow in the last bit, at a tenth of its cost.
                return self.symbol("*", self.symbol("*", a, a), a)
            case "where" if identity(b) == identity(operands[2]):
                # A bare 0 or 1 would lose the knowledge that the result is a condition.
                if isinstance(b, Symbol) or not _is_condition(b):
                    return b
        return None
