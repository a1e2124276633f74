"""Parameters and inputs: the members of a model whose values come from outside."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, SupportsIndex, TypedDict, TypeVar, Unpack

from ..maths import Real, interpolate, not_
from ..roles import Role
from ..variable import Bounds, ModelError, Value, Variable
from .base import Declaration, Size

_T = TypeVar("_T")


class Limits(TypedDict, total=False):
    """The keyword arguments that bound a value. `above` and `below` exclude the bound itself."""

    above: float
    at_least: float
    below: float
    at_most: float


def _plain(default: Any) -> Value:
    """A default, with a list in place of one of numpy's arrays."""
    plain: Value = default.tolist() if hasattr(default, "tolist") else default
    return plain


class Setting(Declaration[_T]):
    """A parameter or an input.

    An FMI 2.0 variable is one scalar, so a list or a table becomes several, in neighbouring slots.
    `scalars` names them, and `read` puts their values together again.

    Attributes:
        variable: The pattern for its variables, as yet without a name or a slot.
        default: Its value if none is given.
    """

    variable: Variable
    default: Value

    def scalars(self, name: str) -> list[Variable]:
        """The FMU's variables that hold it, in the order of their slots.

        Args:
            name: Its full name, with that of its part if it lies in one.
        """
        return [replace(self.variable, name=name)]

    def read(self, values: Sequence[Real], first: int) -> Any:
        """Its value as an equation sees it.

        Args:
            values: All of the model's slots.
            first: The slot of its first scalar.
        """
        if self.variable.kind == "Boolean":
            return values[first] != 0
        return values[first]


class _Number(Setting[Real]):
    """A parameter or an input that is one number, or an array of them."""

    causality: Literal["parameter", "input"]

    def __init__(
        self,
        default: float | Sequence[float],
        unit: str,
        description: str,
        *,
        display: str = "",
        integer: bool = False,
        role: Role | None = None,
        size: Size | None = None,
        **limits: Unpack[Limits],
    ) -> None:
        if any(isinstance(limit, Declaration) or callable(limit) for limit in limits.values()):
            raise ModelError(
                "the bounds of a Parameter or an Input are plain numbers; hold one parameter "
                "against another in a @requires method, and clip an input in the equations"
            )
        self.default = _plain(default)
        self.array_size = size
        if integer:  # FMI's integers have 32 bits
            limits = {"at_least": -(2**31), "at_most": 2**31 - 1, **limits}
        self.variable = Variable(
            causality=self.causality,
            description=description,
            kind="Integer" if integer else "Real",
            unit=unit,
            display=display,
            bounds=Bounds(**limits),
            role=role,
        )


class Parameter(_Number):
    """A number that is fixed once the run starts, unless it is `tunable`.

    Args:
        default: Its value if none is given.
        unit: The unit, such as "V" or "rad/s". "1" is a pure number. With "", it connects to a
            variable of any unit.
        description: What it is, for the FMU and the manual.
        display: A unit in which it is shown, such as "rpm" or "kW". The value itself stays in
            `unit`.
        integer: Whether it takes whole numbers only.
        tunable: Whether it may be set between the steps of a run.
        role: What it is to runs and studies, such as "seed". See the table of roles in the manual.
        size: Makes it an array of so many elements. It may be a number, an integer parameter, or
            a `Vector` or array whose length it takes.
        **limits: Bounds on its value: `above`, `at_least`, `below` and `at_most`. The FMU refuses a
            value past them.
    """

    causality = "parameter"

    def __init__(
        self,
        default: float | Sequence[float],
        unit: str,
        description: str,
        *,
        display: str = "",
        integer: bool = False,
        tunable: bool = False,
        role: Role | None = None,
        size: Size | None = None,
        **limits: Unpack[Limits],
    ) -> None:
        super().__init__(
            default,
            unit,
            description,
            display=display,
            integer=integer,
            role=role,
            size=size,
            **limits,
        )
        self.variable = replace(self.variable, tunable=tunable)


