"""The decorators that say what a method of a model works out."""

import inspect
from collections.abc import Callable
from pathlib import PurePath
from typing import Any, Literal, TypeAlias, TypeVar

from .declarations import Declaration, Memory, Setting, State, Total
from .maths import Real
from .roles import Role
from .variable import Kind, ModelError, Variable

_T = TypeVar("_T")
EnergyTerm: TypeAlias = Literal["stored", "lost", "supplied", "delivered"]


class Equation(Declaration[_T]):
    """A method that other equations read as a value."""

    def __init__(self, method: Callable[[Any], _T]) -> None:
        self.method = method
        self.description = " ".join((inspect.getdoc(method) or "").split("\n\n")[0].split())
        self.description = self.description.removesuffix(".")
        self.variable: Variable | None = None
        self.term: EnergyTerm | None = None
        self.rate_of: Declaration[Real] | None = None
        self.update_of: tuple[Memory[Any], ...] = ()
        self.feeds: tuple[Declaration[Any], Setting[Any]] | None = None
        self.requirement = ""

    @property
    def place(self) -> str:
        """The name of its file, and its last line, where it returns."""
        if (code := getattr(inspect.unwrap(self.method), "__code__", None)) is None:
            return self.name
        last = max(line or 0 for *_, line in code.co_lines())
        return f"{PurePath(code.co_filename).name}:{last}"

    def evaluate(self, model: object) -> _T:
        if (value := self.method(model)) is None:
            raise ModelError(f"{self.name} gives no value; is a return missing?")
        return value


def _marking(**marks: Any) -> Callable[[Callable[[Any], _T]], Equation[_T]]:
    def decorate(method: Callable[[Any], _T]) -> Equation[_T]:
        equation = Equation(method)
        vars(equation).update(marks)
        return equation

    return decorate


def _output(
    method: Callable[[Any], _T], kind: Kind, unit: str, display: str, role: Role | None = None
) -> Equation[_T]:
    equation = Equation(method)
    equation.variable = Variable(
        causality="output",
        description=equation.description,
        kind=kind,
        unit=unit,
        display=display,
        role=role,
    )
    return equation


def derived(method: Callable[[Any], _T]) -> Equation[_T]:
    """An intermediate value, which the FMU does not show."""
    return Equation(method)


def output(
    unit: str, *, display: str = "", integer: bool = False, role: Role | None = None
) -> Callable[[Callable[[Any], Real]], Equation[Real]]:
    """An output. The docstring's first paragraph is its description."""
    if not isinstance(unit, str):
        raise TypeError('@output needs a unit, as in @output("V"); write "1" for a pure number')
    return lambda method: _output(method, "Integer" if integer else "Real", unit, display, role)


def boolean_output(method: Callable[[Any], bool]) -> Equation[bool]:
    """An output that is true or false."""
    return _output(method, "Boolean", "", "")


def rate_of(state: State | Total) -> Callable[[Callable[[Any], Real]], Equation[Real]]:
    """The time derivative of a state or a total."""
    return _marking(rate_of=state)


def update_of(*states: Memory[Any]) -> Callable[[Callable[[Any], _T]], Equation[_T]]:
    """The next value of a state, or a tuple for several. All updates see the old values."""
    return _marking(update_of=states)


def feeds(
    part: Declaration[Any], target: Setting[_T]
) -> Callable[[Callable[[Any], _T]], Equation[_T]]:
    """The value of a part's input or parameter, which the FMU then does not show."""
    return _marking(feeds=(part, target))


def requires(message: str) -> Callable[[Callable[[Any], bool]], Equation[bool]]:
    """A condition on the parameters. Initialisation fails with the message unless it holds."""
    return _marking(requirement=message)


def store(method: Callable[[Any], Real]) -> Equation[Real]:
    """Energy that the model holds, in J."""
    return _marking(term="stored")(method)


def loss(method: Callable[[Any], Real]) -> Equation[Real]:
    """Power that the model turns into heat, in W."""
    return _marking(term="lost")(method)


def supply(method: Callable[[Any], Real]) -> Equation[Real]:
    """Power that enters the system here, from wind or fuel, in W."""
    return _marking(term="supplied")(method)


def delivery(method: Callable[[Any], Real]) -> Equation[Real]:
    """Power that leaves the system here for a use, in W."""
    return _marking(term="delivered")(method)
