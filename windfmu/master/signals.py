"""A running system's variables by name, for a controller and for the stepping API."""

from collections.abc import Callable
from typing import Any

from windfmu.component.variable import Value
from windfmu.errors import InputError
from windfmu.system.definition.field_types import plain_value
from windfmu.system.names import elements_of, find_signal, running_values

from .runner import Master

_IGNORED = (
    "What the controller returned was not used. Return a dictionary of values by their names, "
    'or set them as in signals["rotor.load_torque"] = 50.'
)
_PYTHON_TYPES = {"integer": int, "boolean": bool}  # the master holds both as floats


class Signals:
    """The variables of a running system, which are read and set as in `signals["rotor.speed"]`.

    `run` gives one to its controller, and a `Simulator` is one. Do not make one yourself.

    Args:
        runner: The master of the run.
    """

    def __init__(self, runner: Master) -> None:
        self._master = runner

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
        master = self._running
        elements = elements_of(master.system, name)
        if elements is not None:
            return [self[element] for element in elements]
        signal = find_signal(master.system, name)
        with master.reporting():
            value = master.read(signal)
        convert = _PYTHON_TYPES.get(master.system.variable(signal).kind)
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
        master = self._running
        if type(value) is not float:  # the usual value, which a controller sets at every step
            try:
                value = plain_value(value)
            except ValueError as error:
                raise InputError(name, error) from None
        checked = running_values(master.system, name, value)
        with master.reporting():
            master.write(checked)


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
