"""States and totals: the members that a model carries from one instant to the next."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from ..maths import Real
from ..roles import Role
from ..variable import Variable
from .base import Declaration, Size, Source

_T = TypeVar("_T")


class Memory(Declaration[_T]):
    """A member that the model carries from one instant to the next.

    Attributes:
        size: How many numbers it holds if it is a `DiscreteVector`, and otherwise None.
        shown: Whether the FMU has it as an output.
        start: Its first value, as a number, a member or a function of the model.
        variable: Its unit and description, whether it is shown or not.
    """

    size: int | None = None
    shown: bool = False
    start: Any = 0.0
    variable: Variable


class State(Memory[Real]):
    """A continuous state, whose rate a `@rate_of` method gives.

    At a bound it stops, until its rate turns back. Keeping the energy right there is the model's
    job.

    Args:
        unit: The unit, such as "V" or "rad/s". "1" is a pure number.
        description: What it is, for the FMU and the manual.
        start: Its first value: a number, another member, or a function of the model such as `lambda
            self: self.size / 2`.
        at_least: Its lower bound, in any of the forms of `start`.
        at_most: Its upper bound, likewise.
        nominal: The size below which its error counts absolutely, not relatively. Give one to a
            state that is far smaller than 1.
        output: Whether the FMU shows it as an output.
        display: A unit in which it is shown, such as "rpm" or "kW". The value itself stays in
            `unit`.
        role: What it is to runs and studies. See the table of roles in the manual. It needs
            `output=True`.
        size: Makes it an array of so many elements. It may be a number, an integer parameter, or
            a `Vector` or array whose length it takes. Its start, bounds and nominal may then
            be arrays too.
    """

    def __init__(
        self,
        unit: str,
        description: str,
        *,
        start: Source = 0.0,
        at_least: Source | None = None,
        at_most: Source | None = None,
        nominal: float | Sequence[float] = 1.0,
        output: bool = False,
        display: str = "",
        role: Role | None = None,
        size: Size | None = None,
    ) -> None:
        self.array_size = size
        self.start = start
        self.shown = output
        self.nominal = nominal
        self.at_least = at_least
        self.at_most = at_most
        self.variable = Variable(
            causality="output", description=description, unit=unit, display=display, role=role
        )


class Total(Memory[Real]):
    """An output that adds up its `@rate_of` method from zero, such as the fuel used.

    Args:
        unit: The unit of the sum, which is that of the rate times a second.
        description: What it is, for the FMU and the manual.
        display: A unit in which it is shown, such as "rpm" or "kW". The value itself stays in
            `unit`.
        role: What it is to runs and studies, such as "fuel_used". See the table of roles in the
            manual.
        size: Makes it an array of so many elements. It may be a number, an integer parameter, or
            a `Vector` or array whose length it takes.
    """

    shown = True

    def __init__(
        self,
        unit: str,
        description: str,
        *,
        display: str = "",
        role: Role | None = None,
        size: Size | None = None,
    ) -> None:
        self.array_size = size
        self.variable = Variable(
            causality="output", description=description, unit=unit, display=display, role=role
        )


class Discrete(Memory[Real]):
    """A state that holds its value until an `@update_of` method gives the next.

    Args:
        unit: The unit, such as "V" or "rad/s". "1" is a pure number.
        description: What it is, for the FMU and the manual.
        start: Its first value: a number, another member, or a function of the model such as `lambda
            self: self.size / 2`.
        output: Whether the FMU shows it as an output.
        display: A unit in which it is shown, such as "rpm" or "kW". The value itself stays in
            `unit`.
        role: What it is to runs and studies. See the table of roles in the manual. It needs
            `output=True`.
        size: Makes it an array of so many elements. It may be a number, an integer parameter, or
            a `Vector` or array whose length it takes.
    """

    def __init__(
        self,
        unit: str,
        description: str,
        *,
        start: Source = 0.0,
        output: bool = False,
        display: str = "",
        role: Role | None = None,
        size: Size | None = None,
    ) -> None:
        self.array_size = size
        self.start = start
        self.shown = output
        self.variable = Variable(
            causality="output", description=description, unit=unit, display=display, role=role
        )


class DiscreteVector(Memory[Sequence[Real]]):
    """A list of discrete states, such as a delay line. The FMU does not show it.

    Args:
        unit: The unit of each number.
        description: What it is.
        size: How many numbers it holds.
        start: Its first values: a member that is a list, or a function of the model that gives one.
            By default they are zeros.
    """

    def __init__(
        self,
        unit: str,
        description: str,
        *,
        size: int,
        start: Declaration[Sequence[Real]] | Callable[[Any], Sequence[Real]] | None = None,
    ) -> None:
        self.size = size
        self.start = start or [0.0] * size
        self.variable = Variable(causality="output", description=description, unit=unit)
