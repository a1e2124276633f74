"""The decorators that say what a method of a model works out.

Each turns the method into an `Equation`, which other equations read as `self.name`, with no call. A
method takes one of these decorators only.
"""

import inspect
from collections.abc import Callable, Iterable, Sequence
from pathlib import PurePath
from typing import Any, Literal, TypeAlias, TypeVar, overload

from .declarations import Declaration, Memory, Setting, Size, State, Total
from .maths import Real
from .roles import Role
from .variable import Kind, ModelError, PlacedError, Variable

_T = TypeVar("_T")
EnergyTerm: TypeAlias = Literal["stored", "lost", "supplied", "delivered"]
ONE_ARRAY = 'for many alike, declare one array, as in x = State("K", "Temperature", size=3)'
_MOST_NAMED = 3  # elements in a requirement's message; their numbers share one double


class Equation(Declaration[_T]):
    """A method that other equations read as a value.

    Its decorator sets one of the attributes from `variable` on, or none for `@derived`.

    Attributes:
        method: The function that works it out.
        description: The first paragraph of the method's docstring, on one line.
        variable: The output that shows it.
        term: Its term in the energy balance.
        rate_of: The states and totals whose time derivatives it gives.
        update_of: The states whose next values it gives.
        feeds: A part, and the input or parameter of that part whose value it gives.
        requirement: The message with which initialisation fails unless it is true.
        naming: The member that gives the numbers for that message's braces.
        is_constant: Whether it may read only parameters.
    """

    def __init__(self, method: Callable[[Any], _T]) -> None:
        self.method = method
        docstring = inspect.getdoc(method) or ""
        first_paragraph = docstring.partition("\n\n")[0]
        self.description = " ".join(first_paragraph.split()).removesuffix(".")
        self.variable: Variable | None = None
        self.term: EnergyTerm | None = None
        self.rate_of: tuple[State | Total, ...] = ()
        self.update_of: tuple[Memory[Any], ...] = ()
        self.feeds: tuple[Declaration[Any], Setting[Any]] | None = None
        self.requirement = ""
        self.naming: Equation[Any] | None = None
        self.is_constant = False

    @property
    def place(self) -> str:
        """Where the method returns, for messages: its file and its last line, as "file.py:12"."""
        code = getattr(inspect.unwrap(self.method), "__code__", None)
        if code is None:
            return self.name
        last = max(line or 0 for *_, line in code.co_lines())
        return f"{PurePath(code.co_filename).name}:{last}"

    def evaluate(self, model: object) -> _T:
        """Run the method on a view of the model, and refuse a result of None."""
        value = self.method(model)
        if value is None:
            raise ModelError(f"{self.name} gives no value; is a return missing?")
        return value

    def for_each_state(self, result: Any) -> Sequence[Any]:
        """The result of a rate or an update, as one value for each of the states that it names."""
        names = [state.name for state in self.rate_of or self.update_of]
        if len(names) == 1:
            return [result]
        values = list(result) if isinstance(result, Iterable) else [result]
        if len(values) != len(names):
            cause = f"{self.name} must give a value for each of {', '.join(names)}"
            raise PlacedError(self.method, f"{cause}, but gives {len(values)}")
        return values


def _marking(**marks: Any) -> Callable[[Callable[[Any], _T]], Equation[_T]]:
    """A decorator that makes an `Equation`, and sets these of its attributes."""

    def decorate(method: Callable[[Any], _T]) -> Equation[_T]:
        equation = Equation(method)
        vars(equation).update(marks)
        return equation

    return decorate


def _declared(decorator: str, states: tuple[_T, ...]) -> tuple[_T, ...]:
    """The arguments of a decorator that takes states, which are refused if one is a list."""
    if any(isinstance(state, list | tuple) for state in states):
        raise ModelError(f"@{decorator} takes states one by one, and no list; {ONE_ARRAY}")
    return states


def _output(
    method: Callable[[Any], _T],
    kind: Kind,
    unit: str,
    display: str,
    role: Role | None = None,
    size: Size | None = None,
) -> Equation[_T]:
    """An equation that the FMU shows as an output."""
    equation = Equation(method)
    equation.array_size = size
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
    """Mark a method as an intermediate value, which the FMU does not show.

    Args:
        method: Gives a number, a condition, or a list or tuple of those.
    """
    return Equation(method)


def constant(method: Callable[[Any], _T]) -> Equation[_T]:
    """Mark a method as a value that follows from the parameters alone.

    The FMU works it out once, and again when a parameter is changed. It does not show it. The build
    refuses a constant that reads an input, a state or the time.

    Args:
        method: Gives a number, a condition, an array, or a list or tuple of those.
    """
    return _marking(is_constant=True)(method)