class Input(_Number):
    """A number that may change between steps, and is held during one.

    Args:
        default: Its value while nothing sets it.
        unit: The unit, such as "V" or "rad/s". "1" is a pure number. With "", it connects to a
            variable of any unit.
        description: What it is, for the FMU and the manual.
        display: A unit in which it is shown, such as "rpm" or "kW". The value itself stays in
            `unit`.
        integer: Whether it takes whole numbers only.
        optional: Whether it is usual to leave it open. A run then makes no note of that.
        role: What it is to runs and studies, such as "mean_wind". See the table of roles in the
            manual.
        size: Makes it an array of so many elements. It may be a number, an integer parameter, or
            a `Vector` or array whose length it takes.
        **limits: Bounds on its value: `above`, `at_least`, `below` and `at_most`. The FMU refuses a
            value past them.
    """

    causality = "input"

    def __init__(
        self,
        default: float | Sequence[float],
        unit: str,
        description: str,
        *,
        display: str = "",
        integer: bool = False,
        optional: bool = False,
        role: Role | None = None,
        size: Size | None = None,
        **limits: Unpack[Limits],
    ) -> None:
        super().__init__(
            default,
            unit,
            description,
            display=display,
            integer=integer,
            role=role,
            size=size,
            **limits,
        )
        self.variable = replace(self.variable, optional=optional)


class _Flag(Setting[bool]):
    """A parameter or an input that is true or false. Its slot holds 1 or 0."""

    causality: Literal["parameter", "input"]

    def __init__(self, default: bool, description: str) -> None:
        self.default = default
        bounds = Bounds(at_least=0, at_most=1)
        self.variable = Variable(
            causality=self.causality, description=description, kind="Boolean", bounds=bounds
        )


class BooleanParameter(_Flag):
    """A parameter that is true or false.

    Args:
        default: Its value if none is given.
        description: What it is, for the FMU and the manual.
        role: What it is to runs and studies. See the table of roles in the manual.
    """

    causality = "parameter"

    def __init__(self, default: bool, description: str, *, role: Role | None = None) -> None:
        super().__init__(default, description)
        self.variable = replace(self.variable, role=role)


class BooleanInput(_Flag):
    """An input that is true or false.

    Args:
        default: Its value while nothing sets it.
        description: What it is, for the FMU and the manual.
        optional: Whether it is usual to leave it open. A run then makes no note of that.
    """

    causality = "input"

    def __init__(self, default: bool, description: str, *, optional: bool = False) -> None:
        super().__init__(default, description)
        self.variable = replace(self.variable, optional=optional)


@dataclass(frozen=True, eq=False)
class Chosen:
    """The value of a `Choice`. Compare it with the name of an option.

    Attributes:
        number: The place of the chosen option, from 1.
        variable: The choice's variable, which knows the options.
    """

    number: Real
    variable: Variable

    def __eq__(self, option: object) -> bool:
        return self.number == self.variable.number(str(option))

    def __ne__(self, option: object) -> bool:
        return not_(self == option)


class Choice(Setting[Chosen]):
    """A parameter that is one of some named options.

    An equation compares it with an option's name, as in `self.spectrum == "kaimal"`.

    Args:
        options: The names. The first is the default.
        description: What it is, for the FMU and the manual.
        role: What it is to runs and studies, such as "turbulence_source". See the table of roles in
            the manual.
    """

    def __init__(
        self, options: Sequence[str], description: str, *, role: Role | None = None
    ) -> None:
        self.default = options[0]
        self.variable = Variable(
            causality="parameter",
            description=description,
            kind="Enumeration",
            choices=tuple(options),
            bounds=Bounds(at_least=1, at_most=len(options)),
            role=role,
        )

    def read(self, values: Sequence[Real], first: int) -> Chosen:
        return Chosen(values[first], replace(self.variable, name=self.name))


