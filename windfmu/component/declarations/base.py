"""What every declaration is, and how an equation reads one."""

import operator
from collections.abc import Callable
from typing import Any, Generic, Self, TypeAlias, TypeVar, overload

from ..maths import Real

_T = TypeVar("_T")


def _combining(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], "Expression"]:
    """The method for `declaration <operation> other`."""
    return lambda self, other: Expression(operation, self, other)


def _combining_reflected(
    operation: Callable[[Any, Any], Any],
) -> Callable[[Any, Any], "Expression"]:
    """The method for `other <operation> declaration`."""
    return lambda self, other: Expression(operation, other, self)


class Arithmetic:
    """Lets a class body calculate with its declarations, as in `at_least=-max_rate`."""

    __array_ufunc__ = None  # so that numpy leaves `array * declaration` to `__rmul__`

    __add__, __radd__ = _combining(operator.add), _combining_reflected(operator.add)
    __sub__, __rsub__ = _combining(operator.sub), _combining_reflected(operator.sub)
    __mul__, __rmul__ = _combining(operator.mul), _combining_reflected(operator.mul)
    __pow__, __rpow__ = _combining(operator.pow), _combining_reflected(operator.pow)
    __truediv__ = _combining(operator.truediv)
    __rtruediv__ = _combining_reflected(operator.truediv)
    __floordiv__ = _combining(operator.floordiv)

    def __neg__(self) -> "Expression":
        return Expression(operator.neg, self)

    def __abs__(self) -> "Expression":
        return Expression(operator.abs, self)


class Expression(Arithmetic):
    """Arithmetic on declarations. It is a function of the model, as a lambda would be."""

    def __init__(self, operation: Callable[..., Any], *operands: object) -> None:
        self._operation = operation
        self._operands = operands

    def __call__(self, model: object) -> Any:
        return self._operation(*(evaluate(operand, model) for operand in self._operands))

    def __get__(self, model: object, owner: type) -> Any:
        """One that a class keeps under a name is read by equations as any member is."""
        return self if model is None else self(model)


class Declaration(Arithmetic, Generic[_T]):
    """A member of a model, which its equations read as `self.name`.

    It is a descriptor that holds no value. An equation's `self` is a view of the model at one
    instant. The first time that a member is read there, the view's reader for that name works the
    value out, and the view keeps it. So no member is worked out twice for one instant.

    Attributes:
        name: The name of the class attribute that holds it.
        array_size: Where its size comes from if it is an array, and otherwise None.
    """

    name: str
    array_size: "Size | None" = None

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, model: None, owner: type) -> Self: ...
    @overload
    def __get__(self, model: object, owner: type) -> _T: ...
    def __get__(self, model: Any, owner: type) -> Any:
        if model is None:  # read from the class, as in `Battery.current`
            return self
        value = model._readers[self.name](model)
        model.__dict__[self.name] = value  # Python looks there first from now on
        return value


Source: TypeAlias = float | Declaration[Real] | Callable[[Any], Real]
"""Where a start value or a bound comes from: a number, a member, or a function of the model."""

Size: TypeAlias = int | Declaration[Any] | Callable[[Any], Any]
"""Where an array's size comes from: a number, a member, or a function of the model."""


def evaluate(source: Any, model: object) -> Any:
    """The value of a number, a member or a function of the model.

    Args:
        source: What to evaluate.
        model: A view of the model at some instant.
    """
    if isinstance(source, Declaration):
        return getattr(model, source.name)
    if callable(source):
        return source(model)
    return source