def output(
    unit: str,
    *,
    display: str = "",
    integer: bool = False,
    role: Role | None = None,
    size: Size | None = None,
) -> Callable[[Callable[[Any], _T]], Equation[_T]]:
    """Mark a method as an output, as in `@output("V")`.

    The first paragraph of the method's docstring is the output's description.

    Args:
        unit: The unit, such as "V" or "rad/s". "1" is a pure number. With "", it connects to a
            variable of any unit.
        display: A unit in which it is shown, such as "rpm" or "kW". The value itself stays in
            `unit`.
        integer: Whether the FMU shows it as a whole number.
        role: What it is to runs and studies, such as "state_of_charge". See the table of roles in
            the manual.
        size: Makes it an array of so many elements. It may be a number, an integer parameter, or
            a `Vector` or array whose length it takes.
    """
    if not isinstance(unit, str):
        raise TypeError('@output needs a unit, as in @output("V"); write "1" for a pure number')
    kind: Kind = "Integer" if integer else "Real"
    return lambda method: _output(method, kind, unit, display, role, size)


@overload
def boolean_output(method: Callable[[Any], bool]) -> Equation[bool]: ...
@overload
def boolean_output(
    *, role: Role | None = None, size: Size | None = None
) -> Callable[[Callable[[Any], _T]], Equation[_T]]: ...
def boolean_output(
    method: Callable[[Any], bool] | None = None,
    *,
    role: Role | None = None,
    size: Size | None = None,
) -> Equation[bool] | Callable[[Callable[[Any], _T]], Equation[_T]]:
    """Mark a method as an output that is true or false.

    Write `@boolean_output`, or with arguments, `@boolean_output(role="running")`.

    Args:
        method: Gives a condition. Its docstring describes the output.
        role: What it is to runs and studies. See the table of roles in the manual.
        size: Makes it an array of so many elements, as it does an `@output`.
    """
    if method is None:
        return lambda marked: _output(marked, "Boolean", "", "", role, size)
    return _output(method, "Boolean", "", "", role, size)


def rate_of(
    state: State | Total, *others: State | Total
) -> Callable[[Callable[[Any], _T]], Equation[_T]]:
    """Mark a method as the time derivative of a state or a total, per second.

    Args:
        state: The `State` or `Total`. Each needs exactly one such method.
        *others: Further ones. The method then gives a tuple of the rates, in the same order.
    """
    return _marking(rate_of=_declared("rate_of", (state, *others)))


def update_of(*states: Memory[Any]) -> Callable[[Callable[[Any], _T]], Equation[_T]]:
    """Mark a method as giving the next value of some states.

    All updates see the old values. They act when a condition in them turns, or at the model's
    `sample_period`; the manual's page on events has the rules.

    Args:
        *states: Each is a `Discrete`, a `DiscreteVector`, or a `State` or `Total` to reset. For
            several, the method gives a tuple in the same order.
    """
    return _marking(update_of=_declared("update_of", states))


def feeds(
    part: Declaration[Any], target: Setting[_T]
) -> Callable[[Callable[[Any], _T]], Equation[_T]]:
    """Mark a method as giving a part's input or parameter, which the FMU then does not show.

    Args:
        part: The `Part`.
        target: The input or parameter, taken from the part's class, as in `Battery.current`.
    """
    return _marking(feeds=(part, target))


def requires(
    message: str, *, naming: Equation[Any] | None = None
) -> Callable[[Callable[[Any], bool]], Equation[bool]]:
    """Mark a method as a condition that the parameters must meet.

    Args:
        message: The error with which initialisation fails if they do not. Say what to change.
        naming: A `@constant` that says which elements of an array are at fault, counted from 1. It
            gives a number, or a tuple of up to three. Each replaces a `{}` in the message.
    """
    if naming is not None and not 1 <= message.count("{}") <= _MOST_NAMED:
        raise ModelError(f"with naming, a message needs {{}} from 1 to {_MOST_NAMED} times")
    return _marking(requirement=message, naming=naming)


def store(method: Callable[[Any], Real]) -> Equation[Real]:
    """Mark a method as energy that the model holds.

    All of a model's stores add up to its output `stored_energy`.

    Args:
        method: Gives the energy, in J.
    """
    return _marking(term="stored")(method)


def loss(method: Callable[[Any], Real]) -> Equation[Real]:
    """Mark a method as power that the model turns into heat.

    The FMU adds it up in the output `NAME_energy`, and with the other losses in `lost_energy`.

    Args:
        method: Gives the power, in W. Its docstring describes the output.
    """
    return _marking(term="lost")(method)


def supply(method: Callable[[Any], Real]) -> Equation[Real]:
    """Mark a method as power that enters the system here, from wind, sun or fuel.

    The FMU adds it up in the output `NAME_energy`.

    Args:
        method: Gives the power, in W. Its docstring describes the output.
    """
    return _marking(term="supplied")(method)


def delivery(method: Callable[[Any], Real]) -> Equation[Real]:
    """Mark a method as power that leaves the system here for a use.

    The FMU adds it up in the output `NAME_energy`.

    Args:
        method: Gives the power, in W. Its docstring describes the output.
    """
    return _marking(term="delivered")(method)