class Vector(Setting[Sequence[Real]]):
    """A parameter that is a list of numbers.

    An equation reads a list of `size` numbers, padded with zeros if fewer were given. The FMU shows
    them as `name[1]`, `name[2]` and so on.

    If some `size=` names it, it is an array instead, and as long as the list that it is given.

    Args:
        default: The numbers if none are given.
        unit: The unit of each number.
        description: What it is, for the FMU and the manual.
        role: What each number is to runs and studies. See the table of roles in the manual.
        size: The most numbers that it can hold. With 0, as many as the default has. A member
            in place of the number makes it an array of exactly that size.
        **limits: Bounds on each number, the padding included: `above`, `at_least`, `below` and
            `at_most`. The FMU refuses a value past them.
    """

    def __init__(
        self,
        default: Sequence[float],
        unit: str,
        description: str,
        *,
        role: Role | None = None,
        size: Size = 0,
        **limits: Unpack[Limits],
    ) -> None:
        self.default = _plain(default)
        self.size = len(default)
        if not isinstance(size, SupportsIndex):
            self.array_size = size
        elif size:
            self.size = int(size)
        self.variable = Parameter(0.0, unit, description, role=role, **limits).variable

    def scalars(self, name: str) -> list[Variable]:
        return [replace(self.variable, name=f"{name}[{i + 1}]") for i in range(self.size)]

    def read(self, values: Sequence[Real], first: int) -> Sequence[Real]:
        return values[first : first + self.size]


@dataclass(frozen=True)
class Points:
    """The value of a `Curve`. Call it to interpolate; it is level beyond both ends.

    Attributes:
        count: How many points are in use.
        x: Their positions, padded with zeros to the curve's size.
        y: Their values, padded likewise.
    """

    count: Real
    x: Sequence[Real]
    y: Sequence[Real]

    def __call__(self, x: Real) -> Real:
        return interpolate(x, self.x, self.y, self.count)

    @property
    def rising(self) -> bool:
        """Whether x rises throughout. No points at all will do, but a single one will not."""
        rising = True
        for i in range(1, len(self.x)):
            unused = self.count <= i
            rising &= unused | (self.x[i] > self.x[i - 1])
        return rising & (self.count != 1)


class Curve(Setting[Points]):
    """A parameter that is a table of (x, y) points, with rising x.

    An equation calls it, as in `self.table(x)`, to interpolate linearly. It is level beyond both
    ends. `self.table.count` is the number of points, and `.x` and `.y` are their lists. The FMU
    shows them as `name.points`, `name.x[1]`, `name.y[1]` and so on.

    Args:
        default: The points if none are given: two or more, or none at all.
        units: The units of x and of y.
        description: What it is, for the FMU and the manual.
        size: The most points that it can hold.
        **limits: Bounds on y, which must allow the 0 of an unused point: `above`, `at_least`,
            `below` and `at_most`. The FMU refuses a value past them.
    """

    def __init__(
        self,
        default: Sequence[tuple[float, float]],
        units: tuple[str, str],
        description: str,
        *,
        size: int = 32,
        **limits: Unpack[Limits],
    ) -> None:
        self.default = default
        self.size = size
        count = Parameter(
            0, "1", f"{description}: points in use", integer=True, at_least=0, at_most=size
        )
        self.variable = count.variable
        self.x = Vector((), units[0], f"{description}: x", size=size)
        self.y = Vector((), units[1], f"{description}: y", size=size, **limits)

    def scalars(self, name: str) -> list[Variable]:
        count = replace(self.variable, name=f"{name}.points")
        return [count, *self.x.scalars(f"{name}.x"), *self.y.scalars(f"{name}.y")]

    def read(self, values: Sequence[Real], first: int) -> Points:
        x = self.x.read(values, first + 1)
        y = self.y.read(values, first + 1 + self.size)
        return Points(count=values[first], x=x, y=y)
