"""A running system's variables by name, for a controller and for the stepping API."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from windfmu.component.variable import Value
from windfmu.errors import InputError
from windfmu.system.definition.field_types import plain_value
from windfmu.system.interface import FmuVariable
from windfmu.system.names import elements_of, find_signal, find_signals, running_values
from windfmu.system.system import Signal

from .failures import Failure
from .runner import Master

_IGNORED = (
    "What the controller returned was not used. Return a dictionary of values by their names, "
    'or set them as in signals["rotor.load_torque"] = 50.'
)
_PYTHON_TYPES = {"integer": int, "boolean": bool}  # the master holds both as floats
# The types that a script's numbers usually have, each with what makes it Python's own.
_USUAL_TYPES: dict[type, type] = {
    int: int,
    bool: bool,
    np.float64: float,
    np.float32: float,
    np.int64: int,
    np.bool_: bool,
}


@dataclass(frozen=True, slots=True)
class _Settable:
    """A variable that may be set, with the values that are sure to pass its checks as they are.

    Any other value goes through `running_values`, which converts it or words the refusal.
    """

    signal: Signal
    types: tuple[type, ...]
    lowest: float
    highest: float

    def takes(self, value: Any) -> bool:
        """Whether a value is one of those."""
        return type(value) in self.types and self.lowest <= value <= self.highest


def _settable(signal: Signal, variable: FmuVariable) -> _Settable:
    if variable.kind == "boolean":
        return _Settable(signal, (bool, int), 0, 1)
    types: tuple[type, ...] = ()  # for text and for an enumeration
    if variable.kind == "real":
        types = (float, int)
    elif variable.kind == "integer" and not variable.choices:
        types = (int,)
    largest = sys.float_info.max  # which keeps infinity out
    lowest, highest = max(variable.bounds.lowest, -largest), min(variable.bounds.highest, largest)
    return _Settable(signal, types, lowest, highest)


def _plain(name: str, value: Any) -> Any:
    """A value in Python's own types."""
    convert = _USUAL_TYPES.get(type(value))
    if convert:
        return convert(value)
    try:
        return plain_value(value)
    except ValueError as error:
        raise InputError(name, error) from None


class Signals:
    """The variables of a running system, which are read and set as in `signals["rotor.speed"]`.

    `run` gives one to its controller, and a `Simulator` is one. Do not make one yourself.

    Args:
        runner: The master of the run.
    """

    def __init__(self, runner: Master) -> None:
        self._master = runner
        # What a name means is worked out when it is first used, since a script repeats its names.
        self._readable: dict[str, tuple[Signal, type | None]] = {}  # with the type to convert to
        self._settable: dict[str, _Settable] = {}
        self._arrays: dict[str, list[str]] = {}  # the names of each one's elements

    @property
    def _running(self) -> Master:
        """The master, unless its FMUs have been freed."""
        if self._master.closed:
            raise InputError("this simulation is closed")
        return self._master

    @property
    def time(self) -> float:
        """The simulated time, in s."""
        return self._running.time

    def __getitem__(self, name: str) -> Any:
        """Read a variable's present value, which follows from all that has been set.

        Args:
            name: Any variable, as "component.variable".

        Returns:
            A float in the variable's own unit, or an int, a bool or text. For an array, a list.

        Raises:
            InputError: If there is no such variable.
            RunError: If an FMU fails.
        """
        master = self._master
        if not isinstance(name, str) or name not in self._readable or master.closed:
            system = self._running.system
            elements = self._elements(name)
            if elements is not None:
                return [self[element] for element in elements]
            signal = find_signal(system, name)
            self._readable[name] = signal, _PYTHON_TYPES.get(system.variable(signal).kind)
        signal, convert = self._readable[name]
        try:
            value = master.read(signal)
        except Failure as failure:
            raise master.error(failure) from None
        return convert(value) if convert else value

    def __setitem__(self, name: str, value: Value) -> None:
        """Set a variable, which keeps that value until it is set again.

        Args:
            name: An input that nothing drives, or a tunable parameter, as "component.variable".
            value: A number in the variable's own unit, text such as "300 rpm", or a bool. For an
                array, a list. numpy's numbers and arrays will do.

        Raises:
            InputError: If the variable cannot be set, or the value does not suit it.
            RunError: If an FMU fails.
        """
        master = self._master
        known = self._settable.get(name) if isinstance(name, str) else None
        if known is None or master.closed:
            return self._set_any(name, value)
        number: Any = value if type(value) is float else _plain(name, value)
        if not known.takes(number):
            return self._set_any(name, value)
        try:
            master.write_number(known.signal, float(number))
        except Failure as failure:
            raise master.error(failure) from None

    def __contains__(self, name: object) -> bool:
        """Whether there is a variable or an array of some name.

        Args:
            name: Such as "rotor.speed".
        """
        if not isinstance(name, str):
            return False
        try:
            find_signals(self._running.system, [name])
        except InputError as error:
            if error.kind != "unknown name":
                raise
            return False
        return True

    def _elements(self, name: str) -> list[str] | None:
        """The names of an array's elements. It is None for any other name."""
        if not isinstance(name, str):
            raise InputError(f'{name!r} is no name; give one as text, such as "rotor.speed"')
        if name not in self._arrays:
            elements = elements_of(self._master.system, name)
            if elements is None:
                return None
            self._arrays[name] = elements
        return self._arrays[name]

    def _set_any(self, name: str, value: Value) -> None:
        """Sets an array, a name that is new, or a value that has to be converted or refused."""
        master = self._running
        value, elements = _plain(name, value), self._elements(name)
        checked = self._sure_values(elements, value) if elements else None
        if checked is None:
            checked = running_values(master.system, name, value)
            scalars = [name] if elements is None else elements
            for scalar, signal in zip(scalars, checked, strict=True):
                if scalar not in self._settable:
                    self._settable[scalar] = _settable(signal, master.system.variable(signal))
        with master.reporting():
            master.write(checked)

    def _sure_values(self, elements: list[str], value: Any) -> dict[Signal, float | str] | None:
        """An array's values by element, or None unless each is sure to pass its checks."""
        if not isinstance(value, list) or len(value) != len(elements):
            return None
        values: dict[Signal, float | str] = {}
        for element, number in zip(elements, value, strict=True):
            known = self._settable.get(element)
            if known is None or not known.takes(number):
                return None
            values[known.signal] = float(number)
        return values


def controlling(controller: Callable[[Signals], Any], master: Master) -> Callable[[], None]:
    """A function that calls a controller, and sets the values that it returns by name."""
    signals, warnings = Signals(master), master.system.warnings

    def control() -> None:
        returned = controller(signals)
        if returned is None or returned is signals:
            return
        if hasattr(returned, "items"):
            for name, value in returned.items():
                signals[str(name)] = value
        elif _IGNORED not in warnings:
            warnings.append(_IGNORED)

    return control
