"""The base class of every model."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, TypeVar

from .declarations import Declaration, Preset
from .maths import Real
from .variable import Value


class Component:
    """A model. Subclasses declare variables as class attributes, and equations as methods.

    An instance is a read-only view of the model at one instant.
    """

    presets: ClassVar[Mapping[str, Preset]] = {}

    usually_fitted: ClassVar[Sequence[str]] = ()
    """The parameters that a `fit` study takes, unless it names others."""

    time: Declaration[Real] = Declaration()
    """Simulation time, in s."""

    since_update: Declaration[Real] = Declaration()
    """Time since the discrete states were last updated, in s."""

    _seeks_events: ClassVar[bool] = True  # if not, error control alone finds the jumps
    _readers: Mapping[str, Callable[[Any], Any]]
    _values: Sequence[Real]
    _data: Sequence[Real]
    _parent: "Component | None"

    def sample_period(self) -> Real:
        """Override this to update discrete states at a fixed period, whatever the caller's step.

        It may depend on parameters alone. Otherwise they are updated whenever one of their
        conditions turns, and after every sub-step.
        """
        return math.inf

    def max_step(self) -> Real:
        """Override this to limit the sub-step, where the error control cannot see the need."""
        return math.inf

    @classmethod
    def _variant(cls, options: Any) -> "type[Component]":
        """The class for some build options, in a model whose variables depend on them."""
        return cls

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(
            f"an equation cannot assign to self.{name}; declare a State or a Discrete instead"
        )


_C = TypeVar("_C", bound=Component)


class Part(Declaration[_C]):
    """A model inside another, with its own defaults.

    Its variables appear as `part.variable`, except those that a `@feeds` method gives.
    """

    def __init__(self, model: type[_C], **defaults: Value) -> None:
        self.model, self.defaults = model, defaults
