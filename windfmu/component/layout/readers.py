"""The readers that put an array together from its elements."""

from ..arrays import elements
from ..scope import Formula, Scope


def array_in_slots(scope: Scope, first: int, size: int) -> Formula:
    """The reader of an array whose elements lie in the slots from `first` on."""
    return lambda view: scope.support.array(view, view._values[first : first + size])


def as_array(scope: Scope, member: str, reader: Formula, about: str = "") -> Formula:
    """The reader of an array that a method gives, perhaps as a list or as one number for all."""
    about, size = about or scope.name(member), scope.sizes[member]
    return lambda view: scope.support.array(view, elements(about, size, reader(view)))
