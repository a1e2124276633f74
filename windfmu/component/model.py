"""The base class of every model, and the declaration of one model inside another."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, TypeVar

from .declarations import Declaration, Preset
from .maths import Real
from .variable import ValueOrTable, dotted


class Component:
    """A model. Subclasses declare variables as class attributes, and equations as methods.

    The class's docstring becomes the FMU's documentation. You make no instances: the `self` of an
    equation is a read-only view of the model at one instant. So a model has no `__init__`, and
    keeps what it must remember in a `State` or a `Discrete`.
    """

    presets: ClassVar[Mapping[str, Preset]] = {}
    """Sets of parameter values, by the name that a scenario gives as `preset`."""

    usually_fitted: ClassVar[Sequence[str]] = ()
    """The parameters that a `fit` study takes, unless it names others."""

    recorded_only_by_name: ClassVar[Sequence[str]] = ()
    """The outputs that a run leaves out of its rows, unless `record` names them without a `*`."""

    time: Declaration[Real] = Declaration()
    """Simulation time, in s."""

    since_update: Declaration[Real] = Declaration()
    """Time since the discrete states were last updated, in s."""

    _seeks_events: ClassVar[bool] = True  # if not, error control alone finds the jumps
    _built_sizes: ClassVar[Mapping[str, int]] = {}  # what `built_for` was given

    # What `Scope.view` puts into each view.
    _readers: Mapping[str, Callable[[Any], Any]]
    _values: Sequence[Real]
    _data: Sequence[Real]
    _parent: "Component | None"
    _running_constant: str = ""  # the name of the `@constant` that this view serves, if any

    def sample_period(self) -> Real:
        """The period at which the model's updates act, in s. Override it for a digital controller.

        The updates then act at that period alone, whatever the caller's step. It may depend on
        parameters only. Without it, they act whenever one of their conditions turns, and after
        every sub-step.
        """
        return math.inf

    def max_step(self) -> Real:
        """The longest sub-step that the integrator may take from here, in s.

        Override it where error control cannot see the need, as with a narrow pulse.
        """
        return math.inf

    @classmethod
    def built_for(cls, options: Mapping[str, Any]) -> "type[Component]":
        """The class from which the FMU is built, once the sizes of its arrays are known.

        A scenario calls it for a model whose `size=` follows a parameter. Override it only where
        more than the sizes must differ, and add to the class that `super().built_for` gives.

        Args:
            options: The size that each such parameter was given, by its name: an integer's value,
                or the length of a list or of a table's axis, such as "cp.pitch". Those that were
                given none are left out.
        """
        if not options:
            return cls
        body = {"__doc__": cls.__doc__, "__module__": cls.__module__, "_built_sizes": dict(options)}
        return type(cls.__name__, (cls,), body)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(
            f"an equation cannot assign to self.{name}; declare a State or a Discrete instead"
        )


def members(model: type[Component]) -> dict[str, Declaration[Any]]:
    """The members that a class declares or inherits, by name, with its parents' first.

    One that a subclass declares again keeps its parent's place in that order.
    """
    found = {}
    for base in reversed(model.__mro__):
        for name in vars(base):
            member = getattr(model, name, None)
            # The bare declarations are `time` and `since_update`, which every scope has anyway.
            if isinstance(member, Declaration) and type(member) is not Declaration:
                found[name] = member
    return found


_C = TypeVar("_C", bound=Component)


class Part(Declaration[_C]):
    """A model inside another, which is integrated together with it.

    An equation reads its members as `self.part.name`. The FMU shows its variables as `part.name`,
    except those that a `@feeds` method gives. Its stores and losses count as the outer model's, but
    its ports lie inside, and cannot be joined.

    Args:
        model: The class of the inner model.
        **defaults: Values for its parameters and inputs, in place of their own defaults.
    """

    def __init__(self, model: type[_C], **defaults: ValueOrTable) -> None:
        self.model = model
        self.defaults = dotted(defaults)
