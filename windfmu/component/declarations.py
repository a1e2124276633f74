"""What a model declares: its parameters, inputs, states and ports."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Literal, Self, TypeAlias, TypedDict, TypeVar, Unpack, overload

from .maths import Real, interpolate, not_
from .port_kinds import PORT_KINDS, PortKindName
from .roles import Role
from .variable import Bounds, ModelError, Value, Variable

_T = TypeVar("_T")


class Declaration(Generic[_T]):
    """A name in a model. Equations read it as `self.name`; it is worked out once an instant."""

    name: str

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, model: None, owner: type) -> Self: ...
    @overload
    def __get__(self, model: object, owner: type) -> _T: ...
    def __get__(self, model: Any, owner: type) -> Any:
        if model is None:
            return self
        value = model.__dict__[self.name] = model._readers[self.name](model)
        return value


Source: TypeAlias = float | Declaration[Real] | Callable[[Any], Real]


def evaluate(source: Any, model: object) -> Any:
    """The value of a number, a member or a function of the model."""
    if isinstance(source, Declaration):
        return getattr(model, source.name)
    return source(model) if callable(source) else source


class Limits(TypedDict, total=False):
    above: float
    at_least: float
    below: float
    at_most: float


class Setting(Declaration[_T]):
    """A member whose value comes from outside."""

    variable: Variable
    default: Value

    def scalars(self, name: str) -> list[Variable]:
        return [replace(self.variable, name=name)]

    def read(self, values: Sequence[Real], first: int) -> Any:
        return values[first] != 0 if self.variable.kind == "Boolean" else values[first]


class _Number(Setting[Real]):
    causality: Literal["parameter", "input"]

    def __init__(
        self,
        default: float,
        unit: str,
        description: str,
        *,
        display: str = "",
        integer: bool = False,
        role: Role | None = None,
        **limits: Unpack[Limits],
    ) -> None:
        self.default = default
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
    """A number that is fixed once the run starts, unless it is `tunable`."""

    causality = "parameter"

    def __init__(
        self,
        default: float,
        unit: str,
        description: str,
        *,
        display: str = "",
        integer: bool = False,
        tunable: bool = False,
        role: Role | None = None,
        **limits: Unpack[Limits],
    ) -> None:
        super().__init__(
            default, unit, description, display=display, integer=integer, role=role, **limits
        )
        self.variable = replace(self.variable, tunable=tunable)


class Input(_Number):
    """A number that may change between steps, and is held during one."""

    causality = "input"


class _Flag(Setting[bool]):
    causality: Literal["parameter", "input"]

    def __init__(self, default: bool, description: str) -> None:
        self.default = default
        bounds = Bounds(at_least=0, at_most=1)
        self.variable = Variable(
            causality=self.causality, description=description, kind="Boolean", bounds=bounds
        )


class BooleanParameter(_Flag):
    causality = "parameter"


class BooleanInput(_Flag):
    causality = "input"


@dataclass(frozen=True, eq=False)
class Chosen:
    """The value of a `Choice`. Compare it with the name of an option."""

    number: Real
    variable: Variable

    def __eq__(self, option: object) -> bool:
        return self.number == self.variable.number(str(option))

    def __ne__(self, option: object) -> bool:
        return not_(self == option)


class Choice(Setting[Chosen]):
    """A parameter that is one of some named options. The first is the default."""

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
    """A parameter that is a list of `size` numbers. A shorter list is padded with zeros."""

    def __init__(
        self,
        default: Sequence[float],
        unit: str,
        description: str,
        *,
        size: int = 0,
        **limits: Unpack[Limits],
    ) -> None:
        self.default, self.size = default, size or len(default)
        self.variable = Parameter(0.0, unit, description, **limits).variable

    def scalars(self, name: str) -> list[Variable]:
        return [replace(self.variable, name=f"{name}[{i + 1}]") for i in range(self.size)]

    def read(self, values: Sequence[Real], first: int) -> Sequence[Real]:
        return values[first : first + self.size]


@dataclass(frozen=True)
class Points:
    """The value of a `Curve`. Call it to interpolate; it is level beyond both ends."""

    count: Real
    x: Sequence[Real]
    y: Sequence[Real]

    def __call__(self, x: Real) -> Real:
        return interpolate(x, self.x, self.y, self.count)

    @property
    def rising(self) -> bool:
        rising = True
        for i in range(1, len(self.x)):
            rising &= (self.count <= i) | (self.x[i] > self.x[i - 1])
        return rising & (self.count != 1)


class Curve(Setting[Points]):
    """A parameter that is a table of up to `size` (x, y) points. The limits apply to y."""

    def __init__(
        self,
        default: Sequence[tuple[float, float]],
        units: tuple[str, str],
        description: str,
        *,
        size: int = 32,
        **limits: Unpack[Limits],
    ) -> None:
        self.default, self.size = default, size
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
        x, y = self.x.read(values, first + 1), self.y.read(values, first + 1 + self.size)
        return Points(values[first], x, y)


class Memory(Declaration[_T]):
    """A member that the model carries from one instant to the next."""

    size: int | None = None
    shown: bool = False
    start: Any = 0.0
    variable: Variable


class State(Memory[Real]):
    """A continuous state, whose rate a `@rate_of` method gives.

    `start` and the bounds are numbers, members or functions of the model. The state stops at a
    bound. `nominal` is the size below which its error counts absolutely, not relatively.
    """

    def __init__(
        self,
        unit: str,
        description: str,
        *,
        start: Source = 0.0,
        at_least: Source | None = None,
        at_most: Source | None = None,
        nominal: float = 1.0,
        output: bool = False,
        display: str = "",
        role: Role | None = None,
    ) -> None:
        self.start, self.shown, self.nominal = start, output, nominal
        self.at_least, self.at_most = at_least, at_most
        self.variable = Variable(
            causality="output", description=description, unit=unit, display=display, role=role
        )


class Total(Memory[Real]):
    """An output that adds up a rate from zero."""

    shown = True

    def __init__(
        self, unit: str, description: str, *, display: str = "", role: Role | None = None
    ) -> None:
        self.variable = Variable(
            causality="output", description=description, unit=unit, display=display, role=role
        )


class Discrete(Memory[Real]):
    """A state that holds its value until an `@update_of` method gives the next."""

    def __init__(
        self,
        unit: str,
        description: str,
        *,
        start: Source = 0.0,
        output: bool = False,
        display: str = "",
        role: Role | None = None,
    ) -> None:
        self.start, self.shown = start, output
        self.variable = Variable(
            causality="output", description=description, unit=unit, display=display, role=role
        )


class DiscreteVector(Memory[Sequence[Real]]):
    """A list of discrete states."""

    def __init__(
        self,
        unit: str,
        description: str,
        *,
        size: int,
        start: Declaration[Sequence[Real]] | Callable[[Any], Sequence[Real]] | None = None,
    ) -> None:
        self.size, self.start = size, start or [0.0] * size
        self.variable = Variable(causality="output", description=description, unit=unit)


class Port(Declaration[Real]):
    """A place where power crosses the model's border, as `through` times `across`.

    `through` is the torque or current, `across` the speed or voltage. Where `through` is a power
    already, leave `across` out. `flows` is the direction of a positive product. `kind` is "dc",
    "shaft" or "power"; by default it follows from the units.
    """

    def __init__(
        self,
        description: str,
        *,
        through: Declaration[Real],
        across: Declaration[Real] | None = None,
        flows: Literal["in", "out"],
        kind: PortKindName | None = None,
    ) -> None:
        if flows not in ("in", "out"):
            raise ModelError(f'a port flows "in" or "out", not {flows!r}')
        if kind is not None and kind not in PORT_KINDS:
            raise ModelError(f"a port's kind is one of {', '.join(PORT_KINDS)}, not {kind!r}")
        self.description, self.flows, self.kind = description, flows, kind
        self.through, self.across = through, across

    def power(self, model: object) -> Real:
        through: Real = evaluate(self.through, model)
        across: Real = 1.0 if self.across is None else evaluate(self.across, model)
        return through * across


class OperatingLimit(Declaration[Real]):
    """The range that an input or an output should keep to. A run that leaves it gets a warning.

    The limits are numbers, members or functions of the model. Unlike bounds, they change nothing.
    """

    def __init__(
        self,
        variable: Declaration[Real],
        description: str,
        *,
        at_least: Source = -math.inf,
        at_most: Source = math.inf,
    ) -> None:
        self.variable, self.description = variable, description
        self.at_least, self.at_most = at_least, at_most


class Preset:
    """Parameter values for one real or typical machine. The description names their origin."""

    def __init__(
        self, description: str, values: dict[str, Value], *, assumed: Sequence[str] = ()
    ) -> None:
        self.description, self.values, self.assumed = description, values, tuple(assumed)
