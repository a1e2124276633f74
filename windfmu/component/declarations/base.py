"""What every declaration is, and how an equation reads one."""

from collections.abc import Callable
from typing import Any, Generic, Self, TypeAlias, TypeVar, overload

from ..maths import Real

_T = TypeVar("_T")


class Declaration(Generic[_T]):
    """A member of a model, which its equations read as `self.name`.

    It is a descriptor that holds no value. An equation's `self` is a view of the model at one
    instant. The first time that a member is read there, the view's reader for that name works the
    value out, and the view keeps it. So no member is worked out twice for one instant.

    Attributes:
        name: The name of the class attribute that holds it.
    """

    name: str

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
